"""The types of the table options declare the same keys as the schemas that load them."""

import pytest

from fieldapp.buildings.options import BuildingOptions, BuildingOptionsSchema
from fieldapp.spreadsheets.tables.choices import ChoiceOptions, ChoicesSchema


@pytest.mark.parametrize(
    ("options_type", "schema_class"), [(BuildingOptions, BuildingOptionsSchema), (ChoiceOptions, ChoicesSchema)]
)
def test_option_keys_equal_schema_fields(options_type, schema_class):
    assert options_type.__optional_keys__ == schema_class().fields.keys()
