"""Reading of .xlsx workbooks."""

import datetime
import io
import posixpath
import re
import warnings
import zipfile
from contextlib import closing
from typing import Any

from defusedxml import ElementTree

from fieldapp.spreadsheets.readers.cells import (
    DATE_PREFIX,
    MAX_COLUMNS,
    UNCOMPUTED,
    CellBudget,
    MergedRange,
    Sheet,
    to_column_index,
)
from fieldapp.spreadsheets.readers.number_format import format_number_cell, format_text_cell

CELL_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d{1,7})")
_MAX_ROW_NUMBER = 2**20  # the limit of the format
# Excel writes a control character as _xHHHH_, and openpyxl leaves it so. The group is a line break.
_ESCAPED_CONTROL = re.compile(r"(_x000D_(?:\r?\n|_x000A_)?|_x000[AB]_)|_x00[01][0-9A-F]_")


def read_relationships(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """Return (type, path) by relationship id for each part that `part` refers to. The package itself is the part ''."""
    directory, name = posixpath.split(part)
    return {
        link.get("Id", ""): (
            link.get("Type", "").rpartition("/")[2],
            posixpath.normpath(posixpath.join("/", directory, link.get("Target", ""))).lstrip("/"),
        )
        for link in ElementTree.fromstring(archive.read(posixpath.join(directory, "_rels", f"{name}.rels")))
    }


def find_workbook_part(archive: zipfile.ZipFile) -> str:
    return dict(read_relationships(archive, "").values())["officeDocument"]


def find_sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return each sheet's path in the archive, by sheet name."""
    links = read_relationships(archive, book := find_workbook_part(archive))
    return {
        sheet.get("name", ""): links[link][1]
        for sheet in ElementTree.fromstring(archive.read(book)).iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and link in links
    }


def read_xlsx(data: bytes, max_rows: int) -> list[Sheet]:
    """Return the sheets. The file is streamed, because openpyxl otherwise creates an object for every cell of a merged
    range.
    """
    from openpyxl import load_workbook  # slow to load

    sheets, budget = [], CellBudget()
    with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        parts = find_sheet_parts(archive)
        with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
            for source in book.worksheets:
                sheets.append(sheet := Sheet(source.title, hidden=source.sheet_state != "visible"))
                if not sheet.hidden:
                    _read_cells(source, sheet, _Layout(archive, parts[sheet.name], sheet), budget, max_rows)
    return sheets


class _Layout:
    """The sheet metadata that openpyxl's streaming mode omits. Merged ranges and hidden columns are set on `sheet`."""

    def __init__(self, archive: zipfile.ZipFile, part: str, sheet: Sheet) -> None:
        self.hidden_rows: set[int] = set()
        self.uncomputed: set[tuple[int, int]] = set()
        number = 0
        with archive.open(part) as stream:
            for _, element in ElementTree.iterparse(stream):
                tag = element.tag.rpartition("}")[2]
                if tag == "row":
                    number = int(float(element.get("r", number + 1)))
                    if number > _MAX_ROW_NUMBER:
                        raise ValueError(number)
                    self._read_row(element, number)
                    element.clear()
                elif tag == "col" and _is_hidden(element, "width"):
                    first, last = int(element.get("min", 1)), min(int(element.get("max", 1)), MAX_COLUMNS)
                    sheet.hidden_columns.update(range(max(first, 1) - 1, last))
                elif tag == "mergeCell" and len(ends := CELL_REFERENCE.findall(element.get("ref", ""))) == 2:
                    (left, top), (right, bottom) = ends
                    sheet.merges.append(
                        MergedRange(int(top), to_column_index(left), int(bottom), to_column_index(right))
                    )

    def _read_row(self, row: Any, number: int) -> None:
        if _is_hidden(row, "ht"):
            self.hidden_rows.add(number)
        column = -1
        for cell in row:
            column = to_column_index(match[1]) if (match := CELL_REFERENCE.match(cell.get("r", ""))) else column + 1
            if any(part.tag.endswith("}f") for part in cell) and cell.get("t") != "str":
                self.uncomputed.add((number, column))


def _is_hidden(element: Any, size: str) -> bool:
    return element.get("hidden") in ("1", "true") or float(element.get(size, 1)) == 0


def _read_cells(source: Any, sheet: Sheet, layout: _Layout, budget: CellBudget, max_rows: int) -> None:
    source.reset_dimensions()  # many programs write wrong ones
    for number, cells in enumerate(source.rows, start=1):
        budget.consume_cells(len(cells) or 0.1)
        texts = [
            _read_cell_text(cell) if cell.value is not None else UNCOMPUTED * ((number, n) in layout.uncomputed)
            for n, cell in enumerate(cells[:MAX_COLUMNS])
        ]
        struck = [n for n, text in enumerate(texts) if text and cells[n].font and cells[n].font.strike]
        sheet.add_row(number, texts, number in layout.hidden_rows, struck)
        if len(sheet.rows) > max_rows:
            break


def _read_cell_text(cell: Any) -> str:
    value, number_format = cell.value, cell.number_format or ""
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return f"{DATE_PREFIX}{value}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return format_number_cell(float(value), number_format)
    return format_text_cell(_ESCAPED_CONTROL.sub(_unescape_control, str(value)), number_format)


def _unescape_control(escape: re.Match[str]) -> str:
    return "\n" if escape[1] else "\t" if escape[0] == "_x0009_" else " "
