"""The document types declare the same keys as the schemas that validate them."""

from typing import is_typeddict

import pytest

from fieldapp.buildings import document, schema

SCHEMA_NAMES = [
    name for name, value in vars(schema).items() if name.endswith("Schema") and value.__module__ == schema.__name__
]
BASE_TYPE_NAMES = {"ProvenanceDocument", "ControllerTypeDocument"}


@pytest.mark.parametrize("schema_name", SCHEMA_NAMES)
def test_document_keys_equal_schema_fields(schema_name):
    fields = getattr(schema, schema_name)().fields
    document_type = getattr(document, schema_name.replace("Schema", "Document"))
    assert document_type.__required_keys__ == {name for name, field in fields.items() if field.required}
    assert document_type.__optional_keys__ == {name for name, field in fields.items() if not field.required}


def test_each_document_type_has_a_schema():
    type_names = {name for name, value in vars(document).items() if is_typeddict(value)}
    assert type_names - BASE_TYPE_NAMES == {name.replace("Schema", "Document") for name in SCHEMA_NAMES}
