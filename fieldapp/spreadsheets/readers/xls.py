"""Reading of Excel 97 to 2003 workbooks with xlrd, including number formats and hidden rows."""

import io
from typing import Any

import xlrd

from fieldapp.spreadsheets.readers.cells import DATE_PREFIX, MAX_COLUMNS, CellBudget, MergedRange, Sheet
from fieldapp.spreadsheets.readers.number_format import format_number_cell, format_text_cell


def read_xls(data: bytes, max_rows: int) -> list[Sheet]:
    sheets, budget = [], CellBudget()
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    for source in book.sheets():
        sheets.append(sheet := Sheet(source.name, hidden=bool(source.visibility)))
        sheet.merges = [
            MergedRange(top + 1, left, bottom, right - 1) for top, bottom, left, right in source.merged_cells
        ]
        sheet.hidden_columns = {n for n, info in source.colinfo_map.items() if info.hidden or not info.width}
        for n in range(0 if sheet.hidden else source.nrows):
            cells, info = source.row(n)[:MAX_COLUMNS], source.rowinfo_map.get(n)
            budget.consume_cells(len(cells) or 0.1)
            styles = [book.xf_list[cell.xf_index] for cell in cells]
            texts = [_read_cell_text(cell, style, book) for cell, style in zip(cells, styles, strict=True)]
            struck = [c for c, style in enumerate(styles) if book.font_list[style.font_index].struck_out]
            sheet.add_row(n + 1, texts, bool(info and (info.hidden or not info.height)), struck)
            if len(sheet.rows) > max_rows:
                break
    return sheets


def _read_cell_text(cell: Any, style: Any, book: Any) -> str:
    format_record = book.format_map.get(style.format_key)
    number_format = (format_record and format_record.format_str) or ""
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return format_number_cell(cell.value, number_format)
    if cell.ctype == xlrd.XL_CELL_DATE:
        timestamp = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return f"{DATE_PREFIX}{timestamp.time() if cell.value < 1 else timestamp}"
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    return format_text_cell(str(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value), number_format)
