"""Field factories that the calculation schemas share. Key names include units, and null means not applicable."""

from typing import Any

from marshmallow import Schema, fields, validate

from fieldapp.buildings.fields import FieldErrors
from fieldapp.jobs.responses import ScaledFloat
from fieldapp.messages.language import gettext_noop, tr
from fieldapp.parsing.fields import Number, create_nested_field

MAX_ROWS = 40


def create_rows_field(schema: type[Schema]) -> fields.List[Any]:
    return fields.List(
        create_nested_field(schema),
        validate=validate.Length(1, MAX_ROWS, error=gettext_noop("Give from 1 to 40 rows.")),
        error_messages={"invalid": gettext_noop("Must be a list."), "null": gettext_noop("This key has no value.")},
    )


def create_flow_field(**options: Any) -> Number:
    """Return a field for a flow in m³/h."""
    return Number(0.001, 1e4, **options)


def require_keys(given_keys: set[str], key: str, *required_keys: str) -> FieldErrors:
    """Yield an error for each of `required_keys` that is missing, if `key` is in `given_keys`."""
    if key in given_keys:
        yield from (
            (required_key, tr("Give this key too, since {key} is given.", key=key))
            for required_key in required_keys
            if required_key not in given_keys
        )


def create_text_field(attribute: str | None = None) -> fields.String:
    return fields.String(attribute=attribute, required=True)


def create_nullable_float(attribute: str | None = None, unit: float = 1.0) -> ScaledFloat:
    return ScaledFloat(attribute, unit, allow_none=True)


def create_nested_list(schema: type[Schema]) -> fields.List[Any]:
    return fields.List(fields.Nested(schema), required=True)


def create_nullable_nested(schema: type[Schema]) -> fields.Nested:
    return fields.Nested(schema, required=True, allow_none=True)


def create_string_list(attribute: str | None = None) -> fields.List[Any]:
    return fields.List(fields.String(), attribute=attribute, required=True)
