"""The registry entry of the pipe-size calculation."""

from fieldapp.calculations.kind import CalculationKind
from fieldapp.calculations.pipe_size.compute import apply_defaults, compute_pipe_size
from fieldapp.calculations.pipe_size.form import FORM
from fieldapp.calculations.pipe_size.labels import LABELS
from fieldapp.calculations.pipe_size.report import REPORT
from fieldapp.calculations.pipe_size.schema import PipeSizeInputSchema, PipeSizeResultSchema
from fieldapp.messages.language import gettext_noop

KIND = CalculationKind(
    title=gettext_noop("Economic pipe size"),
    question=gettext_noop("Which size costs least to lay and to pump through?"),
    help="The economic size of a pipe.",
    input_schema=PipeSizeInputSchema,
    result_schema=PipeSizeResultSchema,
    compute=compute_pipe_size,
    labels=LABELS,
    form=FORM,
    report=REPORT,
    apply_defaults=apply_defaults,
)
