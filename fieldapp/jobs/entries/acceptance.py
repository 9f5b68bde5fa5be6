"""A supervisor accepts the as-built building. This holds until the next change or revision."""

from dataclasses import dataclass
from typing import ClassVar

from fieldapp.jobs.entries.base import Entry, JobContext, StaleEntryError
from fieldapp.jobs.readings.schema import Uuid, normalize_id
from fieldapp.jobs.rows import EntryRow
from fieldapp.messages.language import gettext_noop, tr


@dataclass(frozen=True, kw_only=True)
class AcceptanceEntry(Entry):
    kind = "acceptance"
    label = gettext_noop("building accepted as found")
    required_keys = frozenset({"accepts"})
    schema_fields: ClassVar = {
        "accepts": Uuid(
            allow_none=True, metadata={"description": "The id of the latest entry that changed the building."}
        )
    }
    is_supervisor_only = True
    requires_unsigned_job = True

    @classmethod
    def derive_stored_keys(cls, data: EntryRow, job: JobContext) -> EntryRow:
        if (last_change := job.find_last_change()) is None:
            raise StaleEntryError(tr("The building is as the office has it, so there is nothing to accept."))
        if normalize_id(last_change["id"]) != normalize_id(data["accepts"]):
            raise StaleEntryError(tr("The building has changed again since you looked at it. Look again."))
        return {"revision": job.revision_number}
