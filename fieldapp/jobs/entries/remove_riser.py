"""The crew removes a riser from the list. Its readings stay on record, unused."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from fieldapp.errors import InputError
from fieldapp.jobs.entries.riser_change import RiserChangeEntry
from fieldapp.jobs.rows import EntryRow
from fieldapp.messages.language import gettext_noop, tr

if TYPE_CHECKING:
    from fieldapp.jobs.site.as_built import AsBuiltBuilding


@dataclass(frozen=True, kw_only=True)
class RemoveRiserEntry(RiserChangeEntry):
    kind = "remove_riser"
    label = gettext_noop("riser removed")
    required_keys = frozenset({"valve"})

    @classmethod
    def apply_to_building(cls, change: EntryRow, as_built: AsBuiltBuilding) -> None:
        if (riser := as_built.find_changed_riser(change)) and not riser.removed:
            if as_built.active_risers == [riser]:
                raise InputError(tr("This is the building's last riser. Add another one first."))
            as_built.pipework.require_parallel(riser.section)
            riser.removed = True
            as_built.record_history(riser, change, "removed", old=riser.to_description())
