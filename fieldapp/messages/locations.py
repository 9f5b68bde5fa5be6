"""Locations in the input, each formatted from its values in English and in the current language."""

from collections.abc import Sequence

from fieldapp.errors import Location, get_location_label
from fieldapp.messages.language import gettext_noop, tr


def join_locations(*parts: str) -> Location:
    """Return the non-empty `parts`, separated by commas. Each is a `Location` or a key.

    >>> join_locations(locate_line(7), locate_section("R1"), "", "pipe.length_m")
    "line 7, section 'R1', pipe.length_m"
    """
    return Location(", ".join(filter(None, parts)), ", ".join(get_location_label(part) for part in parts if part))


def locate_line(number: int) -> Location:
    return _build_location(gettext_noop("line {number}"), number=number)


def locate_row(number: int) -> Location:
    """Return the location of a table's row. Row 0 is the editor's heading row."""
    if number == 0:
        return Location("row 0", tr("headings"))
    return _build_location(gettext_noop("row {number}"), number=number)


def locate_rows(numbers: Sequence[int]) -> Location:
    """Return the location of two or more rows."""
    *others, last = map(str, numbers)
    return _build_location(gettext_noop("rows {numbers} and {last}"), numbers=", ".join(others), last=last)


def locate_column(letter: str, heading: str = "") -> Location:
    if heading:
        return _build_location(gettext_noop("column {letter} ({heading})"), letter=letter, heading=heading)
    return _build_location(gettext_noop("column {letter}"), letter=letter)


def locate_item(number: int) -> Location:
    return _build_location(gettext_noop("item {number}"), number=number)


def locate_sheet(name: str) -> Location:
    return _build_location(gettext_noop("sheet '{name}'"), name=name)


def locate_section(name: str) -> Location:
    return _build_location(gettext_noop("section '{name}'"), name=name)


def locate_unnamed_section(number: int) -> Location:
    return _build_location(gettext_noop("section number {number}"), number=number)


def locate_valve_type(name: str) -> Location:
    return _build_location(gettext_noop("valve type '{name}'"), name=name)


def _build_location(template: str, **values: str | int) -> Location:
    return Location(template.format(**values), tr(template, **values))
