"""Errors caused by user input, as plain data. `fieldapp.messages` supplies their text."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

MAX_ISSUE_COUNT = 200


class Location(str):
    """A location in the input. The string is English, for programs; `label` is the same in the user's language.

    `fieldapp.messages.locations` builds these. A key or a path needs no translation, and is a plain `str`.
    """

    label: str

    def __new__(cls, english: str, label: str = "") -> Self:
        location = super().__new__(cls, english)
        location.label = label or english
        return location


def get_location_label(location: str) -> str:
    """Return the text to display for a `Location`, a key or a path."""
    return location.label if isinstance(location, Location) else location


@dataclass(init=False, unsafe_hash=True)
class ValidationIssue:
    """One error in the input. `location` is `where` as it is displayed. It is not a field, so it is not serialized."""

    where: str  # always in English, because programs and the editors locate the line or the cell by it
    message: str

    def __init__(self, where: str, message: str) -> None:
        self.where, self.message, self.location = str(where), message, get_location_label(where)

    def __str__(self) -> str:
        return f"{self.location}: {self.message}" if self.where else self.message


class InputError(ValueError):
    """Invalid input. `mistakes` holds every validation issue found."""

    def __init__(self, message: str, mistakes: Iterable[ValidationIssue] = ()) -> None:
        self.message, self.mistakes = message, tuple(mistakes)
        super().__init__("\n  ".join([message, *map(str, self.mistakes)]))


class PlantError(Exception):
    """A building that the core cannot process: a code, the ids of the affected sections, and figures.

    `fieldapp.messages.errors` lists the codes, and converts this to an `InputError` for display.
    """

    def __init__(self, code: str, sections: Iterable[str] = (), **figures: Any) -> None:
        self.code, self.sections, self.figures = code, tuple(sections), figures
        super().__init__(code, self.sections)


class SolveError(PlantError):
    """A network with no steady flow."""
