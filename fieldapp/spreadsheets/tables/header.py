"""Detection of a sheet's header rows, and assembly of each column's full heading."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fieldapp.buildings.keywords import fold_text
from fieldapp.parsing.units import FLOW_UNITS
from fieldapp.spreadsheets.readers.cells import DATE_PREFIX, MAX_COLUMNS, Row, Sheet
from fieldapp.spreadsheets.tables.numbers import parse_possible_values
from fieldapp.spreadsheets.tables.vocabulary import Heading, parse_unit, split_heading

MAX_TITLE_ROWS, MAX_HEADING_ROWS = 60, 4
type HeadingParts = tuple[str, ...]  # a column's headings from the top down, such as ("Design", "Flow", "l/s")
type Headings = list[Heading | None]


@dataclass(frozen=True)
class TableKind:
    """The callbacks and the row limit with which one kind of table is detected."""

    parse_heading: Callable[..., Heading | None]  # takes a column's heading parts
    is_qualifier: Callable[[str], bool]  # whether a text, such as Design, spans several columns
    is_complete: Callable[[Headings], bool]  # whether all required columns are present
    is_data: Callable[[Row, Headings], bool]  # whether the row is certainly data under these headings
    max_rows: int

    def count_known_headings(self, row: Row) -> int:
        """Return the number of recognized headings in `row`. Bare units do not count, so a row of units is not a
        header.
        """
        return sum(bool(cell) and not parse_unit(cell) and self.parse_heading(cell) is not None for cell in row.cells)

    def score_rows(self, rows: list[Row]) -> tuple[int, int]:
        """Return (maximum recognized headings in a row, 0) if that is at least 2, otherwise (0, maximum non-empty
        cells).
        """
        top = rows[:MAX_TITLE_ROWS]
        max_known = max(map(self.count_known_headings, top), default=0)
        return (max_known, 0) if max_known >= 2 else (0, max((sum(map(bool, row.cells)) for row in top), default=0))


def has_numbers(row: Row) -> bool:
    return any(cell.startswith(DATE_PREFIX) or parse_possible_values(cell) for cell in row.cells if cell)


def compute_fingerprint(rows: Sequence[Row]) -> str:
    """Return a hash that is equal for files with the same headings in the same columns."""
    text = "\n".join("\t".join("".join(fold_text(cell).split()) for cell in row.cells) for row in rows)
    return hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()


def find_header(sheet: Sheet, kind: TableKind) -> range:
    """Return the header's indices in `sheet.rows`: the first complete header, else the best recognized, else the widest
    row.
    """
    top = sheet.rows[:MAX_TITLE_ROWS]
    known_counts = [kind.count_known_headings(row) for row in top]
    for n, count in enumerate(known_counts):
        if (
            count
            and not has_numbers(top[n])
            and sum(cell.endswith(":") for cell in top[n].cells) * 2 != len(top[n].cells)
        ):
            header = expand_header(sheet, n, kind)
            if kind.is_complete([kind.parse_heading(*parts) for parts in assemble_headings(sheet, header, kind)]):
                return header
    if not top:
        return range(0)
    if max(known_counts) >= 2:
        return expand_header(sheet, known_counts.index(max(known_counts)), kind)
    widths = [sum(map(bool, row.cells)) for row in top]
    return range(widest := widths.index(max(widths)), widest + 1)


def expand_header(sheet: Sheet, anchor: int, kind: TableKind, min_index: int = 0) -> range:
    """Return the indices of the header row `anchor`, with the group row above it and the unit rows below it."""
    rows, first, last = sheet.rows, anchor, anchor
    if anchor > min_index and rows[anchor - 1].number + 1 == rows[anchor].number:
        first -= _is_group_row(rows[anchor - 1], rows[anchor], kind)
    while last + 1 < min(len(rows), first + MAX_HEADING_ROWS) and _is_header_continuation(
        rows[last + 1], rows[anchor], kind
    ):
        last += 1
    return range(first, last + 1)


def _find_first_filled(row: Row) -> int:
    return next(n for n, cell in enumerate(row.cells) if cell)


def _is_group_row(row: Row, below: Row, kind: TableKind) -> bool:
    cells = [cell for cell in row.cells if cell]
    is_title = (
        len(cells) == 1
        and _find_first_filled(row) <= _find_first_filled(below)
        and below.get_cell(_find_first_filled(row) + 1) != ""
    )
    # A label and its value without a colon, such as Project and its name.
    is_label = (
        len(cells) == 2
        and _find_first_filled(row) <= _find_first_filled(below)
        and row.get_cell(_find_first_filled(row) + 1) == cells[1]
    )
    if is_title or (is_label and not all(map(kind.is_qualifier, cells[1:])) and kind.count_known_headings(row) < 2):
        return False
    if has_numbers(row) or any(cell.endswith(":") for cell in cells):
        return False
    return any(kind.is_qualifier(cell) for cell in cells) or 2 * kind.count_known_headings(row) >= len(cells)


def _is_header_continuation(row: Row, anchor: Row, kind: TableKind) -> bool:
    cells = [cell for cell in row.cells if cell]
    if has_numbers(row) or row.cells == anchor.cells:
        return False
    matches = [
        parse_unit(cell) is not None or kind.is_qualifier(cell) or bool(kind.parse_heading(cell)) for cell in cells
    ]
    # A text under the first heading is a name or a section's title, unless the rest of its row is all headings.
    if _find_first_filled(row) <= _find_first_filled(anchor) and split_heading(cells[0])[1] not in (*FLOW_UNITS, "kW"):
        return len(cells) > 1 and all(matches) and any(cell not in "-–" for cell in cells[1:])
    return 2 * sum(matches) >= len(cells) or any(parse_unit(cell) for cell in cells)


def assemble_headings(sheet: Sheet, header: range, kind: TableKind) -> list[HeadingParts]:
    """Return each column's heading parts. A group heading covers its merged range, or else extends to the next
    heading.
    """
    rows = sheet.rows[header.start : header.stop]
    width = max((len(row.cells) for row in rows), default=0)
    levels = []
    for row_index, row in enumerate(rows):
        cells, lower_rows = [row.get_cell(n) for n in range(width)], rows[row_index + 1 :]
        merges = {m.left: m for m in sheet.merges if m.top == row.number and m.left < width}
        for n in (n for n, cell in enumerate(row.cells) if cell and lower_rows):
            end = min(merges[n].right + 1, width, MAX_COLUMNS) if n in merges else width
            if n not in merges and not any(below.get_cell(n) for below in lower_rows):
                continue
            for neighbour_index in range(n + 1, end):
                lower_cell = next(
                    (below.get_cell(neighbour_index) for below in lower_rows if below.get_cell(neighbour_index)), ""
                )
                is_group = n in merges or kind.is_qualifier(row.cells[n]) or kind.is_qualifier(lower_cell)
                if (
                    row.get_cell(neighbour_index)
                    or not lower_cell
                    or (not is_group and parse_unit(lower_cell) is not None)
                ):
                    break
                cells[neighbour_index] = row.cells[n]
        levels.append(cells)
    return [tuple(" ".join(cell.split()) for cell in column if cell) for column in zip(*levels, strict=True)]
