"""Text for the changes that a crew made to a building on site."""

from typing import Any

from fieldapp.buildings.design_flow import RadiatorSize
from fieldapp.jobs.rows import FlowInputs
from fieldapp.jobs.site.summary_types import RiserDescription, RiserEvent, RiserSummary, SiteSummary
from fieldapp.messages.language import gettext_noop, localize_decimal, tr
from fieldapp.messages.terms import LIMITER, NO_VALVE, format_riser_list

_METHOD_DESCRIPTIONS = {
    "area": gettext_noop(
        "An estimate from the heated area multiplies it by a heat load per square metre that the crew chose. The "
        "tablet offers Viessmann's figures for blocks of flats by their age. It is no heat-loss calculation."
    ),
    "radiators": gettext_noop(
        "An estimate from the radiators takes their output from their type and size, by the rough formulas of The "
        "Engineering ToolBox, at the stated temperatures and a room of 20 °C. It is no heat-loss calculation."
    ),
}


def _format_number(value: float) -> str:
    return localize_decimal(f"{value:.6g}")


def format_flow(flow_lph: float) -> str:
    return f"{_format_number(flow_lph)}\N{NO-BREAK SPACE}l/h"


def format_valve_type(name: str) -> str:
    return {"none": tr(NO_VALVE), "limiter": tr(LIMITER)}.get(name, name)


def describe_estimation_method(source: str) -> str:
    return tr(_METHOD_DESCRIPTIONS[source])


def describe_flow_source(figures: FlowInputs, source: str | None = None) -> str:
    """Return how a design flow was derived, or an empty string if it was entered directly."""
    if "supply_c" not in figures or "design_flow_lph" in figures:
        return {"area": tr("estimated from the heated area"), "radiators": tr("estimated from the radiators")}.get(
            source or "", ""
        )
    temperatures = f"{_format_number(figures['supply_c'])}/{_format_number(figures['return_c'])}\N{NO-BREAK SPACE}°C"
    if "load_w" in figures:
        return f"{tr('from the heat load')}: {_format_number(figures['load_w'] / 1000)} kW, {temperatures}"
    if "area_m2" in figures:
        calculation = f"{_format_number(figures['area_m2'])} m² × {_format_number(figures['w_m2'])} W/m²"
        return f"{describe_flow_source({}, 'area')}: {calculation}, {temperatures}"
    groups = "; ".join(map(_format_radiator_group, figures["radiators"]))
    return f"{describe_flow_source({}, 'radiators')}: {groups}; {temperatures}"


def _format_radiator_group(group: RadiatorSize) -> str:
    kind = tr("column radiator") if group["type"] == "column" else tr("panel, type {type}", type=group["type"])
    size = " × ".join(_format_number(n) for n in (group["height_mm"], group["length_mm"], group.get("depth_mm")) if n)
    return f"{group['count']} × {kind}, {size} mm"


def describe_riser(riser: RiserDescription) -> str:
    """Return the riser's design flow, valve type and location as one line."""
    flow = format_flow(riser["design_flow_lph"]) + (f" ({tr('estimated')})" if riser["estimated_from"] else "")
    return ", ".join(filter(None, [flow, format_valve_type(riser["valve_type"]), riser["location"]]))


def describe_change(change: RiserEvent) -> str:
    change_type = change["what"]
    old: Any = change.get("old", "")
    new: Any = change.get("new", "")
    if change_type == "added":
        text = tr("Added: {names}", names=describe_riser(new))
    elif change_type == "removed":
        text = tr("Removed: {names}", names=describe_riser(old))
    elif change_type == "flow":
        text = f"{tr('Design flow')}: {format_flow(old)} → {format_flow(new)}"
    elif change_type == "valve":
        text = f"{tr('Valve')}: {format_valve_type(old)} → {format_valve_type(new)}"
    elif change_type in ("name", "location"):
        text = f"{tr('Name') if change_type == 'name' else tr('Location')}: {old or '–'} → {new or '–'}"
    elif change_type == "moved":
        text = tr("Moved: it comes after {name}", name=new) if new else tr("Moved: it is nearest to the plant")
    elif change_type == "name_taken":
        text = tr("The name {old} was taken, so it is called {new}. Check that they are two risers", old=old, new=new)
    else:
        text = (
            tr("Put back")
            if change_type == "restored"
            else tr("Added a second time, alike, and taken for the same riser")
        )
    source = describe_flow_source(change.get("figures", {}))
    return text + (f" ({source})" if source else "")


def has_site_changes(riser: RiserSummary) -> bool:
    """Return whether `riser` differs from the job's revision of the building."""
    office = riser["office"]
    if office is None:
        return not riser["removed"]
    return bool(riser["removed"] or riser["moved"] or any(riser.get(key) != value for key, value in office.items()))


def find_changed_flows(site_changes: SiteSummary) -> dict[str, tuple[float, float]]:
    """Return the original and current design flow in l/h, by riser name, where they differ."""
    original = {
        change["riser"]: change["old"]
        for change in reversed(site_changes.get("history", ()))
        if change["what"] == "flow"
    }
    current = {
        riser["name"]: riser["design_flow_lph"] for riser in site_changes.get("risers", ()) if not riser["removed"]
    }
    return {name: (original[name], flow) for name, flow in current.items() if original.get(name, flow) != flow}


def format_change_summary(site_changes: SiteSummary, estimated: list[str]) -> list[str]:
    """Return sentences for the signatories on the risers changed, removed or added on site, and on estimated design
    flows.
    """
    risers, sentences = site_changes.get("risers", []), []
    flow_changes = [
        f"{name} ({_format_number(old)} → {format_flow(new)})"
        for name, (old, new) in find_changed_flows(site_changes).items()
    ]
    if site_changes.get("started"):
        sentences.append(tr("The crew listed the risers and their design flows on site."))
    for text, names in (
        (gettext_noop("Design flow changed on site: {names}."), flow_changes),
        (
            gettext_noop("Taken off the list on site, and not judged: {names}."),
            [r["name"] for r in risers if r["removed"]],
        ),
        (gettext_noop("Added on site: {names}."), [r["name"] for r in risers if not r["office"] and not r["removed"]]),
        (gettext_noop("The design flow is only an estimate at: {names}."), estimated),
    ):
        sentences += [tr(text, names=format_riser_list(names))] if names else []
    return sentences
