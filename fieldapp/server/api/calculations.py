"""API routes for the engineering calculations."""

from dataclasses import asdict
from typing import Any

from flask import Response, jsonify, request
from marshmallow import Schema, fields

from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.calculations.calculate import (
    AttachedCalculation,
    Calculation,
    compute_calculation,
    load_example_inputs,
    validate_and_compute,
)
from fieldapp.calculations.registry import KINDS
from fieldapp.calculations.survey.compute import compute_planned_survey
from fieldapp.calculations.survey.schema import SurveyOptionsSchema, SurveySchema
from fieldapp.documents.calculations import render_calculation_sheet, render_survey_sheet
from fieldapp.server import access
from fieldapp.server.api.common import CreatedSchema, create_blueprint, describe_json_body, parse_json_body
from fieldapp.server.forwarding import use_pool
from fieldapp.spreadsheets.export import MEDIA_TYPES
from fieldapp.storage.buildings import calculations, revisions
from fieldapp.storage.buildings.valve_types import load_firm_valve_types

routes = create_blueprint("calculations", "Substation, heat loss, pipe size and room temperatures.")
_PDF_RESPONSE_DOC = {
    "responses": {"200": {"description": "The calculation sheet.", "content": {MEDIA_TYPES["pdf"]: {}}}}
}
_SURVEY_QUERY_DOC = {"parameters": [{"in": "query", "schema": SurveyOptionsSchema}]}


class AttachedCalculationSchema(CreatedSchema):
    kind = fields.String(required=True, metadata={"enum": list(KINDS)})
    title = fields.String(required=True)
    inputs = fields.Dict(required=True, metadata={"description": "As checked, with the valve tables that it uses."})


class AttachedResultSchema(AttachedCalculationSchema):
    result = fields.Dict(required=True, metadata={"description": "As from the route of its kind."})


class AttachedListSchema(Schema):
    calculations = fields.List(fields.Nested(AttachedCalculationSchema), required=True)


def _describe_attachment_body() -> dict[str, Any]:
    bodies = [
        {
            "type": "object",
            "required": ["kind", "inputs"],
            "additionalProperties": False,
            "properties": {
                "kind": {"type": "string", "enum": [name]},
                "title": {"type": "string", "maxLength": 200},
                "inputs": kind.input_schema,
            },
        }
        for name, kind in KINDS.items()
    ]
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": {"oneOf": bodies}}}}}


def _build_pdf_response(content: bytes) -> Response:
    return Response(content, mimetype=MEDIA_TYPES["pdf"])


def _register_calculation_routes(name: str) -> None:
    kind, endpoint = KINDS[name], name.replace("-", "_")
    body_doc = describe_json_body(kind.input_schema)
    body_doc["requestBody"]["content"]["application/json"]["example"] = load_example_inputs(name)

    def calculate_from_request() -> Calculation:
        return validate_and_compute(name, parse_json_body(), load_firm_valve_types(), strict_types=True)

    @routes.route(f"/calculations/{name}", methods=["POST"], endpoint=endpoint)
    @access.require_login
    @routes.doc(summary=f"{kind.title}. Nothing is stored.", **body_doc)
    @routes.response(200, kind.result_schema)
    def run_calculation() -> Response:
        return jsonify(calculate_from_request().result)

    @routes.route(f"/calculations/{name}/sheet.pdf", methods=["POST"], endpoint=f"{endpoint}_sheet")
    @access.require_login
    @use_pool("documents")
    @routes.doc(summary=f"{kind.title}, as a sheet.", **body_doc, **_PDF_RESPONSE_DOC)
    def download_sheet() -> Response:
        return _build_pdf_response(render_calculation_sheet(calculate_from_request()))


for _name in KINDS:
    _register_calculation_routes(_name)


def _serialize_with_result(attachment: AttachedCalculation) -> dict[str, Any]:
    return asdict(attachment) | {"result": compute_calculation(attachment.kind, attachment.inputs).result}


@routes.route("/buildings/<building_id>/calculations")
@access.require_supervisor
@use_pool("plans")
@routes.response(200, AttachedListSchema)
def list_attachments(building_id: str) -> dict[str, Any]:
    """The calculations that the building's protocols print, oldest first."""
    revisions.find_revision(building_id)
    return {"calculations": calculations.list_attachments(building_id)}


@routes.route("/buildings/<building_id>/calculations", methods=["POST"])
@access.require_supervisor
@use_pool("documents")
@routes.doc(**_describe_attachment_body())
@routes.response(201, AttachedResultSchema)
def attach_calculation(building_id: str) -> dict[str, Any]:
    """Attach a calculation to a building."""
    return _serialize_with_result(
        calculations.attach_calculation(access.get_current_account(), building_id, parse_json_body(), typed=True)
    )


@routes.route("/buildings/<building_id>/calculations/<calculation_id>")
@access.require_supervisor
@use_pool("plans")
@routes.response(200, AttachedResultSchema)
def get_attachment(building_id: str, calculation_id: str) -> dict[str, Any]:
    """An attached calculation, with its result."""
    return _serialize_with_result(calculations.find_attachment(building_id, calculation_id))


@routes.route("/buildings/<building_id>/calculations/<calculation_id>", methods=["DELETE"])
@access.require_supervisor
@use_pool("plans")
@routes.response(204)
def remove_attachment(building_id: str, calculation_id: str) -> None:
    """Leave a calculation out of later protocols. Those that are signed off keep it."""
    calculations.remove_attachment(access.get_current_account(), building_id, calculation_id)


@routes.route("/buildings/<building_id>/calculations/<calculation_id>/sheet.pdf")
@access.require_supervisor
@use_pool("documents")
@routes.doc(**_PDF_RESPONSE_DOC)
def download_attachment_sheet(building_id: str, calculation_id: str) -> Response:
    """An attached calculation's sheet."""
    attachment, revision = (
        calculations.find_attachment(building_id, calculation_id),
        revisions.find_revision(building_id),
    )
    return _build_pdf_response(
        render_calculation_sheet(
            compute_calculation(attachment.kind, attachment.inputs), attachment.title, revision.name
        )
    )


@routes.route("/buildings/<building_id>/survey")
@access.require_supervisor
@use_pool("plans")
@routes.doc(**_SURVEY_QUERY_DOC)
@routes.response(200, SurveySchema)
def get_survey(building_id: str) -> Response:
    """The latest revision's pipe sizes, mains' heat loss and room temperatures."""
    building = revisions.load_building(revisions.find_revision(building_id))
    return jsonify(compute_planned_survey(CompiledBuilding(building), request.args.to_dict()))


@routes.route("/buildings/<building_id>/survey.pdf")
@access.require_supervisor
@use_pool("documents")
@routes.doc(**_SURVEY_QUERY_DOC, **_PDF_RESPONSE_DOC)
def download_survey_sheet(building_id: str) -> Response:
    """The same as a sheet."""
    building = revisions.load_building(revisions.find_revision(building_id))
    return _build_pdf_response(
        render_survey_sheet(building, compute_planned_survey(CompiledBuilding(building), request.args.to_dict()))
    )
