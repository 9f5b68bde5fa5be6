"""API routes for buildings, their revisions and their files."""

from typing import Any

from flask import Response, request
from marshmallow import Schema, fields

from fieldapp.balancing.planning.fixed_plan import Plan, plan_building
from fieldapp.balancing.simulation.rehearsal import Rehearsal
from fieldapp.buildings.schema import BuildingSchema
from fieldapp.jobs.responses import FindingSchema, PlanSchema, RehearsalSchema
from fieldapp.server import access
from fieldapp.server.api.common import (
    CreatedSchema,
    ErrorSchema,
    create_blueprint,
    describe_json_body,
    describe_named_files,
    parse_json_body,
    parse_query,
    read_body,
)
from fieldapp.server.forwarding import is_document_requested, use_pool
from fieldapp.spreadsheets.building_source import Draft, parse_draft
from fieldapp.spreadsheets.export import MEDIA_TYPES
from fieldapp.spreadsheets.risers.options import TableOptionsSchema
from fieldapp.spreadsheets.tables.diagnostics import Note
from fieldapp.storage.buildings import revisions as buildings
from fieldapp.storage.buildings.table_files import load_saved_choices
from fieldapp.storage.buildings.valve_types import load_firm_valve_types
from fieldapp.storage.db.tables import Revision
from fieldapp.storage.jobs import exports

routes = create_blueprint("buildings", "For supervisors.")


class SavedSchema(CreatedSchema):
    revision = fields.Integer(required=True)
    notes = fields.List(fields.String(), required=True, metadata={"description": "What was assumed or left unread."})
    findings = fields.List(fields.Nested(FindingSchema), required=True, metadata={"description": "The same, coded."})


class MarkSchema(Schema):
    sheet = fields.String(required=True)
    row = fields.Integer(required=True)
    used = fields.Boolean(required=True)
    mark = fields.String(required=True, metadata={"description": "What it was read as, or why it was left out."})


class PreviewSchema(Schema):
    headings = fields.List(fields.String(), required=True, metadata={"description": "As read; empty if not known."})
    notes = fields.List(fields.String(), required=True)
    findings = fields.List(fields.Nested(FindingSchema), required=True)
    rows = fields.List(fields.Nested(MarkSchema), required=True, metadata={"description": "Each one of a riser table."})
    source = fields.String(required=True, metadata={"description": "The building file that would be stored."})
    encoding = fields.String(
        required=True, allow_none=True, metadata={"description": "In which a text table was read; otherwise null."}
    )


class RevisionSchema(Schema):
    revision = fields.Integer(required=True)
    name = fields.String(required=True)
    user = fields.String(required=True)
    saved_at = fields.String(required=True, metadata={"format": "date-time"})
    changes = fields.List(fields.String())


class ListedSchema(CreatedSchema, RevisionSchema):
    pass


class BuildingListSchema(Schema):
    buildings = fields.List(fields.Nested(ListedSchema), required=True)


class HistorySchema(Schema):
    revisions = fields.List(fields.Nested(RevisionSchema), required=True)


class BasedOnSchema(Schema):
    based_on = fields.Integer(required=True, metadata={"description": "The revision that was edited."})


class WhichRevisionSchema(Schema):
    revision = fields.Integer(metadata={"description": "By default the latest."})


def _describe_building_upload(*parameters: type[Schema]) -> dict[str, Any]:
    content: dict[str, Any] = {MEDIA_TYPES[suffix]: {} for suffix in ("yaml", "csv", "xlsx")}
    content |= {"application/vnd.ms-excel": {}, "application/vnd.oasis.opendocument.spreadsheet": {}}
    return {
        "requestBody": {"required": True, "content": {"application/json": {"schema": BuildingSchema}, **content}},
        "parameters": [{"in": "query", "schema": schema} for schema in (TableOptionsSchema, *parameters)],
    }


def _parse_draft() -> Draft:
    """Parse the building from the request body, or from the `file` field of a multipart form."""
    options = {key: value for key, value in request.args.items() if key != "based_on"}
    if request.mimetype == "multipart/form-data" and (file := request.files.get("file")):
        return parse_draft(
            file.read(),
            options | request.form.to_dict(),
            load_firm_valve_types(),
            file.filename or "",
            load_saved_choices,
        )
    return parse_draft(read_body(), options, load_firm_valve_types(), recall=load_saved_choices)


def _serialize_notes(notes: list[Note]) -> dict[str, Any]:
    return {"notes": [note.message for note in notes], "findings": [note for note in notes if not note.is_routine]}


def _serialize_save_result(revision: Revision, notes: list[Note]) -> dict[str, Any]:
    return {"id": revision.building_id, "revision": revision.number} | _serialize_notes(notes)


def _serialize_revision(revision: Revision) -> dict[str, Any]:
    saved_at = revision.created_at.isoformat(timespec="seconds")
    return _serialize_save_result(revision, []) | {
        "name": revision.name,
        "user": revision.account.name,
        "saved_at": saved_at,
    }


def _find_requested_revision(building_id: str) -> Revision:
    return buildings.find_revision(building_id, parse_query(WhichRevisionSchema).get("revision"))


@routes.route("/buildings", methods=["POST"])
@access.require_supervisor
@use_pool("documents")
@routes.doc(**_describe_building_upload())
@routes.response(201, SavedSchema)
def create_building() -> dict[str, Any]:
    """Store a building file, or a riser table with its options in the query."""
    draft = _parse_draft()
    return _serialize_save_result(buildings.add_building(access.get_current_account(), draft), draft.notes)


@routes.route("/buildings/preview", methods=["POST"])
@access.require_supervisor
@use_pool("documents")
@routes.doc(**_describe_building_upload())
@routes.response(200, PreviewSchema)
def preview_building() -> dict[str, Any]:
    """How a file would be read. Nothing is stored."""
    draft = _parse_draft()
    headings, row_statuses = (
        (draft.table.get_canonical_headings(), draft.table.diagnostics.rows) if draft.table else ([], {})
    )
    rows = [
        {"sheet": key[0], "row": key[1], "used": row_statuses[key].is_used, "mark": row_statuses[key].label}
        for key in sorted(row_statuses)
    ]
    encoding = draft.table.encoding if draft.table else None
    return {"headings": headings, "rows": rows, "source": draft.source, "encoding": encoding} | _serialize_notes(
        draft.notes
    )


@routes.route("/buildings")
@access.require_supervisor
@routes.response(200, BuildingListSchema)
def list_buildings() -> dict[str, Any]:
    """Each building's latest revision, newest first."""
    return {"buildings": [_serialize_revision(revision) for revision in buildings.list_latest_revisions()]}


@routes.route("/buildings/<building_id>/revisions", methods=["POST"])
@access.require_supervisor
@use_pool("documents")
@routes.doc(**_describe_building_upload(BasedOnSchema))
@routes.alt_response(409, schema=ErrorSchema, description="Someone has saved since. Their changes are listed.")
@routes.response(201, SavedSchema)
def create_revision(building_id: str) -> dict[str, Any]:
    """Store a new revision. Jobs stay on theirs."""
    based_on, draft = parse_query(BasedOnSchema)["based_on"], _parse_draft()
    return _serialize_save_result(
        buildings.revise_building(access.get_current_account(), building_id, based_on, draft), draft.notes
    )


@routes.route("/buildings/<building_id>/revisions")
@access.require_supervisor
@use_pool("plans")
@routes.response(200, HistorySchema)
def list_revisions(building_id: str) -> dict[str, Any]:
    """Each revision with what it changed, newest first."""
    return {
        "revisions": [
            _serialize_revision(revision) | {"changes": change_lines}
            for revision, change_lines in buildings.list_revision_history(building_id)
        ]
    }


@routes.route("/buildings/<building_id>/copies", methods=["POST"])
@access.require_supervisor
@use_pool("documents")
@routes.doc(**describe_json_body(buildings.CopySchema))
@routes.response(201, SavedSchema)
def copy_building(building_id: str) -> dict[str, Any]:
    """A new building like this one's latest revision."""
    return _serialize_save_result(
        buildings.copy_building(access.get_current_account(), building_id, parse_json_body()), []
    )


@routes.route("/buildings/<building_id>/plan")
@access.require_supervisor
@use_pool("documents")
@routes.doc(parameters=[{"in": "query", "schema": WhichRevisionSchema}])
@routes.response(200, PlanSchema)
def get_building_plan(building_id: str) -> Plan:
    """The one-pass plan from the file alone."""
    return plan_building(buildings.load_building(_find_requested_revision(building_id)))


@routes.route("/buildings/<building_id>/rehearsal", methods=["POST"])
@access.require_supervisor
@use_pool("documents")
@routes.doc(**describe_json_body(buildings.RehearsalRequestSchema, required=False))
@routes.response(200, RehearsalSchema)
def run_rehearsal(building_id: str) -> Rehearsal:
    """Simulate the pass on plausible versions of the building. Nothing is stored."""
    return buildings.rehearse_building(buildings.find_revision(building_id), parse_json_body())


@routes.route("/buildings/<building_id>/files/<name>")
@access.require_supervisor
@use_pool("documents", when=is_document_requested)
@use_pool("plans")
@routes.doc(**describe_named_files(exports.BUILDING_FILES, WhichRevisionSchema))
def download_building_file(building_id: str, name: str) -> Response:
    """The building as YAML, its instruction sheet, its plan or its schematic."""
    return Response(
        exports.render_building_file(_find_requested_revision(building_id), name), mimetype=exports.get_media_type(name)
    )


@routes.route("/templates/<name>")
@access.require_supervisor
@use_pool("documents", when=is_document_requested)
@routes.doc(**describe_named_files(exports.TEMPLATE_FILES))
def download_template(name: str) -> Response:
    """A riser table to fill in."""
    return Response(exports.render_template_file(name), mimetype=exports.get_media_type(name))
