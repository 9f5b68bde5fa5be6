"""Parsing of a table's numbers and their units, including ambiguous marks such as that in 1,234."""

import re
from collections.abc import Callable, Iterable

from fieldapp.messages.language import tr
from fieldapp.parsing.units import find_ambiguous_mark, format_unambiguous, parse_number
from fieldapp.spreadsheets.readers.cells import NumericCell, Row
from fieldapp.spreadsheets.tables.diagnostics import Diagnostics, NoteCode
from fieldapp.spreadsheets.tables.vocabulary import parse_unit

_WITH_UNIT = re.compile(r"(?:±|\+/?-|[Øø⌀~≈])?\s*([+\-−]?[\d.,][\d\s.,'’]*+(?:[eE][+-]?\d+)?)(.*)", re.DOTALL)
_SHOWS_DECIMALS = {mark: re.compile(rf"\D?(0\{mark}\d+|\d.*\{mark}(\d\d?|\d{{4,}}))") for mark in ".,"}
_MAX_NUMBER_LENGTH = 60
type IsPlausible = Callable[[Row, float, str | None], bool]  # takes the row, a value and the unit in its cell


def split_number_and_unit(cell: str) -> tuple[str, str | None]:
    """Return a cell's number text and its unit. If it has no known unit, return the whole cell and None.

    >>> tuple(map(split_number_and_unit, ["0,15 L/s", "±10%", "1 080", "20x2"]))
    (('0,15', 'l/s'), ('10', '%'), ('1 080', None), ('20x2', None))
    """
    if isinstance(cell, NumericCell):
        unit = parse_unit(cell.suffix) if cell.suffix else None
        if (unit or not cell.suffix) and cell.prefix in ("", "±", "+/-", "Ø", "ø"):
            return cell, unit
        return str(cell), None
    match = _WITH_UNIT.fullmatch(cell) if len(cell) <= _MAX_NUMBER_LENGTH else None
    if match and (not match[2] or parse_unit(match[2])):
        return match[1].strip(), parse_unit(match[2]) if match[2] else None
    return cell, None


def parse_possible_values(cell: str) -> list[float]:
    """Return the cell's possible values: none, one, or for an ambiguous mark the fraction and the integer."""
    number = split_number_and_unit(cell)[0]
    if isinstance(number, NumericCell):
        return [number.value]
    if mark := find_ambiguous_mark(number):
        return [float(number.replace(mark, ".")), float(number.replace(mark, ""))]
    try:
        return [parse_number(number)] if number[-1:].isdigit() else []
    except ValueError:
        return []


class NumberParser:
    """A number parser that resolves each column's ambiguous marks once.

    It tries the user's choice, the column's other numbers, the plausibility of each interpretation, and then the other
    columns. If all of these fail, the cell is rejected.
    """

    def __init__(
        self,
        rows: list[Row],
        columns: Iterable[int],
        separator: str,
        decimal_mark: str | None,
        diagnostics: Diagnostics,
        format_location: Callable[[Row, int], str],
    ) -> None:
        self._rows, self._separator, self._decimal_mark = rows, separator, decimal_mark
        self._diagnostics, self._format_location = diagnostics, format_location
        self._observed_marks = {n: self._find_decimal_marks(n) for n in columns}
        self._is_decimal_cache: dict[tuple[int, str], bool | None] = {}

    def _get_text_cells(self, n: int) -> list[tuple[Row, str, str | None]]:
        return [
            (row, *split_number_and_unit(cell))
            for row in self._rows
            if (cell := row.get_cell(n)) and not isinstance(cell, NumericCell)
        ]

    def _find_decimal_marks(self, n: int) -> set[str]:
        numbers = {number for _, number, _ in self._get_text_cells(n) if len(number) <= _MAX_NUMBER_LENGTH}
        return {mark for mark, pattern in _SHOWS_DECIMALS.items() if any(map(pattern.fullmatch, numbers))}

    def parse_cell(self, cell: str, n: int, is_plausible: IsPlausible) -> tuple[float, str | None]:
        """Return the value and the unit of `cell`, which is in column `n`. Raises ValueError."""
        number, unit = split_number_and_unit(cell)
        if isinstance(number, NumericCell):
            return number.value, unit
        if not (mark := find_ambiguous_mark(number)):
            return parse_number(number), unit
        if (n, mark) not in self._is_decimal_cache:
            self._is_decimal_cache[n, mark] = self._is_decimal(n, mark, is_plausible)
        if (is_decimal := self._is_decimal_cache[n, mark]) is None:
            try:
                parse_number(number, None)
            except ValueError as error:
                raise ValueError(f"{error} {tr('Or choose the decimal mark.')}") from None
        return float(number.replace(mark, "." if is_decimal else "")), unit

    def format_unambiguous_cell(self, cell: str, n: int) -> str:
        """Return an already parsed `cell` as text that has the same value without the rest of its file."""
        number, unit = split_number_and_unit(cell)
        if isinstance(number, NumericCell):
            return f"{format_unambiguous(number.value)} {unit or ''}".strip()
        mark = find_ambiguous_mark(number)
        if not mark or self._is_decimal_cache.get((n, mark)) is None:
            return cell
        return cell.replace(number, f"{number}0" if self._is_decimal_cache[n, mark] else number.replace(mark, ""))

    def _is_decimal(self, n: int, mark: str, is_plausible: IsPlausible) -> bool | None:
        if self._decimal_mark or len(self._observed_marks.get(n, ())) == 1:
            return mark == (self._decimal_mark or min(self._observed_marks[n]))
        observed_marks = set[str]().union(*self._observed_marks.values())
        default = (
            mark in observed_marks
            if len(observed_marks) == 1
            else True
            if (self._separator, mark) == (",", ".")
            else None
        )
        cells = [
            (row, number, unit) for row, number, unit in self._get_text_cells(n) if find_ambiguous_mark(number) == mark
        ]
        possible = [
            is_decimal
            for is_decimal, replacement in ((True, "."), (False, ""))
            if all(is_plausible(row, float(number.replace(mark, replacement)), unit) for row, number, unit in cells)
        ]
        # A semicolon separator implies a decimal comma, so reading a comma as a thousands separator needs evidence.
        is_unlikely = possible == [False] and (self._separator, mark) == (";", ",") and default is not False
        if len(possible) != 1 or possible[0] == default or is_unlikely or not cells:
            return default
        row, number, _ = cells[0]
        if possible[0]:
            message = tr(
                "'{text}' and the like were read with a decimal mark, as nothing else is plausible.", text=number
            )
        else:
            message = tr(
                "'{text}' and the like were read as thousands, as a decimal mark is not plausible.", text=number
            )
        self._diagnostics.add_note(NoteCode.ASSUMED, message, self._format_location(row, n))
        return possible[0]
