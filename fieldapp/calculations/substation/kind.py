"""The registry entry of the substation calculation."""

from fieldapp.calculations.kind import CalculationKind
from fieldapp.calculations.substation.compute import apply_defaults, compute_substation, embed_valve_tables
from fieldapp.calculations.substation.form import FORM
from fieldapp.calculations.substation.labels import LABELS
from fieldapp.calculations.substation.report import REPORT
from fieldapp.calculations.substation.schema import SubstationInputSchema, SubstationResultSchema
from fieldapp.calculations.substation.site import build_site_fields
from fieldapp.messages.language import gettext_noop

KIND = CalculationKind(
    title=gettext_noop("Substation"),
    question=gettext_noop("Which valves does the substation need, and at what setting?"),
    help="A substation's scheme, valve sizes and settings.",
    input_schema=SubstationInputSchema,
    result_schema=SubstationResultSchema,
    compute=compute_substation,
    labels=LABELS,
    form=FORM,
    report=REPORT,
    apply_defaults=apply_defaults,
    embed_valve_tables=embed_valve_tables,
    build_site_fields=build_site_fields,
)
