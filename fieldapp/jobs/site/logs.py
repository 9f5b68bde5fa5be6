"""A job's readings and entries mapped to the as-built building. No row is ever dropped.

A row gets its riser's current name, and keeps its originally stored keys under `entered`. It is marked `unused` if
its riser was removed, or if it is not a valid reading of the valve that is now on record.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, cast

from fieldapp.balancing.building import Building
from fieldapp.balancing.job import apply_reported_changes
from fieldapp.balancing.readings import Reading, ReadingKind
from fieldapp.buildings.document import SectionDocument
from fieldapp.errors import ValidationIssue
from fieldapp.jobs.entries.registry import get_entry_type
from fieldapp.jobs.readings.schema import deserialize_reading, normalize_id, validate_against_building
from fieldapp.jobs.rows import EntryRow, LogRow, ReadingRow
from fieldapp.jobs.site.as_built import AsBuiltBuilding, AsBuiltRiser
from fieldapp.messages.language import tr
from fieldapp.parsing.json_types import JsonObject

type Validator[Row] = Callable[[JsonObject, Building], tuple[Row, list[ValidationIssue]]]
_ANNOTATION_KEYS = ("entered", "unused", "aimed_at_lph")
_ADJUSTMENT_KINDS = (ReadingKind.SETTING, ReadingKind.MOVE, ReadingKind.DIAL)


def get_display_name(as_built: AsBuiltBuilding, riser: AsBuiltRiser) -> str:
    """Return the riser's name, with "(removed)" appended if it was removed and another section now has that name."""
    is_shadowed = riser.removed and riser.name in as_built.building.sections
    return tr("{name} (removed)", name=riser.name) if is_shadowed else riser.name


def _omit_keys[Row: LogRow](row: Row, keys: Collection[str]) -> Row:
    return cast(Row, {key: value for key, value in row.items() if key not in keys})


def _strip_annotations[Row: LogRow](row: Row) -> Row:
    return cast(Row, {**_omit_keys(row, _ANNOTATION_KEYS), **(row["entered"] if "entered" in row else {})})


def _annotate_row[Row: LogRow](row: Row, keys: Row, unused: bool) -> Row:
    entered = {key: row.get(key) for key, value in keys.items() if value != row.get(key)}
    return cast(Row, {**row, **keys} | ({"entered": entered} if entered else {}) | ({"unused": True} if unused else {}))


def remap_readings(as_built: AsBuiltBuilding, rows: list[ReadingRow]) -> list[ReadingRow]:
    if not as_built.changes:
        return rows
    applied: list[ReadingRow] = []
    retypes: list[Reading] = []
    building = as_built.building
    rows = [_strip_annotations(row) for row in rows]
    risers = [as_built.by_key.get(row.get("riser") or row["valve"]) for row in rows]
    originals = _find_originals(rows)
    # Readings of a valve that was later replaced do not apply to the current valve.
    replacement_numbers = {
        riser.key: row["number"]
        for row, riser in zip(rows, risers, strict=True)
        if riser and row.get("replacement") and row["number"] <= riser.refitted_after
    }
    for row, original, riser in zip(rows, originals, risers, strict=True):
        renamed_keys: ReadingRow = {"valve": get_display_name(as_built, riser) if riser else row["valve"]}
        unused = renamed_keys["valve"] not in building.sections
        if riser and riser.former_valves and not unused:
            is_superseded = "fitted" in row and row["number"] <= riser.refitted_after
            is_invalid = any(
                validate_against_building(
                    row | renamed_keys, apply_reported_changes(building, retypes) if retypes else building, {}
                )
            )
            unused = is_superseded or is_invalid or original["number"] <= replacement_numbers.get(riser.key, 0)
        applied.append(
            _annotate_row(row, renamed_keys, unused) | (_get_previous_target(riser, original) if riser else {})
        )
        retypes += [deserialize_reading(applied[-1], building)] if "fitted" in row else []
    return _mark_superseded_adjustments(applied, [original["number"] for original in originals])


def _mark_superseded_adjustments(rows: list[ReadingRow], numbers: list[int]) -> list[ReadingRow]:
    """Mark as unused each adjustment that precedes an unused one at the same valve, because the valve was still
    turned.
    """
    corrected_ids = {normalize_id(row["corrects"]) for row in rows if "corrects" in row}
    last_unused_adjustment: dict[str, int] = {}
    for row, number in zip(rows, numbers, strict=True):
        if row.get("unused") and row["kind"] in _ADJUSTMENT_KINDS and normalize_id(row["id"]) not in corrected_ids:
            last_unused_adjustment[row["valve"]] = max(number, last_unused_adjustment.get(row["valve"], 0))
    return [
        row | {"unused": True}
        if row["kind"] in _ADJUSTMENT_KINDS and number < last_unused_adjustment.get(row["valve"], 0)
        else row
        for row, number in zip(rows, numbers, strict=True)
    ]


def _find_originals(rows: list[ReadingRow]) -> list[ReadingRow]:
    """Return the first version of each row. A correction takes the log position of the reading that it corrects."""
    originals: dict[str, ReadingRow] = {}
    for row in rows:
        originals[normalize_id(row["id"])] = originals.get(normalize_id(row.get("corrects", "")), row)
    return [originals[normalize_id(row["id"])] for row in rows]


def _get_previous_target(riser: AsBuiltRiser, row: ReadingRow) -> ReadingRow:
    """Return `aimed_at_lph`, the design flow that the reading's device had, or {} if that flow is still current."""
    for flow, change in riser.former_flows:
        is_stored_before, reading_count = row["number"] <= change["after_reading"], change["after_reading"]
        if is_stored_before or (
            row.get("seen", reading_count) < reading_count and row.get("device") != change.get("device")
        ):
            return {"aimed_at_lph": flow}
    return {}


def remap_entries(as_built: AsBuiltBuilding, rows: list[EntryRow]) -> list[EntryRow]:
    return [_remap_entry(as_built, _strip_annotations(row)) for row in rows] if as_built.changes else rows


def _remap_entry(as_built: AsBuiltBuilding, row: EntryRow) -> EntryRow:
    names = next((names for number, names in reversed(as_built.names_after) if number < row["number"]), None)

    def get_current_name(name: str, key: str | None = None) -> str:
        riser_at_entry = as_built.by_key.get(name) if names is None else names.get(name) or as_built.find_riser(name)
        riser = as_built.by_key.get(key or "") or riser_at_entry
        return get_display_name(as_built, riser) if riser else name

    keys: EntryRow = {"valve": get_current_name(row["valve"], row.get("riser"))} if "valve" in row else {}
    if "about" in row:
        keys["about"] = get_current_name(row["about"])
    if "ticks" in row:
        keys["ticks"] = [tick | {"riser": get_current_name(tick["riser"])} for tick in row["ticks"]]
    is_removed = "valve" in keys and keys["valve"] not in as_built.building.sections
    return _annotate_row(row, keys, is_removed and not get_entry_type(row["kind"]).is_kept_after_riser_removal)


def validate_against_as_built[Row: LogRow](
    as_built: AsBuiltBuilding, payload: Any, building: Building, validator: Validator[Row]
) -> tuple[Row, list[ValidationIssue]]:
    """Return the validated keys, with the riser's key, and the issues of an entry whose device may lack recent changes.

    Args:
        building: The as-built building with `retype` readings applied.
        validator: Validates the payload against one state of the building.
    """
    if not as_built.changes or not isinstance(payload, dict):
        data, issues = validator(payload, building)
        return _omit_keys(data, ("riser",)), issues
    name, key = (None if (value := payload.get(item)) is None else str(value).strip() for item in ("valve", "riser"))
    riser = as_built.find_riser(name, key) if name and (key or name not in building.sections) else None
    riser = riser or next((item for item in as_built.active_risers if item.name == name), None)
    renamed_payload = payload | ({"valve": riser.name} if riser else {}) | _remap_ticks(as_built, payload)
    outcomes = (validator(renamed_payload, item) for item in _iter_building_states(as_built, riser, name, building))
    data, issues = first_outcome = next(outcomes)
    if issues:
        data, issues = next((outcome for outcome in outcomes if not outcome[1]), first_outcome)
    data = _omit_keys(data, ("riser",))
    if riser and name is not None:
        data["valve"], data["riser"] = name, riser.key
    return data, issues


def _iter_building_states(
    as_built: AsBuiltBuilding, riser: AsBuiltRiser | None, name: str | None, building: Building
) -> Iterator[Building]:
    """Yield the current building, then each earlier state in which a device may have known this valve."""
    if not (riser and riser.removed):
        yield building
    if riser:
        former_sections: Sequence[SectionDocument] = [*riser.former_valves, *([riser.section] if riser.removed else [])]
        yield from (
            as_built.build_single_section(section | {"id": riser.name}) for section in reversed(former_sections)
        )
    elif name not in building.sections:
        yield as_built.build_with_removed()


def _remap_ticks(as_built: AsBuiltBuilding, payload: JsonObject) -> JsonObject:
    def remap_tick(tick: object) -> object:
        riser = as_built.find_riser(tick.get("riser")) if isinstance(tick, dict) else None
        return tick | {"riser": riser.name} if riser and isinstance(tick, dict) else tick

    return {"ticks": list(map(remap_tick, payload["ticks"]))} if isinstance(payload.get("ticks"), list) else {}
