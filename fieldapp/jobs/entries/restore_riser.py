"""The crew restores a removed riser."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from fieldapp.jobs.entries.riser_change import RiserChangeEntry
from fieldapp.jobs.rows import EntryRow
from fieldapp.messages.language import gettext_noop

if TYPE_CHECKING:
    from fieldapp.jobs.site.as_built import AsBuiltBuilding


@dataclass(frozen=True, kw_only=True)
class RestoreRiserEntry(RiserChangeEntry):
    kind = "restore_riser"
    label = gettext_noop("riser put back")
    required_keys = frozenset({"valve"})

    @classmethod
    def apply_to_building(cls, change: EntryRow, as_built: AsBuiltBuilding) -> None:
        if (riser := as_built.find_changed_riser(change)) and riser.removed:
            as_built.rename_riser(riser, riser.name, change)
            riser.removed = False
            as_built.record_history(riser, change, "restored")
