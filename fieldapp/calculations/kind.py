"""The interface of a calculation, from which its command, routes, page and sheet are generated."""

from collections.abc import Callable
from dataclasses import dataclass

from marshmallow import Schema

from fieldapp.buildings.document import ValveTypes
from fieldapp.calculations.form import Form
from fieldapp.calculations.labels import LabelCatalogue
from fieldapp.calculations.report import ReportBuilders
from fieldapp.parsing.json_types import JsonObject


@dataclass(frozen=True)
class SiteField:
    """A value that a technician records on site, with the computed value to compare it with."""

    key: str
    label: str
    unit: str
    computed: float | None


@dataclass(frozen=True, kw_only=True)
class CalculationKind:
    title: str  # marked for translation, as is `question`
    question: str  # shown in the list of calculations
    help: str  # the command's help text
    input_schema: type[Schema]
    result_schema: type[Schema]
    compute: Callable[[JsonObject], JsonObject]  # maps validated inputs to the data that `result_schema` dumps
    labels: LabelCatalogue
    form: Form
    report: ReportBuilders
    # Returns the inputs that are used, with defaults for the omitted ones.
    apply_defaults: Callable[[JsonObject], JsonObject] = dict
    # Takes the inputs and the firm's valve types. Returns self-contained inputs, with the valve tables embedded.
    embed_valve_tables: Callable[[JsonObject, ValveTypes], JsonObject] = lambda inputs, firm_types: inputs
    # Takes the inputs and the result. Returns the fields that the tablet shows for an attached calculation.
    build_site_fields: Callable[[JsonObject, JsonObject], list[SiteField]] | None = None
