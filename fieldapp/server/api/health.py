"""The health check endpoint."""

from flask import abort
from marshmallow import Schema, fields

from fieldapp.messages.language import tr
from fieldapp.server import access
from fieldapp.server.api.common import API_PREFIX
from fieldapp.server.api.openapi import Blueprint
from fieldapp.storage.db.database import is_schema_current

routes = Blueprint("health", __name__, description="Needs no token.")


class HealthSchema(Schema):
    status = fields.String(required=True)


@routes.route("/healthz")
@routes.route(f"{API_PREFIX}/healthz")
@access.allow_anonymous
@routes.doc(security=[])
@routes.response(200, HealthSchema)
def check_health() -> dict[str, str]:
    """Answers 200 while the database can be read and has this version's schema, and 503 otherwise."""
    if not is_schema_current():
        abort(503, tr("A newer version has upgraded the database. Upgrade this server too."))
    return {"status": "ok"}
