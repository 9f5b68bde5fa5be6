"""The crew submits the job for review."""

from dataclasses import dataclass
from typing import ClassVar

from fieldapp.jobs.entries.base import Entry
from fieldapp.messages.language import gettext_noop


@dataclass(frozen=True, kw_only=True)
class HandinEntry(Entry):
    kind = "handin"
    label = gettext_noop("handed in for review")
    job_state_transitions: ClassVar = {"in_progress": "in_review"}
