"""The office's building with the crew's changes applied. The tablet and the server replay entries with this module.

Each riser has a key that is stable across renames: the office's name for it, or the id of the entry that added it.
Changes apply in stored order, and each sets only the keys that it names, so two tablets' changes merge.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import cast

from fieldapp.balancing.building import Building
from fieldapp.balancing.job import Job, validate_job_size
from fieldapp.balancing.readings import Instrument
from fieldapp.buildings.connections import normalize_name, validate_connections
from fieldapp.buildings.conversion import deserialize_building
from fieldapp.buildings.design_flow import get_estimate_source
from fieldapp.buildings.document import BuildingDocument, SectionDocument, ValveTypes
from fieldapp.buildings.pipework_editing import Pipework
from fieldapp.buildings.valve_text import NONE
from fieldapp.errors import InputError, ValidationIssue
from fieldapp.jobs.entries.registry import CHANGE_TYPES
from fieldapp.jobs.readings.schema import normalize_id
from fieldapp.jobs.rows import EntryRow, FlowInputs
from fieldapp.jobs.site.schema import extract_flow_inputs, resolve_riser
from fieldapp.jobs.site.summary_types import RiserDescription, RiserEvent
from fieldapp.messages.language import tr
from fieldapp.parsing.fields import suggest_spelling
from fieldapp.units import LPH

MAX_CHANGES = 1000  # per job
_METADATA_KEYS = {"number", "user", "stored_at", "taken_at", "note"}


@dataclass(eq=False)
class AsBuiltRiser:
    key: str
    section: SectionDocument  # the current state
    flow: float  # l/h
    office: RiserDescription | None = None  # the description in the office's revision, if any
    removed: bool = False
    former_names: list[str] = field(default_factory=list)
    former_valves: list[SectionDocument] = field(default_factory=list)  # the section with each earlier valve
    former_flows: list[tuple[float, EntryRow]] = field(default_factory=list)  # each with the change that replaced it
    refitted_after: int = 0  # the job's reading count when the valve was last corrected
    flow_inputs: FlowInputs = field(default_factory=FlowInputs)  # the crew's inputs for the design flow
    moved: bool = False

    @property
    def name(self) -> str:
        return str(self.section["id"])

    def to_description(self) -> RiserDescription:
        section = self.section
        valve = section["valve"]["type"] if "valve" in section else "limiter" if "fixed_flow_lph" in section else NONE
        return {
            "name": self.name,
            "location": section.get("location") or "",
            "valve_type": valve,
            "design_flow_lph": self.flow,
            "estimated_from": section.get("estimated_from"),
        }


class AsBuiltBuilding:
    def __init__(
        self, office: BuildingDocument, changes: Sequence[EntryRow] = (), office_building: Building | None = None
    ) -> None:
        """Apply `changes` to the office's building.

        Args:
            office: The validated building document.
            changes: The stored entries that change the building.
            office_building: The deserialized `office`, if it is already available.
        """
        self.office, self.changes = office, list(changes)
        self._office_building = office_building or deserialize_building(office)
        self.history: list[tuple[AsBuiltRiser, RiserEvent]] = []  # the effects of each change
        self.failed: list[tuple[EntryRow, str]] = []  # changes that do not apply to this revision, with the reason
        self.names_after: list[
            tuple[int, dict[str, AsBuiltRiser]]
        ] = []  # (entry number, risers by name after that entry)
        self._types = dict(office["valve_types"])
        self._reordered = False
        for change in self.changes:
            try:
                CHANGE_TYPES[change["kind"]].apply_to_building(change, self)
            except InputError as error:
                self.failed.append((change, error.message))
            self.names_after.append((change["number"], {riser.name: riser for riser in self.active_risers}))

    @cached_property
    def pipework(self) -> Pipework:
        return Pipework(self.office["sections"], guessed=self._office_building.guessed)

    @cached_property
    def by_key(self) -> dict[str, AsBuiltRiser]:
        """The risers by key. Two keys map to one riser if it was added twice, or if the office adopted its new name."""
        risers_by_key = {}
        for section in self.pipework.risers:
            flow = round((self._office_building.sections[section["id"]].design_flow or 0) / LPH, 6)
            risers_by_key[section["id"]] = riser = AsBuiltRiser(section["id"], section, flow)
            riser.office = riser.to_description()
        for change in reversed(self.changes):
            if change["kind"] == "change_riser" and change.get("name") in self._office_building.sections:
                risers_by_key |= (
                    {change["riser"]: risers_by_key[change["name"]]}
                    if self._is_renamed_by_office(change, risers_by_key)
                    else {}
                )
        return risers_by_key

    def _is_renamed_by_office(self, change: EntryRow, risers_by_key: dict[str, AsBuiltRiser]) -> bool:
        is_added_on_site = any(normalize_id(other["id"]) == change["riser"] for other in self.changes)
        return change["name"] in risers_by_key and change["riser"] not in risers_by_key and not is_added_on_site

    @property
    def risers(self) -> list[AsBuiltRiser]:
        """All risers from the plant outwards, including removed ones."""
        by_section_id = {id(riser.section): riser for riser in self.by_key.values()}
        return [by_section_id[id(section)] for section in self.pipework.risers]

    @property
    def active_risers(self) -> list[AsBuiltRiser]:
        return [riser for riser in self.risers if not riser.removed]

    def find_riser(self, name: str | None, key: str | None = None) -> AsBuiltRiser | None:
        """Return the riser with `key`, or else the riser that has `name` or had it last, or None."""
        if key in self.by_key:
            return self.by_key[key]
        matches = [riser for riser in self.active_risers if riser.name == name]
        matches += [riser for riser, _ in reversed(self.history) if name in (riser.name, *riser.former_names)]
        return next(iter(matches), None)

    @cached_property
    def document(self) -> BuildingDocument:
        if not self.changes:
            return self.office
        sections = self.pipework.copy_sections_without({id(riser.section) for riser in self.risers if riser.removed})
        result = self.office | {"sections": sections, "valve_types": self._types}
        if self.pipework.guessed:
            result["confidence"] = "guessed"
        if (order := self._compute_walking_order(sections)) or "order" in result:
            result["order"] = order
        return result

    def _compute_walking_order(self, sections: list[SectionDocument]) -> list[str]:
        """Return the document's `order`. Along a main the pipework implies it, but on a header it must be listed."""
        valves = {section["id"] for section in sections if "valve" in section}
        order = [self.by_key[name].name if name in self.by_key else name for name in self.office.get("order", ())]
        supplies = [riser.section["start"] for riser in self.active_risers]
        if self._reordered and (order or len(set(supplies)) < len(supplies)):
            risers = [riser.name for riser in self.active_risers]
            order = [
                *risers,
                *(name for name in order if name not in risers and name in self._get_trailing_valves(order)),
            ]
        return [name for name in dict.fromkeys(order) if name in valves]

    def _get_trailing_valves(self, order: list[str]) -> list[str]:
        """Return the names in `order` after its last riser, such as the main valve. The planner positions partner
        valves.
        """
        names = {riser.name for riser in self.risers}
        return order[max((n for n, name in enumerate(order) if name in names), default=-1) + 1 :]

    @cached_property
    def building(self) -> Building:
        return deserialize_building(self.document) if self.changes else self._office_building

    def build_single_section(self, section: SectionDocument) -> Building:
        """Return a building that contains only `section`, for validating a reading."""
        return deserialize_building(self.office | {"sections": [section], "valve_types": self._types})

    def build_with_removed(self) -> Building:
        """Return the building including the removed risers and the sections that served only them, such as partner
        valves.
        """
        return deserialize_building(
            self.office | {"sections": self.pipework.copy_sections_without(()), "valve_types": self._types}
        )

    def apply_new_change(
        self, data: EntryRow, firm_types: ValveTypes, metadata: EntryRow
    ) -> tuple[EntryRow, AsBuiltBuilding]:
        """Return the change's keys for storage and a new building with it applied. Raises InputError."""
        error_title = tr("The entry was not stored.")
        if len(self.changes) >= MAX_CHANGES:
            raise InputError(
                tr("A job takes at most {most} entries of this kind. Start another job.", most=MAX_CHANGES)
            )
        data = resolve_riser(data, self.office.get("fluid", {}), self._types, firm_types)
        if "valve" in data:
            data["riser"] = self._resolve_riser_key("valve", data["valve"], data.get("riser"))
        if "after" in data:
            data["after_riser"] = self._resolve_riser_key("after", data["after"], data.get("after_riser"))
        updated = AsBuiltBuilding(self.office, [*self.changes, data | metadata], self._office_building)
        messages = [reason for _, reason in updated.failed[len(self.failed) :]]
        if messages := messages or [reason for _, reason in validate_connections(updated.document["sections"])]:
            raise InputError(error_title, [ValidationIssue("", reason) for reason in messages])
        return data, updated

    def _resolve_riser_key(self, location: str, name: str, key: str | None) -> str:
        """Return the key of the riser that `find_riser` finds. Raises InputError with an issue at `location`."""
        if (riser := self.find_riser(name, key)) is None:
            hint = suggest_spelling(name, [riser.name for riser in self.active_risers])
            message = tr("The building has no riser '{name}'.", name=name)
            raise InputError(tr("The entry was not stored."), [ValidationIssue(location, message + hint)])
        return riser.key

    def require_plannable(self) -> None:
        validate_job_size(self.building)
        Job(self.building, Instrument(), [])

    def find_changed_riser(self, change: EntryRow) -> AsBuiltRiser | None:
        """Return the riser that `change` refers to, or None if both the crew and the office removed it.

        Raises InputError if this revision lacks a riser that the crew did not remove.
        """
        riser = self.by_key.get(change.get("riser", ""))
        if riser is None and not any(
            c["kind"] == "remove_riser" and c["riser"] == change["riser"] for c in self.changes
        ):
            raise InputError(tr("The building has no riser '{name}'.", name=change["valve"]))
        return riser

    def add_riser(self, change: EntryRow) -> None:
        existing = next(
            (riser for riser in self.active_risers if normalize_name(riser.name) == normalize_name(change["name"])),
            None,
        )
        if existing and _is_same_riser(existing, change):
            self.by_key[normalize_id(change["id"])] = existing
            if existing.office:
                self.update_riser(existing, _select_keys(change, change.keys() - {"after", "first"}))
            else:
                self.record_history(existing, change, "added_again")
                self.update_riser(existing, _select_keys(change, _METADATA_KEYS | {"location"}))
            return
        section = cast(SectionDocument, {"id": self._find_unique_name(change["name"])})  # `add_riser` sets its nodes
        riser = AsBuiltRiser(normalize_id(change["id"]), section, change["flow_lph"])
        self._set_flow(riser, change)
        self._set_valve(riser, change)
        if change.get("location"):
            section["location"] = change["location"]
        self.pipework.add_riser(riser.section, self._find_predecessor(change, self.active_risers[-1]))
        self.by_key[riser.key] = riser
        self._reordered |= self.active_risers[-1] is not riser
        self.record_history(riser, change, "added", new=riser.to_description(), figures=riser.flow_inputs)
        if riser.name != change["name"]:
            self.record_history(riser, change, "name_taken", old=change["name"], new=riser.name)

    def _find_predecessor(self, change: EntryRow, default: AsBuiltRiser) -> SectionDocument | None:
        return None if change.get("first") else self.by_key.get(change.get("after_riser", ""), default).section

    def update_riser(self, riser: AsBuiltRiser, change: EntryRow) -> None:
        """Apply `change` to `riser`. Steps that can raise InputError run first, so a rejected change has no effect."""
        if "fitted" in change and "dp_controller" in riser.section:
            raise InputError(tr("Only a manual valve's type can be changed here. Revise the building instead."))
        if (change.get("first") or "after" in change) and (
            predecessor := self._find_predecessor(change, riser)
        ) is not riser.section:
            previous_order = self.risers
            self.pipework.move_riser(riser.section, predecessor)
            if self.risers != previous_order:
                riser.moved = self._reordered = True
                self.record_history(riser, change, "moved", new=predecessor and predecessor["id"])
        previous = riser.to_description()
        if "name" in change:
            self.rename_riser(riser, change["name"], change)
        if change.get("location", previous["location"]) != previous["location"]:
            riser.section["location"] = change["location"]
            self.record_history(riser, change, "location", old=previous["location"], new=change["location"])
        if "fitted" in change:
            riser.former_valves.append(riser.section.copy())
            riser.refitted_after = change["after_reading"]
            self._set_valve(riser, change)
            if change["fitted"]["name"] != previous["valve_type"] or change["kind"] != "add_riser":
                self.record_history(riser, change, "valve", old=previous["valve_type"], new=change["fitted"]["name"])
        if "flow_lph" in change:
            riser.former_flows.append((riser.flow, change))
            self._set_flow(riser, change)
            if (riser.flow, get_estimate_source(change)) != (previous["design_flow_lph"], previous["estimated_from"]):
                self.record_history(
                    riser, change, "flow", old=previous["design_flow_lph"], new=riser.flow, figures=riser.flow_inputs
                )

    def rename_riser(self, riser: AsBuiltRiser, requested_name: str, change: EntryRow) -> None:
        if (name := self._find_unique_name(requested_name, riser)) != riser.name:
            riser.former_names.append(riser.name)
            riser.section["id"] = name
            self.record_history(riser, change, "name", old=riser.former_names[-1], new=name)
        if name != requested_name:
            self.record_history(riser, change, "name_taken", old=requested_name, new=name)

    def _find_unique_name(self, requested_name: str, riser: AsBuiltRiser | None = None) -> str:
        excluded_ids = {id(other.section) for other in self.risers if other.removed or other is riser}
        used_names = {
            normalize_name(section["id"]) for section in self.pipework.sections if id(section) not in excluded_ids
        }
        return next(name for name in _iter_name_variants(requested_name) if normalize_name(name) not in used_names)

    def _set_flow(self, riser: AsBuiltRiser, change: EntryRow) -> None:
        riser.flow = riser.section["design_flow_lph"] = change["flow_lph"]
        riser.flow_inputs = extract_flow_inputs(change)
        riser.section.pop("estimated_from", None)
        if source := get_estimate_source(change):
            riser.section["estimated_from"] = source

    def _set_valve(self, riser: AsBuiltRiser, change: EntryRow) -> None:
        name = change["fitted"]["name"]
        riser.section.pop("valve", None)
        riser.section.pop("fixed_flow_lph", None)
        if name != NONE:
            self._types[name] = change["fitted"]["entry"]
            riser.section["valve"] = {"type": name}

    def record_history(self, riser: AsBuiltRiser, change: EntryRow, action: str, **details: object) -> None:
        if self.history and (last := self.history[-1][1])["number"] == change["number"]:
            last["note"] = ""  # an entry's note appears once, on its last effect
        event = {"what": action, **details} | {key: change.get(key, "") for key in _METADATA_KEYS}
        self.history.append((riser, cast(RiserEvent, event)))


def _select_keys(change: EntryRow, keys: set[str]) -> EntryRow:
    return cast(EntryRow, {key: value for key, value in change.items() if key in keys})


def _iter_name_variants(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name} ({n})" for n in count(2))


def _is_same_riser(existing: AsBuiltRiser, added: EntryRow) -> bool:
    """Return whether `added` duplicates `existing`: always under the office's name, otherwise only if nothing else
    differs.
    """
    description = existing.to_description()
    if existing.office:
        return bool(existing.office["name"] == existing.name)
    locations = {
        normalize_name(location) for location in (description["location"], added.get("location", "")) if location
    }
    is_equal = (description["valve_type"], existing.flow) == (added["fitted"]["name"], added["flow_lph"])
    return is_equal and len(locations) < 2
