"""The finding type, input error and flow unit that all calculations share."""

from dataclasses import dataclass

from fieldapp.errors import InputError, ValidationIssue
from fieldapp.messages.language import tr

M3H = 1 / 3600  # m³/s


@dataclass(frozen=True)
class CalculationFinding:
    """A finding of a calculation, with its message already translated."""

    code: str
    valve: str | None
    message: str


def build_input_error(key: str, cause: str) -> InputError:
    """Return the InputError for an implausible or out-of-range input. `key` is its dotted path in the input file."""
    return InputError(tr("The calculation cannot be made."), [ValidationIssue(key, cause)])
