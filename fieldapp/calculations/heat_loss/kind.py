"""The registry entry of the heat-loss calculation."""

from fieldapp.calculations.heat_loss.compute import apply_defaults, compute_heat_loss
from fieldapp.calculations.heat_loss.form import FORM
from fieldapp.calculations.heat_loss.labels import LABELS
from fieldapp.calculations.heat_loss.report import REPORT
from fieldapp.calculations.heat_loss.schema import HeatLossInputSchema, HeatLossResultSchema
from fieldapp.calculations.kind import CalculationKind
from fieldapp.messages.language import gettext_noop

KIND = CalculationKind(
    title=gettext_noop("Heat loss of pipes"),
    question=gettext_noop("What does a pipe lose in the ground, a duct or the open air?"),
    help="The heat loss of buried, ducted or open pipes.",
    input_schema=HeatLossInputSchema,
    result_schema=HeatLossResultSchema,
    compute=compute_heat_loss,
    labels=LABELS,
    form=FORM,
    report=REPORT,
    apply_defaults=apply_defaults,
)
