"""The base class of the kinds that change the building."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from fieldapp.balancing.building import Building
from fieldapp.buildings.fields import FieldErrors
from fieldapp.errors import ValidationIssue
from fieldapp.jobs.entries.base import Entry
from fieldapp.jobs.rows import EntryRow
from fieldapp.jobs.site.schema import FLOW_KEYS, validate_flow_keys
from fieldapp.messages.language import tr

if TYPE_CHECKING:
    from fieldapp.jobs.site.as_built import AsBuiltBuilding

RISER_DESCRIPTION_KEYS = frozenset({"name", "location", "valve_type", *FLOW_KEYS, "after", "after_riser", "first"})


@dataclass(frozen=True, kw_only=True)
class RiserChangeEntry(Entry):
    is_kept_after_riser_removal = True
    is_note_listed = False  # it is displayed with the change

    @classmethod
    def validate_against_building(cls, data: EntryRow, building: Building) -> list[ValidationIssue]:
        return []  # the risers are resolved when the change is applied

    @classmethod
    def apply_to_building(cls, change: EntryRow, as_built: AsBuiltBuilding) -> None:
        """The reducer: apply `change` to `as_built`, or raise InputError and leave it unchanged."""
        raise NotImplementedError


def validate_riser_description(data: EntryRow, non_null_keys: set[str], *, is_flow_required: bool) -> FieldErrors:
    """Yield (key, message) for each violated rule between the RISER_DESCRIPTION_KEYS."""
    yield from validate_flow_keys(data, non_null_keys, is_required=is_flow_required)
    yield from ((key, tr("Must not be empty.")) for key in ("name", "valve_type", "after") if data.get(key) == "")
    if data.get("first") and "after" in non_null_keys:
        yield "after", tr("Give either {first} or {second}, not both.", first="first", second="after")
    if "after_riser" in non_null_keys and "after" not in non_null_keys:
        yield "after", tr("This key is required.")
    if not non_null_keys & RISER_DESCRIPTION_KEYS:
        yield "kind", tr("Nothing is changed.")
