"""The registry entry of the one-pipe calculation."""

from fieldapp.calculations.kind import CalculationKind
from fieldapp.calculations.one_pipe.compute import apply_defaults, compute_one_pipe
from fieldapp.calculations.one_pipe.form import FORM
from fieldapp.calculations.one_pipe.labels import LABELS
from fieldapp.calculations.one_pipe.report import REPORT
from fieldapp.calculations.one_pipe.schema import OnePipeInputSchema, OnePipeResultSchema
from fieldapp.messages.language import gettext_noop

KIND = CalculationKind(
    title=gettext_noop("Room temperatures on a one-pipe riser"),
    question=gettext_noop("How much colder is the lowest storey when the flow falls short?"),
    help="Room temperatures down a one-pipe riser.",
    input_schema=OnePipeInputSchema,
    result_schema=OnePipeResultSchema,
    compute=compute_one_pipe,
    labels=LABELS,
    form=FORM,
    report=REPORT,
    apply_defaults=apply_defaults,
)
