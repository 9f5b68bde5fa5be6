"""Generation of a building file from a riser table, with plausible default pipework where the table gives none."""

import math
from collections import defaultdict
from itertools import accumulate
from typing import Literal, TypedDict

from fieldapp.buildings import catalog
from fieldapp.buildings.connections import normalize_name
from fieldapp.buildings.document import ControllerDocument, ControllerTypeDocument, TolerancePercent
from fieldapp.buildings.options import BuildingOptions, TableOptions
from fieldapp.buildings.schema import FORMAT, TemperaturesSchema
from fieldapp.buildings.valve_text import NONE, parse_non_manual_valve
from fieldapp.errors import ValidationIssue
from fieldapp.messages.formatting import format_list
from fieldapp.messages.language import tr
from fieldapp.messages.locations import locate_rows
from fieldapp.parsing.json_types import JsonObject
from fieldapp.units import LPH

# A one-pipe riser of a ten-storey block, with its radiators, and the spacing of such risers.
RISER_LENGTH_M, RISER_ZETA, MAIN_LENGTH_M = 34.0, 40.0, 6.0
_TEMPERATURE_COLUMNS: dict[str, Literal["supply_temperature", "return_temperature"]] = {
    "supply_c": "supply_temperature",
    "return_c": "return_temperature",
}


type Bore = float | str  # in mm, or the name of a catalogue pipe


class RiserRow(TypedDict, total=False):
    """One riser, by the columns of a riser table. Flows are in l/h, loads in W, lengths in m and temperatures in °C.

    `RiserNetwork` needs `riser`, `design_flow` and `valve`, and `row` with a `partner_valve`.
    """

    riser: str
    row: int  # its number in the sheet
    location: str
    trunk: str
    design_flow: float
    heat_load: float
    load_flow: float  # the flow that `heat_load` needs
    supply_temperature: float
    return_temperature: float
    temperatures: tuple[float, float]  # (supply, return) from one cell
    temperature_drop: float
    valve: str
    partner_valve: str
    controller: ControllerTypeDocument
    riser_kind: str
    tolerance: TolerancePercent
    riser_length: float
    riser_bore: Bore
    riser_zeta: float
    main_length: float
    main_bore: Bore
    return_length: float
    return_bore: Bore


def select_default_bore(flow_lph: float) -> float:
    """Return the bore in mm of the narrowest steel pipe within the customary velocity: 0.55 m/s in DN20, 1.3 m/s in
    DN100.
    """
    bores = sorted(pipe["bore_mm"] for name, pipe in catalog.load_pipes().items() if name.startswith("steel"))
    suitable_bores = (bore for bore in bores if flow_lph * LPH / (math.pi / 4e6 * bore**2) <= 0.36 + bore / 112)
    return float(next(suitable_bores, bores[-1]))


def group_by_trunk(risers: list[RiserRow]) -> dict[str, list[RiserRow]]:
    """Return the risers by trunk name. A riser without a trunk belongs to the previous riser's trunk."""
    trunks: dict[str, list[RiserRow]] = defaultdict(list)
    spellings, trunk = dict[str, str](), ""
    for riser in risers:
        trunk = spellings.setdefault(normalize_name(riser.get("trunk", trunk)), riser.get("trunk", trunk))
        trunks[trunk].append(riser)
    return trunks


class RiserNetwork:
    """The building file for a list of risers. Each trunk's rows are ordered from the plant outwards.

    `file` is the input of `validate_building`, so it has the file's keys `from` and `to`.
    """

    def __init__(self, risers: list[RiserRow], options: TableOptions) -> None:
        self._layout, self._used_names = options.keys.get("layout", "direct"), {riser["riser"] for riser in risers}
        self._risers_by_assumption: dict[str, list[str]] = defaultdict(list)
        self._risers_without_zeta: list[str] = []  # their pipe is given without fittings
        self.issues: list[ValidationIssue] = []
        self.notes: list[str] = []
        self._sections = self._create_plant_sections(options, sum(riser["design_flow"] for riser in risers))
        for name, trunk_risers in group_by_trunk(risers).items():
            self._add_trunk(name, trunk_risers)
        self.notes += [
            tr("Assumed for {names}: {what}.", names=format_list(names), what=assumption)
            for assumption, names in self._risers_by_assumption.items()
        ]
        for column, assumption in (
            ("tolerance", tr("the building's tolerance")),
            ("riser_kind", tr("a flow-through riser")),
        ):
            if 0 < len(names := [riser["riser"] for riser in risers if column not in riser]) < len(risers):
                self.notes.append(tr("Assumed for {names}: {what}.", names=format_list(names), what=assumption))
        if self._risers_without_zeta:
            assumption = tr("zeta 0, since the riser's radiators and fittings are not listed")
            self.notes.append(
                tr("Assumed for {names}: {what}.", names=format_list(self._risers_without_zeta), what=assumption)
            )
        if self._layout == "reverse" and not any("return_bore" in riser for riser in risers):
            self.notes.append(tr("The reverse return's bores are taken to be the supply's, in the opposite order."))
        valve_names = dict.fromkeys(
            name for riser in risers for name in (riser["valve"], riser.get("partner_valve")) if name is not None
        )
        limiters = dict(limiter for name in valve_names if name != NONE and (limiter := parse_non_manual_valve(name)))
        self.file: JsonObject = {
            "format": FORMAT,
            **{
                key: options.keys.get(key)
                for key in ("name", "address", "tolerance_percent", "lowest_position")
                if key in options.keys
            },
            **({"fluid": options.fluid} if options.fluid else {}),
            **({"confidence": "guessed"} if self._risers_by_assumption else {}),
            **self._resolve_design_temperatures(risers, options.keys),
            **({"valve_types": limiters} if limiters else {}),
            "sections": self._sections,
        }

    def _resolve_design_temperatures(self, risers: list[RiserRow], keys: BuildingOptions) -> JsonObject:
        """Return the `temperatures` and `one_pipe` keys from the options, or else from the columns' flow-weighted
        means.
        """
        temperatures: JsonObject = {
            key: keys.get(key) for key in ("supply_c", "return_c", "room_c", "outside_c") if key in keys
        }
        for key, column in _TEMPERATURE_COLUMNS.items():
            if key not in temperatures and (risers_with_value := [riser for riser in risers if column in riser]):
                total_flow = sum(riser["design_flow"] for riser in risers_with_value)
                temperatures[key] = round(
                    sum(riser[column] * riser["design_flow"] for riser in risers_with_value) / total_flow, 2
                )
        is_valid = not TemperaturesSchema().validate(temperatures)
        if "storeys" in keys and not (is_valid and "outside_c" in temperatures):
            message = tr("This needs the design's supply, return and outside temperature.")
            self.issues.append(ValidationIssue("storeys", message))
        one_pipe = {"one_pipe": {"storeys": keys["storeys"]}} if "storeys" in keys else {}
        return {"temperatures": temperatures, **one_pipe} if is_valid else {}

    def _create_section(self, name: str, start: str, end: str, **parts: object) -> JsonObject:
        """Return a generated section. Apostrophes are appended to `name` until it is unique, so risers keep their
        names.
        """
        while name in self._used_names:
            name += "'"
        self._used_names.add(name)
        return {"id": name, "from": start, "to": end, **parts}

    def _create_plant_sections(self, options: TableOptions, total_flow: float) -> list[JsonObject]:
        parts: JsonObject = {}
        if options.keys.get("plant_dp_kpa"):
            parts["resistance"] = {"dp_kpa": options.keys["plant_dp_kpa"], "at_lph": total_flow}
        if "main_valve" in options.keys:
            parts["valve"] = {"type": options.keys["main_valve"]}
        pump = self._create_section("pump", "R", "P" if parts else "S", pump=options.pump)
        sections = [pump, self._create_section("main", "P", "S", **parts)] if parts else [pump]
        if {"spill_dp_kpa", "spill_kvs"} <= options.keys.keys():
            spill = {"dp_kpa": options.keys["spill_dp_kpa"], "kvs": options.keys["spill_kvs"]}
            sections.append(self._create_section("spill", "S", "R", spill_valve=spill))
        return sections

    def _add_trunk(self, trunk: str, risers: list[RiserRow]) -> None:
        return_node, partners = (
            "R",
            {riser["partner_valve"]: riser["row"] for riser in risers if "partner_valve" in riser},
        )
        if len(partners) > 1:
            location = locate_rows(list(partners.values()))
            self.issues.append(ValidationIssue(location, tr("One trunk can have only one partner valve.")))
        if partners:
            return_node = f"T {trunk}".strip()
            self._sections.append(
                self._create_section(f"trunk {trunk}".strip(), return_node, "R", valve={"type": min(partners)})
            )
        if self._layout == "header":
            self._sections += [section for riser in risers for section in self._create_branch(riser, "S", return_node)]
            return
        main_flows = list(accumulate(riser["design_flow"] for riser in reversed(risers)))[::-1]
        supplies = [self._resolve_main_size(riser, flow) for riser, flow in zip(risers, main_flows, strict=True)]
        names = [riser["riser"] for riser in risers]
        for n, (riser, name) in enumerate(zip(risers, names, strict=True)):
            is_reverse_return = self._layout == "reverse"
            neighbour = names[n + 1 : n + 2] if is_reverse_return else names[max(n - 1, 0) : n]
            length, bore = supplies[n][0], supplies[-1 - n if is_reverse_return else n][1]
            return_pipe = _build_pipe_keys(riser.get("return_length", length), riser.get("return_bore", bore))
            self._sections += [
                self._create_section(
                    f"supply {name}", f"S {names[n - 1]}" if n else "S", f"S {name}", **_build_pipe_keys(*supplies[n])
                ),
                self._create_section(
                    f"return {name}", f"R {name}", f"R {neighbour[0]}" if neighbour else return_node, **return_pipe
                ),
                *self._create_branch(riser, f"S {name}", f"R {name}"),
            ]

    def _get_or_assume[ValueT](self, riser: RiserRow, value: ValueT | None, default: ValueT, assumption: str) -> ValueT:
        """Return `value`. If it is None, record `assumption` for `riser` and return `default`."""
        if value is None:
            self._risers_by_assumption[assumption].append(riser["riser"])
            return default
        return value

    def _resolve_main_size(self, riser: RiserRow, flow: float) -> tuple[float, Bore]:
        length = self._get_or_assume(
            riser,
            riser.get("main_length"),
            MAIN_LENGTH_M,
            tr("{length:g} m of main from the riser before", length=MAIN_LENGTH_M),
        )
        if length == 0:
            return length, riser.get("main_bore", select_default_bore(flow))
        return length, self._get_or_assume(
            riser, riser.get("main_bore"), select_default_bore(flow), tr("a steel main of the usual size for its flow")
        )

    def _create_branch(self, riser: RiserRow, start: str, end: str) -> list[JsonObject]:
        """Return the riser's section and its controller, if any, which is in the return and senses the riser with its
        valve.
        """
        if "controller" not in riser:
            return [self._create_riser_section(riser, start, end)]
        low = f"C {riser['riser']}"
        keys: ControllerDocument = {**riser["controller"], "high": start, "low": low}
        location = {"location": riser["location"]} if "location" in riser else {}
        controller = self._create_section(f"controller {riser['riser']}", low, end, **location, dp_controller=keys)
        return [self._create_riser_section(riser, start, low), controller]

    def _create_riser_section(self, riser: RiserRow, start: str, end: str) -> JsonObject:
        length = self._get_or_assume(
            riser, riser.get("riser_length"), RISER_LENGTH_M, tr("a riser {length:g} m long", length=RISER_LENGTH_M)
        )
        bore = self._get_or_assume(
            riser,
            riser.get("riser_bore"),
            select_default_bore(riser["design_flow"]),
            tr("a steel riser of the usual size for its flow"),
        )
        zeta = riser.get("riser_zeta", 0)
        if "riser_length" not in riser and "riser_bore" not in riser:
            zeta = self._get_or_assume(
                riser,
                riser.get("riser_zeta"),
                RISER_ZETA,
                tr("radiators and fittings with zeta {zeta:g}", zeta=RISER_ZETA),
            )
        elif "riser_zeta" not in riser and length:
            self._risers_without_zeta.append(riser["riser"])
        optional = {"location": "location", "riser_kind": "riser_kind", "tolerance": "tolerance_percent"}
        return {
            "id": riser["riser"],
            "from": start,
            "to": end,
            **{key: riser.get(column) for column, key in optional.items() if column in riser},
            "design_flow_lph": riser["design_flow"],
            **_build_pipe_keys(length, bore, zeta),
            **({} if riser["valve"] == NONE else {"valve": {"type": riser["valve"]}}),
        }


def _build_pipe_keys(length: float, bore: Bore, zeta: float = 0) -> JsonObject:
    pipe = {"length_m": length, "type" if isinstance(bore, str) else "bore_mm": bore}
    return {"pipe": pipe | ({"zeta": zeta} if zeta else {})} if length else {}
