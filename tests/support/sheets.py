"""Writers for tables in each file format, with number formats, merged cells, and hidden or struck-out rows."""

import csv
import io
from dataclasses import dataclass, field
from pathlib import Path

import odfdo
import pytest
import xlwt
from openpyxl import Workbook
from openpyxl.styles import Font

from fieldapp.errors import InputError
from fieldapp.spreadsheets.building_source import parse_draft
from fieldapp.spreadsheets.readers.cells import to_column_letters

CASES = Path(__file__).parent.parent / "fixtures" / "tables"
HEADINGS = ["riser", "design flow [l/h]", "valve"]
FOUR_RISERS = [
    ["R1", 540, "STAD PN20 DN20"],
    ["R2", 720, "STAD PN20 DN20"],
    ["R3", 1080, "STAD PN20 DN25"],
    ["R4", 1260, "STAD PN20 DN25"],
]


@dataclass(frozen=True)
class FormattedCell:
    """A cell value with the number format `code`. `display_text` is what a spreadsheet displays for it."""

    value: float
    code: str
    display_text: str


@dataclass
class SheetSpec:
    """The content of one sheet. Rows are 1-based and columns 0-based. A merge is (top, left, bottom, right)."""

    rows: list
    name: str = "Sheet1"
    merges: list = field(default_factory=list)
    hidden_rows: tuple = ()
    struck_rows: tuple = ()
    hidden_columns: tuple = ()
    hidden: bool = False

    def list_cells(self):
        rows = enumerate(self.rows, start=1)
        return [(r, c, cell) for r, row in rows for c, cell in enumerate(row) if cell not in (None, "")]


def to_csv(page, separator=";", encoding="utf-8", decimal="."):
    def format_cell(cell):
        cell = cell.display_text if isinstance(cell, FormattedCell) else cell
        return f"{cell:g}".replace(".", decimal) if isinstance(cell, int | float) else cell

    csv.writer(output := io.StringIO(), delimiter=separator).writerows([map(format_cell, row) for row in page.rows])
    return output.getvalue().encode(encoding)


def to_xlsx(*pages):
    book, output = Workbook(), io.BytesIO()
    book.remove(book.active)
    for page in pages:
        sheet = book.create_sheet(page.name)
        sheet.sheet_state = "hidden" if page.hidden else "visible"
        for r, c, value in page.list_cells():
            cell = sheet.cell(r, c + 1, getattr(value, "value", value))
            if isinstance(value, FormattedCell):
                cell.number_format = value.code
            if r in page.struck_rows:
                cell.font = Font(strike=True)
        for top, left, bottom, right in page.merges:
            sheet.merge_cells(f"{to_column_letters(left)}{top}:{to_column_letters(right)}{bottom}")
        for r in page.hidden_rows:
            sheet.row_dimensions[r].hidden = True
        for c in page.hidden_columns:
            sheet.column_dimensions[to_column_letters(c)].hidden = True
    book.save(output)
    return output.getvalue()


def to_xls(*pages):
    book, output = xlwt.Workbook(style_compression=2), io.BytesIO()
    for page in pages:
        sheet = book.add_sheet(page.name, cell_overwrite_ok=True)
        sheet.visibility = int(page.hidden)
        for top, left, bottom, right in page.merges:
            sheet.merge(top - 1, bottom - 1, left, right)
        for r, c, value in page.list_cells():
            style = xlwt.easyxf("font: struck_out on" * (r in page.struck_rows), getattr(value, "code", None))
            sheet.write(r - 1, c, getattr(value, "value", value), style)
        for r in page.hidden_rows:
            sheet.row(r - 1).hidden = True
        for c in page.hidden_columns:
            sheet.col(c).hidden = True
    book.save(output)
    return output.getvalue()


def to_ods(*pages):
    document, output = odfdo.Document("spreadsheet"), io.BytesIO()
    document.body.clear()
    for name, family, properties in (
        ("struck", "table-cell", '<style:text-properties style:text-line-through-style="solid"/>'),
        ("unseen", "table", '<style:table-properties table:display="false"/>'),
    ):
        style = f'<style:style style:name="{name}" style:family="{family}">{properties}</style:style>'
        document.insert_style(odfdo.Element.from_tag(style), automatic=True)
    for page in pages:
        table = odfdo.Table(page.name, style="unseen" if page.hidden else None)
        for r, c, value in page.list_cells():
            kind = "percentage" if "%" in getattr(value, "code", "") else None
            style = "struck" if r in page.struck_rows else None
            cell = odfdo.Cell(getattr(value, "value", value), getattr(value, "display_text", None), kind, style=style)
            table.set_cell((c, r - 1), cell)
        for top, left, bottom, right in page.merges:
            table.set_span((left, top - 1, right, bottom - 1))
        for r in page.hidden_rows:
            (row := table.get_row(r - 1)).set_attribute("table:visibility", "filter")
            table.set_row(r - 1, row)
        for c in page.hidden_columns:
            (column := table.get_column(c)).set_attribute("table:visibility", "collapse")
            table.set_column(c, column)
        document.body.append(table)
    document.save(output)
    return output.getvalue()


WORKBOOK_WRITERS = {"xlsx": to_xlsx, "xls": to_xls, "ods": to_ods}


def import_table(content, **options):
    """Return the draft imported from `content`: a file's bytes, its text, or a list of rows."""
    content = to_csv(SheetSpec(content)) if isinstance(content, list) else content
    return parse_draft(content.encode() if isinstance(content, str) else content, options, {}, "table.csv")


def get_riser_rows(draft):
    """Return [name, design flow, valve type] for each riser of `draft`."""
    sections = (section for section in draft.document["sections"] if "design_flow_lph" in section)
    return [[s["id"], round(s["design_flow_lph"], 6), s["valve"]["type"]] for s in sections]


def get_note_text(source, code=None):
    return "\n".join(note.message for note in source.notes if code in (None, note.code))


def get_import_error(content, **options):
    with pytest.raises(InputError) as exc_info:
        import_table(content, **options)
    return str(exc_info.value)
