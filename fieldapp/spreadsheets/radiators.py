"""Import of a spreadsheet with one radiator per row into a building."""

from collections import defaultdict
from typing import cast

from fieldapp.buildings.connections import normalize_name
from fieldapp.buildings.document import BuildingDocument, RadiatorDocument, ValveTypes
from fieldapp.buildings.keywords import get_vocabulary
from fieldapp.buildings.radiators import find_radiator_valve
from fieldapp.buildings.schema import RadiatorSchema
from fieldapp.buildings.validation import validate_building
from fieldapp.buildings.yaml_export import dump_building_yaml
from fieldapp.errors import InputError, ValidationIssue
from fieldapp.hydraulics.fluid import create_fluid
from fieldapp.messages.errors import build_input_error
from fieldapp.messages.formatting import format_list
from fieldapp.messages.language import gettext_noop, tr
from fieldapp.messages.locations import locate_row
from fieldapp.parsing.document import parse_document
from fieldapp.parsing.fields import flatten_errors, suggest_spelling
from fieldapp.parsing.units import FLOW_UNITS, to_flow
from fieldapp.spreadsheets.readers.cells import Row, get_cell_error
from fieldapp.spreadsheets.readers.reader import read_sheets
from fieldapp.spreadsheets.risers.headings import POWER_UNITS, is_qualifier, parse_heading
from fieldapp.spreadsheets.tables.choices import ALL_SHEETS, Choices
from fieldapp.spreadsheets.tables.diagnostics import REMARK, SHIFTED, TOTAL, Diagnostics, Note, NoteCode
from fieldapp.spreadsheets.tables.header import MAX_TITLE_ROWS, Headings, TableKind
from fieldapp.spreadsheets.tables.numbers import NumberParser, parse_possible_values
from fieldapp.spreadsheets.tables.structure import Block, TableStructure
from fieldapp.spreadsheets.tables.vocabulary import Heading, is_ditto, parse_total_label, split_heading
from fieldapp.units import LPH

MAX_RADIATORS = 10_000
_NUMERIC_COLUMNS = {
    "design_flow": "flow_lph",
    "heat_load": "load_w",
    "supply_temperature": "supply_c",
    "return_temperature": "return_c",
}
_TEXT_COLUMNS = {"radiator": "id", "flat": "flat", "room": "location"}
_KEYS = {"riser": "riser", "valve": "valve", **_TEXT_COLUMNS, **_NUMERIC_COLUMNS}
_UNITS = {
    "design_flow": FLOW_UNITS,
    "heat_load": tuple(POWER_UNITS),
    "supply_temperature": ("°C",),
    "return_temperature": ("°C",),
}
_PLAUSIBLE_RANGES = {"design_flow": (2, 1000), "heat_load": (50, 20_000)}  # l/h and W, to disambiguate 1,200
_FILL_DOWN_COLUMNS = ("riser", "flat")  # an empty cell repeats the value above
type ColumnMap = dict[str, tuple[int, str | None]]  # by meaning: (column index, heading's unit)


def import_radiator_table(
    document: BuildingDocument, data: bytes, firm_types: ValveTypes
) -> tuple[BuildingDocument, list[Note]]:
    """Return the validated building, with the radiators of each section in the table replaced, and the import notes."""
    sheets = read_sheets(data, MAX_RADIATORS + MAX_TITLE_ROWS, _RADIATOR_TABLE.score_rows)
    table = _RadiatorTableParser(document, firm_types)
    blocks = TableStructure(sheets, _RADIATOR_TABLE, Choices(sheet=ALL_SHEETS), table.diagnostics).blocks
    if not _is_complete(blocks[0].headings):
        message = tr("It needs the columns riser, valve, and flow [l/h] or load [W].")
        location = blocks[0].format_heading_location() if blocks[0].header else locate_row(1)
        raise InputError(tr("This is not a table of radiators."), [ValidationIssue(location, message)])
    for block in blocks:
        table.parse_block(block)
    if not table.radiators and not table.diagnostics.issues:
        table.diagnostics.add_error(locate_row(2), tr("There is no radiator below the headings."))
    if table.diagnostics.issues:
        raise build_input_error(tr("The table of radiators"), table.diagnostics.issues)
    sections = [
        s | {"radiators": table.radiators[s["id"]]} if s["id"] in table.radiators else s for s in document["sections"]
    ]
    return validate_building(
        parse_document(dump_building_yaml(document | {"sections": sections})), firm_types
    ), table.diagnostics.notes


def _parse_radiator_heading(*parts: str) -> Heading | None:
    """Parse a heading, trying radiator terms first. Flows, loads, temperatures and sizes use the riser-table terms."""
    names = [name for part in parts if (name := split_heading(part)[0])]
    for start in range(len(names)):
        if meaning := get_vocabulary("radiators").find_meaning(" ".join(names[start:])):
            return Heading(meaning)
    riser_heading = parse_heading(*parts)
    if riser_heading and (
        riser_heading.column in (*_NUMERIC_COLUMNS, "valve_size")
        or (riser_heading.column in ("riser", "valve") and riser_heading.rank >= 0)
    ):
        return riser_heading
    return Heading("valve", rank=riser_heading.rank) if riser_heading and riser_heading.column == "valve" else None


def _map_columns(headings: Headings) -> ColumnMap:
    """Return the column for each meaning. Among duplicates the highest rank wins, and then the leftmost."""
    recognized = [(n, heading) for n, heading in enumerate(headings) if heading]
    return {h.column: (n, h.unit) for n, h in sorted(recognized, key=lambda pair: (pair[1].rank, -pair[0]))}


def _is_complete(headings: Headings) -> bool:
    columns = _map_columns(headings).keys()
    return {"riser", "valve"} <= columns and bool(columns & {"design_flow", "heat_load"})


def _is_data(row: Row, headings: Headings) -> bool:
    cells = {column: row.get_cell(n) for column, (n, _) in _map_columns(headings).items()}
    has_figure = any(parse_possible_values(cells.get(column) or "-") for column in _PLAUSIBLE_RANGES)
    return has_figure and bool(cells.get("valve")) and not parse_possible_values(cells["valve"])


_RADIATOR_TABLE = TableKind(_parse_radiator_heading, is_qualifier, _is_complete, _is_data, MAX_RADIATORS)


class _RadiatorTableParser:
    def __init__(self, document: BuildingDocument, firm_types: ValveTypes) -> None:
        self.diagnostics, self.radiators = Diagnostics(), defaultdict[str, list[RadiatorDocument]](list)
        self._document, self._firm_types, self._schema = document, firm_types, RadiatorSchema()
        self._sections = {normalize_name(section["id"]): section["id"] for section in document["sections"]}
        self._density = create_fluid(**document.get("fluid", {})).density

    def parse_block(self, block: Block) -> None:
        self._block, self._columns_by_meaning = block, _map_columns(block.headings)
        numeric_indices = [n for column, (n, _) in self._columns_by_meaning.items() if column in _NUMERIC_COLUMNS]
        self._numbers = NumberParser(
            block.rows, numeric_indices, block.sheet.separator, None, self.diagnostics, block.format_location
        )
        used_indices = {n for n, _ in self._columns_by_meaning.values()}
        if ignored_titles := [
            block.get_title(n)[:60] for n in range(len(block.parts)) if block.get_title(n) and n not in used_indices
        ]:
            self.diagnostics.add_note(
                NoteCode.LEFT_OUT, tr("These columns were not read: {names}.", names=format_list(ignored_titles, 12))
            )
        above: dict[str, str] = {}
        for row in block.rows:
            if self.diagnostics.is_full:
                break
            cells = {column: row.get_cell(n) for column, (n, _) in self._columns_by_meaning.items()}
            has_figure = cells.get("design_flow") or cells.get("heat_load")
            if not cells["valve"] and any(parse_total_label(cell)[0] for cell in row.cells if cell):
                self.diagnostics.mark_skipped(row, TOTAL)
            elif not cells["valve"] and not has_figure:
                self.diagnostics.mark_skipped(
                    row, gettext_noop("no radiator") if cells.get("radiator") or cells.get("room") else REMARK
                )
                above = self._apply_title_row(row, cells, above)
            elif block.sheet.separator == "," and row.get_cell(extra_index := len(block.parts)):
                self.diagnostics.add_error(
                    block.format_location(row, extra_index), tr(SHIFTED, cell=row.get_cell(extra_index)[:40])
                )
            else:
                if row.hidden or row.struck & used_indices:
                    message = tr("The row is hidden or struck out, and was read all the same.")
                    self.diagnostics.add_note(NoteCode.QUERIED, message, self.diagnostics.format_location(row))
                self._parse_radiator(row, above := self._fill_down(cells, above))

    def _apply_title_row(self, row: Row, cells: dict[str, str], above: dict[str, str]) -> dict[str, str]:
        """Return the fill-down values after a row that names only a riser, in any column, or a flat."""
        title_values = {column: cells[column] for column in _FILL_DOWN_COLUMNS if cells.get(column)}
        first, *others = [cell for cell in row.cells if cell] or [""]
        if not others and normalize_name(first) in self._sections and not cells.get("flat"):
            title_values = {"riser": first}
        return above | self._fill_down({column: title_values.get(column, "") for column in _FILL_DOWN_COLUMNS}, above)

    def _fill_down(self, cells: dict[str, str], above: dict[str, str]) -> dict[str, str]:
        return {
            column: above.get(column, "") if (is_ditto(cell) if cell else column in _FILL_DOWN_COLUMNS) else cell
            for column, cell in cells.items()
        }

    def _add_error(self, row: Row, column: str, message: str) -> None:
        location = (
            self._block.format_location(row, self._columns_by_meaning[column][0])
            if column in self._columns_by_meaning
            else self.diagnostics.format_location(row)
        )
        self.diagnostics.add_error(location, message)

    def _parse_radiator(self, row: Row, cells: dict[str, str]) -> None:
        initial_issue_count, keys = len(self.diagnostics.issues), dict[str, object]()
        amounts = [column for column in _PLAUSIBLE_RANGES if column in cells]
        required_columns = ["riser", "valve", *([] if any(map(cells.get, amounts)) else amounts[:1])]
        for column in (c for c in _KEYS if c in required_columns or cells.get(c)):
            try:
                keys[_KEYS[column]] = self._parse_cell(cells, column)
            except (ValueError, LookupError) as error:
                self._add_error(row, column, str(error))
        if len(self.diagnostics.issues) > initial_issue_count:
            return
        section_radiators = self.radiators[str(keys.pop("riser"))]
        if "flow_lph" in keys:
            keys.pop("load_w", None)
        elif "load_w" in keys and not {"supply_c", "return_c"} <= {*keys, *self._document.get("temperatures", ())}:
            self._add_error(
                row, "heat_load", tr("A load needs supply_c and return_c, here or among the building's temperatures.")
            )
        radiator = {"id": str(len(section_radiators) + 1)} | keys
        if any(other["id"] == radiator["id"] for other in section_radiators):
            self._add_error(row, "radiator", tr("Another radiator of this section has this id."))
        columns = {key: column for column, key in _KEYS.items()}
        for path, message in flatten_errors(self._schema.validate(radiator)):
            self._add_error(row, columns.get(str(path[0]), ""), message)
        section_radiators.append(cast(RadiatorDocument, radiator))

    def _parse_cell(self, cells: dict[str, str], column: str) -> object:
        cell = cells[column]
        if error_message := get_cell_error(cell) if cell else tr("The cell is empty."):
            raise ValueError(error_message)
        if column in _TEXT_COLUMNS:
            return " ".join(cell.split())
        if column == "riser":
            if normalize_name(cell) not in self._sections:
                raise LookupError(
                    tr("The building has no section '{name}'.", name=cell[:60])
                    + suggest_spelling(cell, self._sections.values())
                )
            return self._sections[normalize_name(cell)]
        if column == "valve":
            size = "".join(filter(str.isdigit, cells.get("valve_size", "")))
            name = f"{cell} DN{size}" if size and "DN" not in cell.upper() else cell
            file_valves = self._document.get("radiator_valves", {})
            return find_radiator_valve(name[:200], file_valves, self._document["valve_types"], self._firm_types)[0]
        minimum, maximum = _PLAUSIBLE_RANGES.get(column, (0, 150))
        value, unit = self._numbers.parse_cell(
            cell,
            self._columns_by_meaning[column][0],
            lambda _row, value, unit: minimum <= self._convert_unit(value, unit, column) <= maximum,
        )
        return self._convert_unit(value, unit, column)

    def _convert_unit(self, value: float, unit: str | None, column: str) -> float:
        units = _UNITS[column]
        unit = unit or self._columns_by_meaning[column][1] or (units[0] if len(units) == 1 else "")
        if unit not in units:
            raise ValueError(tr("The unit '{unit}' is not one of: {units}.", unit=unit, units=", ".join(units)))
        return (
            to_flow(value, unit, self._density) / LPH if column == "design_flow" else value * POWER_UNITS.get(unit, 1.0)
        )
