"""Conversion of exceptions to HTTP responses, and the security headers of every response."""

import logging
from collections.abc import Sequence
from dataclasses import asdict

from flask import Flask, Response, jsonify, make_response, render_template, request
from werkzeug.exceptions import HTTPException

from fieldapp.errors import MAX_ISSUE_COUNT, InputError, Location, PlantError, ValidationIssue
from fieldapp.messages.errors import to_input_error
from fieldapp.messages.language import tr
from fieldapp.server import access
from fieldapp.server.tracing import get_request_id
from fieldapp.server.workers.pool import PoolBusyError, WorkerLostError
from fieldapp.storage.db import database
from fieldapp.storage.db.tables import db
from fieldapp.storage.exceptions import ConflictError, ForbiddenError, NotFoundError, ThrottledError

ERROR_CODES = {
    400: "bad_request",
    401: "unauthorized",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    408: "timeout",
    409: "conflict",
    413: "too_large",
    414: "too_large",
    422: "invalid",
    429: "too_many",
    500: "internal",
    503: "unavailable",
}
_STATUS_BY_EXCEPTION: dict[type[InputError], int] = {
    ForbiddenError: 403,
    NotFoundError: 404,
    ConflictError: 409,
    ThrottledError: 429,
}
_RETRY_SECONDS, _BUSY_RETRY_SECONDS, _MAX_MESSAGE_LENGTH = 2, 5, 2000
_LOG = logging.getLogger(__name__)


def register_error_handlers(app: Flask) -> None:
    app.register_error_handler(InputError, handle_input_error)
    app.register_error_handler(PlantError, lambda error: handle_input_error(to_input_error(error)))
    app.register_error_handler(HTTPException, _handle_http_error)
    for error_type in database.TRANSIENT_ERRORS:
        app.register_error_handler(error_type, _handle_database_error)
    app.register_error_handler(PoolBusyError, _handle_pool_busy)
    app.register_error_handler(WorkerLostError, _handle_worker_lost)
    app.after_request(_add_security_headers)


def handle_input_error(error: InputError) -> Response:
    response = _build_error_response(_STATUS_BY_EXCEPTION.get(type(error), 422), error.message, error.mistakes)
    if isinstance(error, ThrottledError):
        response.headers["Retry-After"] = str(error.retry_seconds)
    return response


def _handle_http_error(error: HTTPException) -> Response:
    message = error.description or error.name
    if error.code == 500:  # Flask has logged the cause
        message = tr(
            "The server failed. Try again, and if it fails again, report the request's id: {id}.", id=get_request_id()
        )
    elif error.code == 404 and message == type(error).description:
        message = tr("There is nothing at this address.")
    elif error.code == 413 and message == type(error).description:
        size = (request.max_content_length or 0) / 2**20
        message = tr("This is too large. A request here may have at most {size:.3g} MB.", size=size)
    response = _build_error_response(error.code or 500, message)
    response.headers.extend((name, value) for name, value in error.get_headers() if name != "Content-Type")
    if error.code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _handle_database_error(error: Exception) -> Response:
    _LOG.error("The database failed: %s", database.describe_error(error))
    db.session().invalidate()
    return _build_unavailable_response(
        tr("The database is not available. Send this again: it will not be stored twice.")
    )


def _handle_pool_busy(_error: PoolBusyError) -> Response:
    return _build_unavailable_response(tr("The server is busy. Try again."), _BUSY_RETRY_SECONDS)


def _handle_worker_lost(error: WorkerLostError) -> Response:
    _LOG.error("A worker failed: %s", error)
    return _build_unavailable_response(tr("The server was interrupted. Try again."))


def _build_unavailable_response(message: str, retry_seconds: int = _RETRY_SECONDS) -> Response:
    response = _build_error_response(503, message)
    response.headers["Retry-After"] = str(retry_seconds)
    return response


def _build_error_response(status: int, message: str, issues: Sequence[ValidationIssue] = ()) -> Response:
    issues = [
        ValidationIssue(
            Location(issue.where[:_MAX_MESSAGE_LENGTH], issue.location[:_MAX_MESSAGE_LENGTH]),
            issue.message[:_MAX_MESSAGE_LENGTH],
        )
        for issue in issues[:MAX_ISSUE_COUNT]
    ]
    if access.is_api_request():
        body = jsonify(
            code=ERROR_CODES.get(status, "error"), message=message, errors=[asdict(issue) for issue in issues]
        )
        return make_response(body, status)
    return make_response(render_template("error.html", message=message, mistakes=issues), status)


def _add_security_headers(response: Response) -> Response:
    sources = (
        "default-src 'none'; style-src 'unsafe-inline'"
        if response.mimetype == "image/svg+xml"
        else "default-src 'self'; img-src 'self' blob:"
    )
    response.headers.setdefault(
        "Content-Security-Policy", f"{sources}; base-uri 'none'; frame-ancestors 'none'; form-action 'self'"
    )
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers.setdefault("Cache-Control", "private, no-cache")
    return response
