"""Request parsing, error schemas and OpenAPI helpers shared by all API routes."""

import json
from typing import Any

from flask import abort, request
from marshmallow import EXCLUDE, Schema, fields

from fieldapp.messages.language import tr
from fieldapp.parsing.document import MAX_DEPTH
from fieldapp.parsing.fields import load_validated
from fieldapp.parsing.json_limits import has_more_values, is_deeper
from fieldapp.parsing.validators import ValueRange
from fieldapp.server.api.openapi import Blueprint
from fieldapp.storage.db.tables import db
from fieldapp.storage.jobs.exports import get_media_type

API_PREFIX = "/api/v1"
MAX_JSON_VALUE_COUNT = 20_000  # default limit per JSON body; a route can raise it


class MistakeSchema(Schema):
    where = fields.String(required=True)
    message = fields.String(required=True)


class ErrorSchema(Schema):
    code = fields.String(required=True)
    message = fields.String(required=True)
    errors = fields.List(fields.Nested(MistakeSchema), required=True)


class CreatedSchema(Schema):
    id = fields.String(required=True)


class PageSchema(Schema):
    limit = fields.Integer(load_default=1000, validate=ValueRange(0, 10_000))
    offset = fields.Integer(load_default=0, validate=ValueRange(0, 2**31 - 1))


def create_blueprint(name: str, description: str) -> Any:
    return Blueprint(name, __name__, url_prefix=API_PREFIX, description=description)


def describe_json_body(schema: type[Schema], *, required: bool = True) -> dict[str, Any]:
    """Return the OpenAPI description of a JSON request body.

    The use case validates the body, so the API and the pages reject the same input.
    """
    return {"requestBody": {"required": required, "content": {"application/json": {"schema": schema}}}}


def describe_named_files(names: tuple[str, ...], *query_schemas: type[Schema]) -> dict[str, Any]:
    """Return the OpenAPI description of a route whose `name` parameter selects one of the files in `names`."""
    name = {"in": "path", "name": "name", "required": True, "schema": {"type": "string", "enum": list(names)}}
    return {
        "parameters": [name, *({"in": "query", "schema": schema} for schema in query_schemas)],
        "responses": {"200": {"description": "The file.", "content": {get_media_type(name): {} for name in names}}},
    }


def describe_file_response(media_type: str, *query_schemas: type[Schema]) -> dict[str, Any]:
    """Return the OpenAPI description of a route that responds with a file of `media_type`."""
    return {
        "parameters": [{"in": "query", "schema": schema} for schema in query_schemas],
        "responses": {"200": {"description": "The file.", "content": {media_type: {}}}},
    }


def parse_query(schema: type[Schema]) -> dict[str, Any]:
    """Return the query parameters validated by `schema`. Unknown parameters are ignored."""
    return load_validated(schema(unknown=EXCLUDE), request.args, tr("The query is not valid."))


def read_body() -> bytes:
    """Return the request body, or abort with 413 if it exceeds the size limit."""
    db.session.commit()  # release the database connection during a slow upload
    data, max_length = request.get_data(), request.max_content_length
    if request.content_length is None and max_length and len(data) >= max_length:
        abort(413)  # a body of unknown length was truncated at the limit
    return data


def parse_json_body(max_value_count: int = MAX_JSON_VALUE_COUNT) -> Any:
    """Return the parsed JSON body, or `{}` if the body is empty.

    Abort with 413 above `max_value_count` values, and with 400 if the JSON is invalid or nested too deeply.
    """
    data = read_body()
    if has_more_values(data, max_value_count):
        abort(413, tr("The body has more than {most} values.", most=max_value_count))
    depth_error_message = tr("The body is nested more than {most} levels deep.", most=MAX_DEPTH)
    try:
        document = json.loads(data or b"{}")
    except json.JSONDecodeError as error:
        abort(
            400,
            tr(
                "The body is not JSON: {cause}, at line {line}, column {column}.",
                cause=error.msg,
                line=error.lineno,
                column=error.colno,
            ),
        )
    except RecursionError:
        abort(400, depth_error_message)
    except ValueError:
        abort(400, tr("The body is not JSON in UTF-8, or has a number with thousands of digits."))
    if is_deeper(document, MAX_DEPTH):
        abort(400, depth_error_message)
    return document
