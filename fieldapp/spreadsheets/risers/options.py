"""The options of a riser table."""

from fieldapp.buildings.options import BuildingOptionsSchema
from fieldapp.spreadsheets.tables.choices import ChoicesSchema


class TableOptionsSchema(BuildingOptionsSchema, ChoicesSchema):
    """Flat, so that the command's options, the API's query and the page's form are the same."""
