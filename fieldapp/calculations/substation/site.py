"""The values that a technician records at a substation, and their section in the protocol."""

from collections.abc import Iterator, Mapping

from fieldapp.calculations.blocks import Block, Heading, Paragraph, Table, format_unrounded
from fieldapp.calculations.kind import SiteField
from fieldapp.calculations.substation.labels import LABELS
from fieldapp.calculations.substation.valve_sizing import SEASONS
from fieldapp.messages.language import tr
from fieldapp.parsing.json_types import JsonObject


def list_all_valves(result: JsonObject) -> list[JsonObject]:
    """Return the result's valves, followed by the heating exchanger's valve if there is one."""
    heating = (result["hot_water_priority"] or {}).get("valve")
    return [*result["valves"], *([heating] if heating else [])]


def get_role_label(valve: JsonObject) -> str:
    return LABELS.get_choice_label("role", valve["role"])


def build_site_fields(inputs: JsonObject, result: JsonObject) -> list[SiteField]:
    """Return the settings to make, then the values to measure in each season. Stored entries depend on these keys."""
    seasons = {name: inputs["seasons"][name] for name in result["valves"][0]["seasons"]}
    site_fields = [
        SiteField(
            f"{valve['role']}_position",
            tr("{valve}: position", valve=get_role_label(valve)),
            tr("turns"),
            valve["position"],
        )
        for valve in list_all_valves(result)
        if valve["role"] not in ("reducer", "controller")
    ]
    if result["scheme"] == "stabilised":
        substation_drop, flow = (
            max(season[key] for season in seasons.values()) for key in ("substation_dp_kpa", "flow_m3h")
        )
        site_fields += [
            SiteField("reduced_kpa", tr("Pressure reducer: setting"), "kPa", result["reduced_kpa"]),
            SiteField("controller_setting_kpa", tr("Controller: differential pressure set"), "kPa", substation_drop),
            SiteField("controller_flow_m3h", tr("Controller: flow limit set"), "m³/h", flow),
            SiteField("relief_kpa", tr("Relief valve: opening pressure set"), "kPa", None),
        ]
    for name, season in seasons.items():
        season_label = tr(SEASONS[name])
        for key in ("flow_m3h", "supply_kpa", "return_kpa", "substation_dp_kpa"):
            site_fields.append(
                SiteField(
                    f"{name}_{key}", f"{season_label} · {LABELS.get_label(key)}", LABELS.get_unit(key), season[key]
                )
            )
        for valve in result["valves"]:
            operating_point, drop_label = (
                valve["seasons"][name],
                tr("{valve}: pressure drop", valve=get_role_label(valve)),
            )
            drop = round(operating_point["dp_as_set_kpa"] or operating_point["dp_kpa"], 1)
            site_fields.append(
                SiteField(f"{name}_{valve['role']}_dp_kpa", f"{season_label} · {drop_label}", "kPa", drop)
            )
    if priority := result["hot_water_priority"]:
        paths, margin = inputs["hot_water_priority"], priority["margin_percent"]
        hot_water = paths["hot_water_dp_kpa"]
        heating = priority["target_dp_kpa"] if margin is None else hot_water * (1 + margin / 100)
        site_fields += [
            SiteField("heating_path_dp_kpa", tr("Loss of the heating path, with its valve"), "kPa", round(heating, 1)),
            SiteField("hot_water_path_dp_kpa", LABELS.get_label("hot_water_dp_kpa"), "kPa", hot_water),
        ]
    return site_fields


def build_site_section(inputs: JsonObject, result: JsonObject, recorded: Mapping[str, float]) -> Iterator[Block]:
    yield Heading(tr("Settings and pressures on site"))
    fields = build_site_fields(inputs, result)
    if not any(recorded.get(field.key) is not None for field in fields):
        yield Paragraph(tr("Nothing was recorded on site. Every figure of this substation is computed."))
        return
    yield Paragraph(
        tr("Only the last column was found on site, as the technician recorded it. A dash means no record.")
    )
    rows = [(f.label, f.unit, format_unrounded(f.computed), format_unrounded(recorded.get(f.key))) for f in fields]
    yield Table(
        (tr("What"), tr("Unit"), tr("Design or computed"), tr("Found on site")), rows, (6, 0.8, 1.7, 1.5), (2, 3)
    )
