"""The building of a job that a crew starts on site, generated from the list of risers that it enters."""

from collections.abc import Mapping
from typing import Any, cast

from marshmallow import fields

from fieldapp.buildings.connections import normalize_name
from fieldapp.buildings.design_flow import get_estimate_source
from fieldapp.buildings.document import BuildingDocument, ValveTypes
from fieldapp.buildings.options import LAYOUTS, read_options
from fieldapp.buildings.riser_network import RiserNetwork, RiserRow
from fieldapp.buildings.validation import validate_building
from fieldapp.errors import InputError, ValidationIssue
from fieldapp.jobs.entries.new_job import NewJobEntry
from fieldapp.jobs.readings.schema import EnteredSchema
from fieldapp.jobs.rows import EntryRow, SiteRiserRow
from fieldapp.jobs.site.schema import MAX_NAME_LENGTH, FoundRiserSchema, resolve_riser
from fieldapp.messages.language import tr
from fieldapp.parsing.document import Document
from fieldapp.parsing.fields import MAX_NOTE_LENGTH, Choice, Text, create_nested_field, load_validated
from fieldapp.parsing.validators import LengthRange

MAX_RISERS = 240


class SiteJobSchema(EnteredSchema):
    """The job's id is this entry's, without its hyphens."""

    kind = Choice([NewJobEntry.kind], required=True)
    name = Text(MAX_NAME_LENGTH, required=True, metadata={"description": "The building's."})
    address = Text(MAX_NOTE_LENGTH, allow_none=True)
    client = Text(300, allow_none=True)
    instrument = Text(allow_none=True, metadata={"description": "The gauge's id in the register."})
    layout = Choice(LAYOUTS, allow_none=True)
    main_valve = Text(allow_none=True, metadata={"description": "Its type. Default: there is none."})
    risers = fields.List(
        create_nested_field(FoundRiserSchema),
        required=True,
        validate=LengthRange(1, maximum=MAX_RISERS),
        metadata={"description": "From the plant outwards."},
    )


def is_new_job(raw: Any) -> bool:
    return isinstance(raw, dict) and raw.get("kind") == NewJobEntry.kind


def _drop_nulls(keys: Mapping[str, object]) -> EntryRow:
    return cast(EntryRow, {key: value for key, value in keys.items() if value is not None})


def validate_new_riser(raw: Any, firm_types: ValveTypes) -> SiteRiserRow:
    """Return one riser of a new job, validated and with its flow and valve type resolved. Raises InputError."""
    return resolve_riser(
        _drop_nulls(load_validated(FoundRiserSchema(), raw, tr("The entry was not stored."))), {}, firm_types
    )


def parse_new_job(raw: Any, firm_types: ValveTypes) -> tuple[EntryRow, BuildingDocument]:
    """Return the entry's validated keys and the validated building document. Raises InputError."""
    error_title = tr("The job cannot be started.")
    data = _drop_nulls(load_validated(SiteJobSchema(), raw, error_title))
    options = read_options({key: data.get(key) for key in ("name", "address", "layout", "main_valve")}, firm_types)
    risers, issues, names = [], list(options.issues), set()
    for n, keys in enumerate(data["risers"]):
        if normalize_name(keys["name"]) in names:
            issues.append(ValidationIssue(f"risers.{n}.name", tr("Another riser has this name.")))
        names.add(normalize_name(keys["name"]))
        try:
            risers.append(resolve_riser(_drop_nulls(keys), {}, firm_types))
        except InputError as error:
            issues += [ValidationIssue(f"risers.{n}.{issue.where}", issue.message) for issue in error.mistakes]
    if issues:
        raise InputError(error_title, issues)
    file = RiserNetwork([_to_table_row(riser) for riser in risers], options).file
    sources = {riser["name"]: source for riser in risers if (source := get_estimate_source(riser))}
    for section in file["sections"]:
        section |= {"estimated_from": sources[section["id"]]} if section["id"] in sources else {}
    stored_risers = [
        cast(SiteRiserRow, {key: value for key, value in riser.items() if key != "fitted"}) for riser in risers
    ]
    return data | {"risers": stored_risers}, validate_building(Document(file), firm_types)


def _to_table_row(riser: SiteRiserRow) -> RiserRow:
    row: RiserRow = {"riser": riser["name"], "design_flow": riser["flow_lph"], "valve": riser["fitted"]["name"]}
    if riser.get("location"):
        row["location"] = riser["location"]
    if "supply_c" in riser:
        row["supply_temperature"] = riser["supply_c"]
    if "return_c" in riser:
        row["return_temperature"] = riser["return_c"]
    return row
