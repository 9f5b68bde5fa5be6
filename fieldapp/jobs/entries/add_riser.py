"""The crew adds a riser that the office's building lacks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from fieldapp.buildings.fields import FieldErrors
from fieldapp.jobs.entries.riser_change import RISER_DESCRIPTION_KEYS, RiserChangeEntry, validate_riser_description
from fieldapp.jobs.rows import EntryRow
from fieldapp.messages.language import gettext_noop
from fieldapp.parsing.fields import Flag, Text

if TYPE_CHECKING:
    from fieldapp.jobs.site.as_built import AsBuiltBuilding


@dataclass(frozen=True, kw_only=True)
class AddRiserEntry(RiserChangeEntry):
    kind = "add_riser"
    label = gettext_noop("riser added")
    required_keys = frozenset({"name", "valve_type"})
    optional_keys = RISER_DESCRIPTION_KEYS
    schema_fields: ClassVar = {
        "after": Text(allow_none=True, metadata={"description": "The riser before it on the main. Default: the last."}),
        "after_riser": Text(allow_none=True, metadata={"description": "That riser's key."}),
        "first": Flag(allow_none=True, metadata={"description": "It is nearest to the plant."}),
    }

    @classmethod
    def validate_cross_fields(cls, data: EntryRow, non_null_keys: set[str]) -> FieldErrors:
        return validate_riser_description(data, non_null_keys, is_flow_required=True)

    @classmethod
    def apply_to_building(cls, change: EntryRow, as_built: AsBuiltBuilding) -> None:
        as_built.add_riser(change)
