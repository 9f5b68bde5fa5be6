"""API routes for jobs started on site and for the as-built risers."""

from typing import Any

from flask import Response, jsonify
from marshmallow import Schema, fields

from fieldapp.jobs.readings.schema import RISER_KEY_DESCRIPTION
from fieldapp.jobs.site.new_job import SiteJobSchema
from fieldapp.jobs.site.summary import serialize_risers
from fieldapp.server import access
from fieldapp.server.api.common import (
    CreatedSchema,
    ErrorSchema,
    create_blueprint,
    describe_file_response,
    describe_json_body,
    parse_json_body,
)
from fieldapp.server.forwarding import use_pool
from fieldapp.storage.jobs.details import find_job
from fieldapp.storage.jobs.state import StoredJobState
from fieldapp.storage.tablet import site_jobs

routes = create_blueprint(
    "site jobs", "A crew lists the risers as it finds them. A supervisor accepts them before signing."
)


class RiserSchema(Schema):
    name = fields.String(required=True)
    location = fields.String(required=True)
    valve_type = fields.String(required=True)
    design_flow_lph = fields.Float(required=True)
    estimated_from = fields.String(required=True, allow_none=True, metadata={"enum": ["area", "radiators", None]})


class RiserAsFoundSchema(RiserSchema):
    key = fields.String(required=True, metadata={"description": RISER_KEY_DESCRIPTION})
    removed = fields.Boolean(required=True)
    moved = fields.Boolean(required=True)
    office = fields.Nested(RiserSchema, required=True, allow_none=True, metadata={"description": "Null if added."})


class RisersAsFoundSchema(Schema):
    risers = fields.List(fields.Nested(RiserAsFoundSchema), required=True)
    to_accept = fields.String(
        required=True,
        allow_none=True,
        metadata={"description": "What an entry of kind acceptance must name, before the job can be signed off."},
    )


@routes.route("/jobs/<job_id>/risers")
@access.require_crew
@use_pool("plans")
@routes.response(200, RisersAsFoundSchema)
def list_risers(job_id: str) -> dict[str, Any]:
    """Each riser as found, from the plant outwards, beside the office's version of it."""
    state = StoredJobState(find_job(job_id))
    needs_acceptance = state.on_site and not state.on_site["accepted"]
    return {
        "risers": serialize_risers(state.as_built, state.entries),
        "to_accept": state.on_site["last"]["id"] if needs_acceptance else None,
    }


@routes.route("/site-jobs", methods=["POST"])
@access.require_login
@routes.doc(**describe_json_body(SiteJobSchema))
@routes.alt_response(200, schema=CreatedSchema, description="This job was already stored.", success=True)
@routes.alt_response(409, schema=ErrorSchema, description="Another job has this id.")
@routes.response(201, CreatedSchema)
def start_site_job() -> tuple[dict[str, Any], int]:
    """Start a job on a new building, with the caller as its crew. Sending it again does no harm."""
    job, is_new = site_jobs.start_site_job(access.get_current_account(), parse_json_body())
    return {"id": job.id}, 201 if is_new else 200


@routes.route("/site-jobs/kit")
@access.require_login
@routes.doc(**describe_file_response("application/json"))
def get_site_kit() -> Response:
    """The firm's valve types and gauges, for the app at /field/. Only that app should rely on its keys."""
    return jsonify(site_jobs.build_site_kit())
