"""The outcome of presetting radiator valves. The latest tick of each radiator applies."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from marshmallow import fields

from fieldapp.balancing.building import Building
from fieldapp.errors import ValidationIssue
from fieldapp.jobs.entries.base import Entry
from fieldapp.jobs.rows import EntryRow
from fieldapp.messages.language import gettext_noop, tr
from fieldapp.parsing.fields import Choice, StrictSchema, Text, create_nested_field
from fieldapp.parsing.validators import LengthRange

if TYPE_CHECKING:
    from fieldapp.jobs.entries.log_state import EntryLogState

_MAX_TICKS = 2000


class TickSchema(StrictSchema):
    riser = Text(required=True)
    radiator = Text(required=True)
    outcome = Choice(("set", "no_access", "open"), required=True)
    preset = Text(20, metadata={"description": "What it was turned to. It tells if a later revision asks for another."})


@dataclass(frozen=True)
class Tick:
    riser: str
    radiator: str
    outcome: str  # set, no_access or open
    preset: str | None = None  # the mark that the valve was turned to


@dataclass(frozen=True, kw_only=True)
class PresetsEntry(Entry):
    kind = "presets"
    label = gettext_noop("radiator presets")
    required_keys = frozenset({"ticks"})
    schema_fields: ClassVar = {
        "ticks": fields.List(
            create_nested_field(TickSchema), allow_none=True, validate=LengthRange(1, maximum=_MAX_TICKS)
        )
    }

    ticks: tuple[Tick, ...]

    @classmethod
    def convert_values(cls, row: EntryRow) -> dict[str, Any]:
        return {"ticks": tuple(Tick(t["riser"], t["radiator"], t["outcome"], t.get("preset")) for t in row["ticks"])}

    @classmethod
    def validate_against_building(cls, data: EntryRow, building: Building) -> list[ValidationIssue]:
        radiators = {(radiator.section, radiator.id) for radiator in building.radiators}
        return [
            ValidationIssue(
                f"ticks.{n}",
                tr("{riser} has no radiator '{radiator}'.", riser=tick["riser"], radiator=tick["radiator"]),
            )
            for n, tick in enumerate(data["ticks"])
            if (tick["riser"], tick["radiator"]) not in radiators
        ]

    def apply_to(self, state: EntryLogState) -> None:
        state.ticks |= {(tick.riser, tick.radiator): tick for tick in self.ticks}
