"""The text of errors: the core's codes as translated messages, and the summary of a list of issues."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from fieldapp.errors import MAX_ISSUE_COUNT, InputError, PlantError, ValidationIssue
from fieldapp.messages.language import gettext_noop, tr, trn
from fieldapp.messages.locations import join_locations, locate_section

_UNSOLVABLE = gettext_noop("The network cannot be solved.")
# By PlantError code: the main message, and the message for each affected section.
_PLANT_ERRORS = {
    "unlimited_flow": (_UNSOLVABLE, gettext_noop("Nothing limits its flow: look for a loop with no resistance.")),
    "no_convergence": (
        _UNSOLVABLE,
        gettext_noop("Its flow does not settle: look for pumps, limiters or controllers that work against each other."),
    ),
    "unfed_riser": (
        gettext_noop("The building cannot be balanced."),
        gettext_noop("No pump drives water through this riser."),
    ),
    "unknown_head": (
        gettext_noop("The pump's head is not known."),
        gettext_noop("Give a curve or dp_kpa: with no design flow in the file, no head can be assumed."),
    ),
    "unknown_setpoint": (
        gettext_noop("The controller's setting cannot be chosen."),
        gettext_noop("Give dp_kpa: no design flow runs from its node high to its node low."),
    ),
    "too_many_partners": (
        gettext_noop("A building this large can have at most {most} partner valves, pumps and controllers."),
        "",
    ),
    "too_many_valves": (gettext_noop("A job can have at most {most} valves. Split the estate into its buildings."), ""),
    "no_risers": (gettext_noop("There is nothing to rehearse: no section has a design flow."), ""),
    "water_temperature": (gettext_noop("Must be from {lowest:.0f} to {highest:.0f} °C for water."), ""),
    "glycol_temperature": (gettext_noop("Must be from {lowest:.0f} to {highest:.0f} °C for this mixture."), ""),
}


def to_input_error(error: InputError | PlantError) -> InputError:
    """Return `error` with its text in the current language, and an issue for each affected section.

    An InputError is returned unchanged. `error.figures["key"]`, if present, names the invalid key.
    """
    if isinstance(error, InputError):
        return error
    message, cause = _PLANT_ERRORS[error.code]
    locations = (join_locations(locate_section(name), error.figures.get("key", "")) for name in error.sections)
    return InputError(tr(message, **error.figures), [ValidationIssue(location, tr(cause)) for location in locations])


@contextmanager
def convert_plant_errors() -> Iterator[None]:
    """Re-raise a PlantError as an InputError. Usable as a `with` block or as a decorator."""
    try:
        yield
    except PlantError as error:
        raise to_input_error(error) from error


def build_input_error(subject: str, issues: Sequence[ValidationIssue]) -> InputError:
    """Return an InputError with at most `MAX_ISSUE_COUNT` of `issues`. `subject` is the sentence's subject, translated
    or marked.
    """
    message = trn("{what} has a mistake.", "{what} has {count} mistakes.", len(issues), what=tr(subject))
    if len(issues) > MAX_ISSUE_COUNT:
        message += " " + tr("These are the first {most}.", most=MAX_ISSUE_COUNT)
    return InputError(message, issues[:MAX_ISSUE_COUNT])
