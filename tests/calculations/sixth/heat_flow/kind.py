"""Heat output of a water flow: 1.163 kWh per m³ and K."""

from marshmallow import Schema

from fieldapp.buildings.fields import CrossFieldSchema
from fieldapp.calculations import schema as shared
from fieldapp.calculations.blocks import Paragraph, build_key_value_list, format_quantity
from fieldapp.calculations.form import FieldGroup, Form
from fieldapp.calculations.kind import CalculationKind
from fieldapp.calculations.labels import COMMON_LABELS, LabelCatalogue
from fieldapp.calculations.report import ReportBuilders
from fieldapp.jobs.responses import FindingSchema, ScaledFloat
from fieldapp.parsing.fields import Number


class HeatFlowInputSchema(CrossFieldSchema):
    flow_m3h = shared.create_flow_field(required=True)
    cooling_k = Number(1, 100, required=True)


class HeatFlowResultSchema(Schema):
    heat_kw = ScaledFloat()
    findings = shared.create_nested_list(FindingSchema)


WORDS = LabelCatalogue(COMMON_LABELS | {"cooling_k": ("Cooling", "K")})
KIND = CalculationKind(
    title="Heat flow",
    question="How much heat does the water give off?",
    help="The heat in a flow.",
    input_schema=HeatFlowInputSchema,
    result_schema=HeatFlowResultSchema,
    compute=lambda inputs: {"heat_kw": 1.163 * inputs["flow_m3h"] * inputs["cooling_k"], "findings": []},
    labels=WORDS,
    form=Form(WORDS, [FieldGroup("Water", ("flow_m3h", "cooling_k"))]),
    report=ReportBuilders(
        summary=lambda inputs, result: [build_key_value_list(("Heat", format_quantity(result["heat_kw"], "kW", 2)))],
        method=lambda inputs, result: [Paragraph("Flow times cooling.")],
    ),
)
