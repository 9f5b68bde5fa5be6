"""The editor's view model of a table: its cells, with the parsing status of each row and column."""

import re
from dataclasses import dataclass

from fieldapp.errors import InputError
from fieldapp.messages.language import tr
from fieldapp.server.pages.editor_form import to_input_value
from fieldapp.spreadsheets.readers.cells import MAX_COLUMNS, Row, to_column_letters
from fieldapp.spreadsheets.risers.headings import format_canonical_heading
from fieldapp.spreadsheets.risers.table import RiserTable
from fieldapp.spreadsheets.tables.choices import deserialize_choices
from fieldapp.spreadsheets.tables.diagnostics import NoteCode

_LOCATION_PATTERN = re.compile(r"(?:sheet '.*?', )?row \d+(?:, column [A-Z]+)?")
_SPARE_ROW_COUNT, _INITIAL_ROW_COUNT = 3, 8  # blank rows let the table grow without JavaScript


@dataclass(frozen=True)
class CellView:
    text: str
    is_invalid: bool
    classes: str


@dataclass(frozen=True)
class RowView:
    number: int
    cells: list[CellView]
    id: str = ""  # set only for rows of an uploaded file
    sheet: str = ""  # set on the first row of each sheet, if there are several
    mark: str = ""
    classes: str = ""
    skipped: bool | None = None  # None if the row cannot be skipped


class SheetView:
    def __init__(self, table: RiserTable, error: InputError | None, *, is_from_file: bool) -> None:
        self._table, self._is_from_file, self._choices = table, is_from_file, deserialize_choices(table.choice_options)
        self._invalid_locations = _extract_locations([issue.where for issue in error.mistakes] if error else [])
        self._queried_locations = _extract_locations(
            [note.where for note in table.diagnostics.notes if note.code == NoteCode.QUERIED]
        )
        first_columns, sheets = table.columns[0], table.structure.sheets
        self.headings = [
            parsed_heading
            or (format_canonical_heading(first_columns.headings[n]) if n in first_columns.block.user_mapped else "")
            for n, parsed_heading in enumerate(table.get_canonical_headings())
        ]
        rows = [row for sheet in sheets for row in sheet.rows]
        width = min(max([len(self.headings), *(len(row.cells) for row in rows)]) + 1, MAX_COLUMNS)
        self.headings += [""] * (width - len(self.headings))
        self.letters = [to_column_letters(n) for n in range(width)]
        self.invalid_columns = {
            n for n in range(width) if first_columns.block.format_heading_location(n) in self._invalid_locations
        }
        self.sheet_names = [sheet.name.strip() for sheet in table.sheets if not sheet.hidden and sheet.rows]
        self.header = "-".join(
            dict.fromkeys(str(row.number) for row in first_columns.block.header[:1] + first_columns.block.header[-1:])
        )
        self.has_hidden, self.has_struck = any(row.hidden for row in rows), any(row.struck for row in rows)
        self._parsed_columns = {
            row.key: set(candidate.indices.values()) for candidate in table.columns for row in candidate.block.rows
        }
        self._header_row_keys = {row.key for candidate in table.columns for row in candidate.block.header}
        self.rows = [
            self._build_row_view(
                row, next(n for n, candidate in enumerate(table.sheets) if candidate is sheet), row is sheet.rows[0]
            )
            for sheet in sheets
            for row in sheet.rows
        ]
        last_row_number, empty_cells = rows[-1].number if rows else 0, [CellView("", False, "")] * width
        self.rows += [
            RowView(last_row_number + 1 + n, empty_cells)
            for n in range(_SPARE_ROW_COUNT if rows else _INITIAL_ROW_COUNT)
        ]

    def _build_row_view(self, row: Row, sheet_index: int, is_first: bool) -> RowView:
        ledger = self._table.diagnostics
        row_status, row_location, parsed_columns = (
            ledger.rows.get(row.key),
            ledger.format_location(row),
            self._parsed_columns.get(row.key),
        )
        cells = []
        for n in range(len(self.headings)):
            cell_location, is_unread = (
                ledger.format_location(row, n),
                bool(row.get_cell(n)) and parsed_columns is not None and n not in parsed_columns,
            )
            states = {
                "queried": cell_location in self._queried_locations,
                "struck": n in row.struck,
                "unread": is_unread,
            }
            cells.append(
                CellView(
                    to_input_value(row.get_cell(n)), cell_location in self._invalid_locations, _join_css_classes(states)
                )
            )
        status_labels = (
            [row_status.label if row_status.is_used else tr("left out: {why}", why=row_status.label)]
            if row_status
            else []
        )
        if row.hidden and (not row_status or row_status.is_used):
            status_labels.append(tr("hidden"))
        if row.struck and (not row_status or row_status.is_used):
            status_labels.append(tr("struck out"))
        is_skipped, is_heading = self._choices.should_skip(*row.key), row.key in self._header_row_keys
        states = {
            "left-out": bool(row_status and not row_status.is_used),
            "headings": is_heading,
            "wrong": row_location in self._invalid_locations,
        }
        return RowView(
            number=row.number,
            cells=cells,
            id=f"{sheet_index}:{row.number}" if self._is_from_file else "",
            sheet=row.sheet if is_first and ledger.includes_sheet_names else "",
            mark=", ".join(status_labels),
            classes=_join_css_classes(states | {"wrong": states["wrong"] and not is_heading}),
            skipped=is_skipped
            if self._is_from_file
            and (is_skipped or (parsed_columns is not None and (not row_status or row_status.is_used)))
            else None,
        )


def _extract_locations(locations: list[str]) -> set[str]:
    return {match[0] for location in locations if (match := _LOCATION_PATTERN.match(location))}


def _join_css_classes(states: dict[str, bool]) -> str:
    return " ".join(name for name, is_active in states.items() if is_active)
