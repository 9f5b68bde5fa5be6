"""The values found on site for a substation calculation. The latest ones apply."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from marshmallow import fields

from fieldapp.jobs.entries.base import Entry
from fieldapp.messages.language import gettext_noop
from fieldapp.parsing.fields import Number, Text
from fieldapp.parsing.validators import LengthRange

if TYPE_CHECKING:
    from fieldapp.jobs.entries.log_state import EntryLogState


@dataclass(frozen=True, kw_only=True)
class SubstationEntry(Entry):
    kind = "substation"
    label = gettext_noop("substation record")
    required_keys = frozenset({"calculation", "values"})
    schema_fields: ClassVar = {
        "calculation": Text(allow_none=True, metadata={"description": "The id of a substation calculation."}),
        "values": fields.Dict(
            Text(100), Number(-1e6, 1e6, strict=True), allow_none=True, validate=LengthRange(maximum=100)
        ),
    }

    calculation: str
    values: dict[str, float]

    def apply_to(self, state: EntryLogState) -> None:
        state.recorded[self.calculation] = self.values
