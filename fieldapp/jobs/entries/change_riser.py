"""The crew corrects a riser's name, location, valve, design flow or position on the main."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from fieldapp.buildings.fields import FieldErrors
from fieldapp.jobs.entries.riser_change import RISER_DESCRIPTION_KEYS, RiserChangeEntry, validate_riser_description
from fieldapp.jobs.rows import EntryRow
from fieldapp.messages.language import gettext_noop

if TYPE_CHECKING:
    from fieldapp.jobs.site.as_built import AsBuiltBuilding


@dataclass(frozen=True, kw_only=True)
class ChangeRiserEntry(RiserChangeEntry):
    kind = "change_riser"
    label = gettext_noop("riser changed")
    required_keys = frozenset({"valve"})
    optional_keys = RISER_DESCRIPTION_KEYS

    @classmethod
    def validate_cross_fields(cls, data: EntryRow, non_null_keys: set[str]) -> FieldErrors:
        return validate_riser_description(data, non_null_keys, is_flow_required=False)

    @classmethod
    def apply_to_building(cls, change: EntryRow, as_built: AsBuiltBuilding) -> None:
        if riser := as_built.find_changed_riser(change):
            as_built.update_riser(riser, change)
