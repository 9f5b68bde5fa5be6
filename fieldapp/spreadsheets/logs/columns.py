"""The mapping from a reading's keys to the columns of a log."""

from collections import defaultdict
from collections.abc import Callable

from fieldapp.messages.language import tr
from fieldapp.parsing.fields import suggest_spelling
from fieldapp.parsing.units import UNITS
from fieldapp.spreadsheets.logs.headings import STORED, VALUE_COLUMNS, get_reading_keys, parse_reading_kind
from fieldapp.spreadsheets.readers.cells import Row, to_column_letters
from fieldapp.spreadsheets.tables.diagnostics import SKIPPED, NoteCode
from fieldapp.spreadsheets.tables.structure import Block

_SAMPLE_ROWS = 60  # used to classify a column's content
KINDS_IN_ORDER = ("initial", "check", "shutoff", "setting", "", "verify")  # the work order at one valve


class LogColumns:
    """The columns of a log block. `indices` maps (meaning, reading kind in the heading or "") to a column index."""

    def __init__(self, block: Block, is_valve: Callable[[str], bool]) -> None:
        self.block, self._diagnostics, self._is_valve = block, block.diagnostics, is_valve
        self.indices: dict[tuple[str, str], int] = {}
        self.is_valid = True
        self._skip_reasons: dict[int, str] = {}
        candidates_by_key: dict[tuple[str, str], list[int]] = defaultdict(list)
        meanings = {n: self._resolve_meaning(n) for n, heading in enumerate(block.headings) if heading}
        self.has_kinds = "kind" in meanings.values()
        for n, meaning in meanings.items():
            heading = block.headings[n]
            if heading and not meaning.startswith("_"):
                heading_kind = heading.role if heading.role in KINDS_IN_ORDER and not self.has_kinds else ""
                candidates_by_key[meaning, heading_kind].append(n)
        for key, candidates in candidates_by_key.items():
            self._select_column(key, candidates)
        self._drop_redundant_values()
        self.kinds = [
            kind for kind in KINDS_IN_ORDER if any((column, kind) in self.indices for column in VALUE_COLUMNS)
        ]
        self._validate_columns()

    def get_index(self, column: str, kind: str = "") -> int | None:
        return self.indices.get((column, kind))

    def get_cell(self, row: Row, column: str, kind: str = "") -> str:
        return row.get_cell(self.get_index(column, kind))

    def get_unit(self, n: int) -> str | None:
        heading = self.block.headings[n]
        return heading.unit if heading else None

    def _count_matching_cells(self, n: int, predicate: Callable[[str], object]) -> int:
        return sum(bool(predicate(row.get_cell(n))) for row in self.block.rows[:_SAMPLE_ROWS] if row.get_cell(n))

    def _resolve_meaning(self, n: int) -> str:
        heading = self.block.headings[n]
        assert heading is not None
        if heading.column == "step":
            return "kind" if self._count_matching_cells(n, parse_reading_kind) else "_"
        return "valve" if heading.column == "riser" else heading.column

    def _select_column(self, key: tuple[str, str], candidates: list[int]) -> None:
        def get_rank(n: int) -> tuple[bool, int, int, bool]:
            heading, valve_count = (
                self.block.headings[n],
                self._count_matching_cells(n, self._is_valve) if key[0] == "valve" else 0,
            )
            heading_rank = heading.rank - (heading.column in ("riser", "step")) if heading else 0
            return n in self.block.user_mapped, valve_count, heading_rank, self.block.is_filled(n)

        best = self.indices[key] = max(candidates, key=get_rank)
        for n in (n for n in candidates if n != best):
            if get_rank(n) == get_rank(best) and get_rank(n)[3] and key[0] not in ("note", "number"):
                self._add_error(n, tr("The column '{key}' is given twice.", key=self.block.get_title(n)[:60]))
            self._skip_reasons[n] = tr("column {letter} is read instead", letter=to_column_letters(best))

    def _drop_redundant_values(self) -> None:
        """Drop flow and pressure columns that a value column supersedes, and plain ones beside columns that name a
        kind.
        """
        kind_indices = [n for (column, kind), n in self.indices.items() if column in VALUE_COLUMNS and kind]
        for (column, kind), n in list(self.indices.items()):
            heading, preferred_index = self.block.headings[n], self.get_index("value", kind)
            if column not in VALUE_COLUMNS or not heading or heading.rank > 1:
                continue
            if not kind and kind_indices and not heading.rank:
                preferred_index = kind_indices[-1]
            if preferred_index is not None and preferred_index != n:
                self._skip_reasons[self.indices.pop((column, kind))] = tr(
                    "column {letter} is read instead", letter=to_column_letters(preferred_index)
                )

    def _add_error(self, n: int | None, message: str) -> None:
        self.is_valid = False
        self._diagnostics.add_error(self.block.format_heading_location(n), message)

    def _validate_columns(self) -> None:
        block, width = self.block, max([len(self.block.headings), *(len(row.cells) for row in self.block.rows)])
        missing_keys = {"value", "unit", "position", "kind", "valve", "corrects"} - {
            column for column, _ in self.indices
        }
        missing_keys -= {"value"} if self.kinds else set()
        for n in sorted(set(range(width)) - set(self.indices.values())):
            heading, title = block.headings[n] if n < len(block.headings) else None, block.get_title(n)[:60]
            if n in block.user_mapped or (heading and heading.column != STORED):
                block.report_skipped_column(
                    n, self._skip_reasons.get(n) or (tr("not needed") if heading else tr(SKIPPED))
                )
            elif not title and block.is_filled(n):
                block.report_skipped_column(n, tr("no heading"))
            elif title and not heading:
                self._report_unknown_column(n, title, missing_keys)
        for (column, _), n in self.indices.items():
            if column in VALUE_COLUMNS and self.get_unit(n) not in (None, *UNITS):
                self._add_error(
                    n, tr("The unit '{unit}' is not one of: {units}.", unit=self.get_unit(n), units=", ".join(UNITS))
                )
        for key in ("valve", "kind"):
            if key in missing_keys and not (key == "kind" and self.kinds):
                self._add_error(None, tr("The column '{column}' is missing.", column=key))

    def _report_unknown_column(self, n: int, title: str, missing_keys: set[str]) -> None:
        """Report an unknown heading: as an error if it looks like a typo for one of `missing_keys`, otherwise as a
        note.
        """
        hint = suggest_spelling(title, missing_keys & get_reading_keys())
        if hint and any(
            sorted(title.casefold()) == sorted(key) or title.casefold()[:4] == key[:4] for key in missing_keys
        ):
            self._add_error(n, tr("Unknown column '{column}'.", column=title) + hint)
        else:
            message = tr("The column '{column}' is not known, and was not read.", column=title)
            self._diagnostics.add_note(NoteCode.LEFT_OUT, message + hint)
