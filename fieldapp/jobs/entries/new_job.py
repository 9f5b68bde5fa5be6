"""The first entry of a job that is started on site. It has its own route, and its schema is in `jobs/site/`."""

from dataclasses import dataclass

from fieldapp.jobs.entries.base import Entry
from fieldapp.messages.language import gettext_noop


@dataclass(frozen=True, kw_only=True)
class NewJobEntry(Entry):
    kind = "new_job"
    label = gettext_noop("risers listed on site")
