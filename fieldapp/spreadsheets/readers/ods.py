"""Reading of OpenDocument spreadsheets with odfdo. Repeated rows and cells are not expanded beyond the size limits."""

import io
import re
from typing import Any

from odfdo import Document

from fieldapp.spreadsheets.readers.cells import DATE_PREFIX, MAX_COLUMNS, UNCOMPUTED, CellBudget, MergedRange, Sheet
from fieldapp.spreadsheets.readers.number_format import format_number_cell

_DISPLAYED_NUMBER = re.compile(r"(\D*?)-?(\d[\d\s.,']*?)(\s*(?:[^\d\s.,'].*)?)", re.DOTALL)
_DURATION = re.compile(r"PT(\d+)H(\d+)M(\d+).*")


def read_ods(data: bytes, max_rows: int) -> list[Sheet]:
    document, sheets, budget = Document(io.BytesIO(data)), [], CellBudget()
    parts = [document.content, *([document.styles] if "styles.xml" in document.get_parts() else [])]
    styles = [style for part in parts for style in part.get_elements("//style:style")]
    struck_styles = _find_styles_with(styles, "style:text-properties[@style:text-line-through-style!='none']")
    hidden_styles = _find_styles_with(styles, "style:table-properties[@table:display='false']")
    for table in document.body.get_elements("table:table"):
        attributes = table.attributes
        sheets.append(
            sheet := Sheet(attributes.get("table:name", ""), hidden=attributes.get("table:style-name") in hidden_styles)
        )
        if not sheet.hidden:
            _read_rows(table, sheet, struck_styles, budget, max_rows)
    return sheets


def _find_styles_with(styles: list[Any], properties: str) -> set[str]:
    matching_names = {style.attributes.get("style:name") for style in styles if style.get_elements(properties)}
    children = (
        style.attributes for style in styles if style.attributes.get("style:parent-style-name") in matching_names
    )
    return (matching_names | {child.get("style:name") for child in children}) - {None}


def _get_count_attribute(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes.get(f"table:number-{name}", 1)), 1)


def _is_hidden(attributes: dict[str, str]) -> bool:
    return attributes.get("table:visibility", "visible") != "visible"


def _read_rows(table: Any, sheet: Sheet, struck_styles: set[str], budget: CellBudget, max_rows: int) -> None:
    columns: list[dict[str, str]] = []
    for column in table.get_elements("descendant::table:table-column"):
        columns += [column.attributes] * min(
            _get_count_attribute(column.attributes, "columns-repeated"), MAX_COLUMNS - len(columns)
        )
    sheet.hidden_columns = {n for n, column in enumerate(columns) if _is_hidden(column)}
    defaults = {n: column.get("table:default-cell-style-name") for n, column in enumerate(columns)}
    number = 1
    for row in table.get_elements("descendant::table:table-row"):
        texts, struck_indices, row_attributes = list[str](), list[int](), row.attributes
        for cell in row.children:
            cell_attributes, n = cell.attributes, len(texts)
            texts += [_read_cell_text(cell, cell_attributes)] * min(
                _get_count_attribute(cell_attributes, "columns-repeated"), MAX_COLUMNS - n
            )
            struck_indices += [
                c
                for c in range(n, len(texts))
                if cell_attributes.get("table:style-name", defaults.get(c)) in struck_styles
            ]
            row_span, column_span = (
                _get_count_attribute(cell_attributes, "rows-spanned"),
                _get_count_attribute(cell_attributes, "columns-spanned"),
            )
            if row_span + column_span > 2:
                sheet.merges.append(MergedRange(number, n, number + row_span - 1, n + column_span - 1))
        repeats, filled_count = _get_count_attribute(row_attributes, "rows-repeated"), sum(map(bool, texts))
        for n in range(min(repeats, max_rows + 1) if filled_count else 0):
            budget.consume_cells(filled_count)
            sheet.add_row(number + n, texts, _is_hidden(row_attributes), struck_indices)
        number += repeats
        if len(sheet.rows) > max_rows:
            break


def _read_cell_text(cell: Any, attributes: dict[str, str]) -> str:
    displayed_text = "\n".join(paragraph.inner_text for paragraph in cell.children if paragraph.tag == "text:p")
    kind = attributes.get("office:value-type")
    if kind == "date":
        return DATE_PREFIX + attributes["office:date-value"].replace("T", " ")
    if kind == "time" and (time := _DURATION.fullmatch(attributes["office:time-value"])):
        return DATE_PREFIX + ":".join(time.groups())
    if kind in ("float", "percentage", "currency") and not displayed_text.startswith(("#", "Err:")):
        return _infer_number_cell(float(attributes["office:value"]), displayed_text, kind == "percentage")
    return displayed_text or (
        UNCOMPUTED if "table:formula" in attributes and not kind else attributes.get("office:string-value", "")
    )


def _infer_number_cell(value: float, displayed_text: str, is_percentage: bool) -> str:
    """Return the cell for `value`, with its number format inferred from `displayed_text`."""
    if is_percentage:
        return format_number_cell(value, "0%")
    match = _DISPLAYED_NUMBER.fullmatch(displayed_text[:100])
    if not match or re.match(r"[eE][+-]\d", match[3]):
        return format_number_cell(value, "")
    if re.match(r"[/-]\d", match[3]):
        return displayed_text  # a fraction, or a name such as 01-02
    integer_part, _, decimals = match[2].replace(",", ".").partition(".")
    digits = "0" * len(integer_part) + ("." + "0" * len(decimals) if decimals else "")
    is_plain = integer_part.isdigit() and (decimals.isdigit() or not decimals)
    if (
        is_plain
        and value
        and abs(float(f"{integer_part}.{decimals}") * 1000 / value - 1) < 0.1
        and match[3].strip()[:1] == "k"
    ):
        digits += ","  # shown in thousands, as W are in kW
    elif not is_plain or float(f"{integer_part}.{decimals}") != abs(value):
        digits = "#"
    prefix, suffix = ("".join(f"\\{c}" for c in part) for part in (match[1], match[3]))
    return format_number_cell(value, prefix + digits + suffix)
