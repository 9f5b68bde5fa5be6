"""Copying sheets of any format into a new .xlsx workbook, preserving cell positions."""

import io
import re

from fieldapp.spreadsheets.readers.cells import DATE_PREFIX, NumericCell, Sheet
from fieldapp.spreadsheets.write_back.xlsx_patch import NOT_IN_XML

_PLAIN_NUMBER = re.compile(r"(0|[1-9]\d{0,8})([.,]\d?[1-9])?")  # round-trips unchanged, even as a name


def convert_to_xlsx(sheets: list[Sheet]) -> tuple[bytes, dict[str, str]]:
    """Return the workbook's content and a map from old to new sheet names, because .xlsx restricts names."""
    from openpyxl import Workbook  # slow to load
    from openpyxl.styles import Font

    book, output, names = Workbook(), io.BytesIO(), {}
    book.remove(book.active)
    for sheet in (sheet for sheet in sheets if not sheet.hidden):
        copy = book.create_sheet(re.sub(r"[\\*?:/\[\]']", " ", NOT_IN_XML.sub(" ", sheet.name))[:28].strip() or None)
        names[sheet.name] = copy.title
        for row in sheet.rows:
            copy.row_dimensions[row.number].hidden = row.hidden
            for n, text in ((n, text) for n, text in enumerate(row.cells) if text):
                cell = copy.cell(row.number, n + 1, value := _to_cell_value(text))
                if isinstance(value, str):
                    cell.data_type = "s"
                if n in row.struck:
                    cell.font = Font(strike=True)
    book.save(output)
    return output.getvalue(), names


def _to_cell_value(text: str) -> str | float:
    if isinstance(text, NumericCell):
        return text.value if text == f"{text.value:.15g}" else str(text)
    return (
        float(text.replace(",", "."))
        if _PLAIN_NUMBER.fullmatch(text)
        else NOT_IN_XML.sub(" ", text.removeprefix(DATE_PREFIX))
    )
