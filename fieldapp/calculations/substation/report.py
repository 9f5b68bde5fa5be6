"""The report of the substation calculation."""

from collections.abc import Iterator

from fieldapp.calculations.blocks import (
    Block,
    Chart,
    Heading,
    Paragraph,
    Table,
    build_key_value_list,
    format_quantity,
    format_unrounded,
)
from fieldapp.calculations.report import ReportBuilders
from fieldapp.calculations.substation.labels import LABELS
from fieldapp.calculations.substation.schema import SEASON_KEYS
from fieldapp.calculations.substation.site import build_site_section, get_role_label, list_all_valves
from fieldapp.calculations.substation.valve_sizing import SEASONS
from fieldapp.messages.language import tr
from fieldapp.messages.terms import get_trust_label, translate_source
from fieldapp.parsing.json_types import JsonObject


def _format_size(valve: JsonObject) -> str:
    if valve["dn"] is None:
        return tr("No size fits")
    if valve["type"]:
        return tr("{type}, set to {position:g} turns", type=valve["type"], position=valve["position"])
    return tr("DN{dn}, Kvs {kvs:g}", dn=valve["dn"], kvs=valve["kvs"])


def build_summary(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    priority, relief = result["hot_water_priority"] or {}, "–"
    if result["relief_dn"]:
        relief = tr(
            "{flow} m³/h, which is 30 % of the flow: DN{dn}, with a Kvs of at least {kv}",
            flow=format_quantity(result["relief_flow_m3h"], decimals=2),
            dn=result["relief_dn"],
            kv=format_quantity(result["relief_kv"], decimals=2),
        )
    is_overridden = result["scheme"] != result["recommended_scheme"]
    yield build_key_value_list(
        (tr("Available pressure difference"), format_unrounded(result["available_dp_kpa"], "kPa")),
        (tr("Recommended scheme"), LABELS.get_choice_label("scheme", result["recommended_scheme"])),
        (tr("Scheme calculated"), LABELS.get_choice_label("scheme", result["scheme"]) if is_overridden else "–"),
        *((get_role_label(valve), _format_size(valve)) for valve in result["valves"]),
        (LABELS.get_label("reduced_kpa"), format_unrounded(result["reduced_kpa"], "kPa")),
        (tr("Relief valve"), relief),
        *((get_role_label(valve), _format_size(valve)) for valve in list_all_valves(result)[2:]),
        (tr("Loss wanted of the heating path"), format_quantity(priority.get("target_dp_kpa"), "kPa")),
        (tr("Its margin over the hot-water path, as set"), format_quantity(priority.get("margin_percent"), "%")),
    )


def build_details(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    valves = list_all_valves(result)
    yield Heading(tr("The valves in each season"))
    rows = [
        (
            get_role_label(valve),
            tr(SEASONS[season]),
            format_quantity(operating_point["dp_kpa"]),
            format_quantity(operating_point["kv"], decimals=2),
            format_quantity(operating_point["velocity_ms"], decimals=2),
            format_quantity(operating_point["opening"] and 100 * operating_point["opening"], decimals=0),
            format_quantity(operating_point["cavitation_limit_kpa"]),
        )
        for valve in valves
        for season, operating_point in valve["seasons"].items()
    ]
    headings = (
        tr("Valve"), tr("Season"), tr("Drop") + "\nkPa", "Kv\nm³/h", tr("Velocity") + "\nm/s", tr("Opening") + "\n%",
        tr("Cavitation limit") + "\nkPa",
    )  # fmt: skip
    yield Table(headings, rows, (3.9, 1, 1, 1, 1.1, 1.1, 1.4), range(2, 7))
    yield from _build_pressure_chart(inputs, result)
    rejected = [
        (
            get_role_label(valve),
            tr("DN{dn}, Kvs {kvs:g}", dn=size["dn"], kvs=size["kvs"]),
            "\n".join(f"{tr(SEASONS[reason['season']])}: {reason['message']}" for reason in size["reasons"]),
        )
        for valve in valves
        for size in valve["rejected"]
    ]
    if rejected:
        yield Heading(tr("Sizes that do not fit"))
        merged: dict[tuple[str, str], list[str]] = {}  # the two balancing valves usually have the same reasons
        for role, size, reasons in rejected:
            merged.setdefault((size, reasons), []).append(role)
        merged_rows = [(",\n".join(roles), size, reasons) for (size, reasons), roles in merged.items()]
        yield Table((tr("Valve"), tr("Size"), tr("Why")), merged_rows, (3, 1.7, 5.3))


def _build_pressure_chart(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    series: dict[str, list[float]] = {}
    for name in result["valves"][0]["seasons"]:
        season, first_valve_drop = inputs["seasons"][name], result["valves"][0]["seasons"][name]["dp_kpa"]
        inlet_pressure = season["supply_kpa"] - first_valve_drop
        series[tr(SEASONS[name])] = [
            season["supply_kpa"],
            inlet_pressure,
            inlet_pressure - season["substation_dp_kpa"],
            season["return_kpa"],
        ]
    x_label = tr("Inlet and outlet lie between the two valves")
    categories = (tr("Supply"), tr("Inlet"), tr("Outlet"), tr("Return"))
    yield Chart(
        tr("The pressure on the way through the substation"),
        categories,
        dict(series),
        tr("Pressure, kPa"),
        x_label=x_label,
    )


def describe_method(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    yield Paragraph(
        tr(
            "After Jerominko and Sabiniak (2020). Kv = 10 · flow / √Δp, in m³/h and kPa; as in their paper, the "
            "water's density is left out. Pressures are above the atmosphere. A size fits if the velocity in its "
            "nominal bore is at most 3 m/s, and Δp < z · (inlet pressure + 100 kPa − vapour pressure). A regulator "
            "must be at least 20 % open, and better 30 %."
        )
    )
    if result["relief_dn"]:
        yield Paragraph(
            tr(
                "Set the relief valve to open above the reduced pressure, and below the network's highest supply "
                "pressure. Confirm the regulators with their maker's own sizing."
            )
        )
    elif "balancing_z" not in inputs:
        yield Paragraph(tr("The balancing valves are not checked for cavitation, since their factor z is not given."))
    for name, valve in {valve["type"]: valve for valve in list_all_valves(result) if valve["type"]}.items():
        trust, source = get_trust_label(valve["trust"]), translate_source(valve["source"]) or "–"
        yield Paragraph(
            tr("Kv table of {type}. Trust: {trust}. Source: {source}", type=name, trust=trust, source=source)
        )


def build_seasons_table(inputs: JsonObject) -> Iterator[Block]:
    seasons = {name: inputs["seasons"][name] for name in SEASONS if name in inputs["seasons"]}
    headings = (tr("Season"), *(f"{LABELS.get_label(key)}\n{LABELS.get_unit(key)}" for key in SEASON_KEYS))
    rows = [
        (tr(SEASONS[name]), *(format_unrounded(season[key]) for key in SEASON_KEYS)) for name, season in seasons.items()
    ]
    yield Table(headings, rows, [1] * 6, range(1, 6))


def _format_regulator(row: JsonObject) -> str:
    return tr("DN{dn}, Kvs {kvs:g}, z {z:g}", **row)


REPORT = ReportBuilders(
    summary=build_summary,
    details=build_details,
    method=describe_method,
    on_site=build_site_section,
    input_tables=build_seasons_table,
    row_formatters={"reducers": _format_regulator, "controllers": _format_regulator},
)
