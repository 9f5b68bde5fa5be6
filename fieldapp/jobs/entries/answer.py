"""A supervisor's reply to a finding, which may also close or reopen it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from fieldapp.jobs.entries.base import Entry
from fieldapp.messages.language import gettext_noop
from fieldapp.parsing.fields import Flag, Text

if TYPE_CHECKING:
    from fieldapp.jobs.entries.log_state import EntryLogState


@dataclass(frozen=True, kw_only=True)
class AnswerEntry(Entry):
    kind = "answer"
    label = gettext_noop("answer")
    required_keys = frozenset({"code"})
    optional_keys = frozenset({"about", "closed"})
    schema_fields: ClassVar = {
        "code": Text(100, allow_none=True, metadata={"description": "Of the finding that is answered."}),
        "about": Text(allow_none=True, metadata={"description": "As the finding gives it."}),
        "closed": Flag(allow_none=True),
    }
    is_supervisor_only = True
    is_kept_after_riser_removal = True
    is_note_listed = False  # it is displayed with the finding

    code: str
    about: str = ""
    closed: bool = False

    def apply_to(self, state: EntryLogState) -> None:
        state.answers.append(self)
