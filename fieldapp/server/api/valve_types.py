"""API routes for the valve catalogue and the firm's valve types."""

from typing import Any

from marshmallow import Schema, fields

from fieldapp.buildings.catalog.firm_valve import FirmValveSchema
from fieldapp.buildings.schema import ValveTypeSchema
from fieldapp.server import access
from fieldapp.server.api.common import create_blueprint, describe_json_body, parse_json_body
from fieldapp.storage.buildings.valve_types import add_valve_type, load_all_valve_types

routes = create_blueprint("valve types", "The catalogue, and the firm's own types.")


class NamedValveTypeSchema(ValveTypeSchema):
    name = fields.String(required=True)


class ValveTypeListSchema(Schema):
    valve_types = fields.List(fields.Nested(NamedValveTypeSchema), required=True)


@routes.route("/valve-types")
@access.require_login
@routes.response(200, ValveTypeListSchema)
def list_valve_types() -> dict[str, Any]:
    """The firm's types, and then the catalogue's."""
    return {"valve_types": [{"name": name, **entry} for name, entry in load_all_valve_types().items()]}


@routes.route("/valve-types", methods=["POST"])
@access.require_supervisor
@routes.doc(**describe_json_body(FirmValveSchema))
@routes.response(201, NamedValveTypeSchema)
def create_valve_type() -> dict[str, Any]:
    """Add a type, or a new version of one. Stored buildings and jobs keep the version they have. For supervisors."""
    name, entry = add_valve_type(access.get_current_account(), parse_json_body())
    return {"name": name, **entry}
