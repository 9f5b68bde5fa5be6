"""The JSON API under /api/v1. Each route parses the request, calls one use case and serializes the result."""

from typing import Any

from apispec.ext.marshmallow import MarshmallowPlugin, resolver
from flask import Flask

from fieldapp.server.api import (
    accounts,
    buildings,
    calculations,
    entries,
    firm,
    health,
    jobs,
    protocols,
    readings,
    site_jobs,
    valve_types,
    workbooks,
)
from fieldapp.server.api.common import API_PREFIX, ErrorSchema
from fieldapp.server.api.openapi import Api
from fieldapp.version import __version__

_PUBLISHED_NAMES = {"ReviewedFinding": "Matter", "ReviewedFindingList": "MatterList"}  # generated clients rely on them


def _resolve_schema_name(schema: Any) -> str:
    name = str(resolver(schema))
    return _PUBLISHED_NAMES.get(name, name)


class _Api(Api):
    ERROR_SCHEMA = ErrorSchema

    def _register_error_handlers(self) -> None:
        """Register nothing: the app has its own error handlers, because pages need HTML errors."""


def register_api(app: Flask) -> None:
    app.config.update(
        API_TITLE="fieldapp",
        API_VERSION=__version__,
        OPENAPI_VERSION="3.1.0",
        OPENAPI_URL_PREFIX=API_PREFIX,
        API_SPEC_OPTIONS={"security": [{"token": []}]},
    )
    api = _Api(app, spec_kwargs={"marshmallow_plugin": MarshmallowPlugin(_resolve_schema_name)})
    api.spec.components.security_scheme("token", {"type": "http", "scheme": "bearer"})
    for module in (
        buildings,
        valve_types,
        jobs,
        site_jobs,
        readings,
        entries,
        protocols,
        workbooks,
        calculations,
        accounts,
        firm,
        health,
    ):
        api.register_blueprint(module.routes)
