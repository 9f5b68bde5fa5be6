"""The totals of a riser table: each is checked against its rows, and its valve is the main or a partner valve."""

from bisect import bisect_left
from itertools import accumulate

from fieldapp.buildings.connections import normalize_name
from fieldapp.buildings.riser_network import group_by_trunk
from fieldapp.messages.formatting import format_list, format_number
from fieldapp.messages.language import tr
from fieldapp.spreadsheets.risers.row_kinds import SUM_TOLERANCE, SummedColumn, get_summed_column, is_sum
from fieldapp.spreadsheets.risers.rows import ParsedRow
from fieldapp.spreadsheets.tables.diagnostics import TOTAL, Diagnostics, NoteCode

_UNITS: dict[SummedColumn, str] = {"design_flow": "l/h", "heat_load": "W"}


class Totals:
    """The totals of a table. Construction assigns trunks and partner valves to the risers. `main` is the main valve's
    row.
    """

    def __init__(self, lines: list[ParsedRow], diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._risers = [line for line in lines if not line.total_kind]
        self.main: ParsedRow | None = None
        self.partners: list[tuple[ParsedRow, ParsedRow]] = []  # each with one of its risers
        self._sums = {
            column: [0, *accumulate(riser.values.get(column, 0) for riser in self._risers)] for column in _UNITS
        }
        self._all_risers = range(len(self._risers))
        self._has_trunks = any("trunk" in riser.values for riser in self._risers)
        riser_counts = list(accumulate(not line.total_kind for line in lines))
        totals = [
            (line, risers_above) for line, risers_above in zip(lines, riser_counts, strict=True) if line.total_kind
        ]
        self._edges = sorted({0, len(self._risers), *(risers_above for _, risers_above in totals)})
        self._totals_precede_groups = bool(totals) and totals[-1][1] < len(self._risers) and totals[0][1] == 0
        self._has_grand_total = any(line.total_kind in ("total", "main_valve") and not line.label for line, _ in totals)
        self._derived_trunks: dict[int, str] = {}  # trunk names from subtotals, by riser index
        for line, risers_above in totals:
            covered = self._find_covered_risers(line, risers_above)
            if not line.values.get("valve") or not covered:
                diagnostics.mark_skipped(line.row, TOTAL)
            elif covered == self._all_risers and not self._is_partner(line):
                self._assign_main_valve(line)
            else:
                self._assign_partner_valve(line, covered)
        for n, riser in enumerate(self._risers if self._derived_trunks else ()):
            riser.values["trunk"] = self._derived_trunks.get(n, "0")

    def _is_partner(self, line: ParsedRow) -> bool:
        return line.total_kind == "partner_valve" or (line.total_kind == "subtotal" and self._has_grand_total)

    def _find_covered_risers(self, line: ParsedRow, risers_above: int) -> range:
        """Return the indices of the risers that the total `line` adds up. `risers_above` is the number of risers before
        it.
        """
        edge_index, column = bisect_left(self._edges, risers_above), get_summed_column(line.parser.columns)
        before = range(self._edges[max(edge_index - 1, 0)], risers_above)
        after = range(risers_above, self._edges[min(edge_index + 1, len(self._edges) - 1)])
        group = (after or before) if self._totals_precede_groups else (before or after)
        is_at_end = risers_above in (0, len(self._risers))
        is_grand = line.total_kind == "main_valve" or (
            line.total_kind in ("total", "sum") and is_at_end and (not line.label or len(self._edges) == 2)
        )
        expected = self._all_risers if is_grand else group
        if not (amount := line.values.get(column)):
            return expected
        sums = self._sums[column]
        start = bisect_left(sums, sums[risers_above] - amount * (1 + SUM_TOLERANCE))
        stop = bisect_left(sums, sums[risers_above] + amount * (1 - SUM_TOLERANCE))
        for rows in (
            expected,
            group,
            self._all_risers,
            range(min(start, risers_above), risers_above),
            range(risers_above, min(stop, len(sums) - 1)),
        ):
            if rows and is_sum(amount, sums[rows.stop] - sums[rows.start]):
                return rows
        message = tr(
            "This total is {total}, but its risers add up to {sum}. Is one missing, or misread?",
            total=f"{format_number(amount, 4)} {_UNITS[column]}",
            sum=f"{format_number(sums[expected.stop] - sums[expected.start], 4)} {_UNITS[column]}",
        )
        self._diagnostics.add_note(NoteCode.QUERIED, message, line.format_location(column))
        return expected

    def _assign_main_valve(self, line: ParsedRow) -> None:
        if self.main and self.main.values["valve"] != line.values["valve"]:
            self._diagnostics.add_error(
                line.format_location("valve"), tr("Row {number} is the main valve.", number=self.main.row.number)
            )
        self.main = self.main or line
        self._diagnostics.mark_used(line.row, tr("main valve"))

    def _assign_partner_valve(self, line: ParsedRow, covered: range) -> None:
        covered_risers = [self._risers[n].values for n in covered]
        if self._has_trunks:
            trunks = group_by_trunk([riser.values for riser in self._risers]).values()
            is_whole_trunk = any(
                len(trunk) == len(covered_risers) and trunk[0] is covered_risers[0] and trunk[-1] is covered_risers[-1]
                for trunk in trunks
            )
        else:
            is_whole_trunk = not self._derived_trunks.keys() & covered
        if (
            not is_whole_trunk
            or covered_risers[0].setdefault("partner_valve", line.values["valve"]) != line.values["valve"]
        ):
            self._diagnostics.add_error(
                line.format_location("valve"), tr("A partner valve must serve one whole trunk, and alone.")
            )
            return
        if not self._has_trunks:
            used_names = {"0", *map(normalize_name, set(self._derived_trunks.values()))}
            name = line.label[:60] or str(len(self.partners) + 1)
            while normalize_name(name) in used_names:
                name += "'"
            self._derived_trunks |= dict.fromkeys(covered, name)
        self.partners.append((line, self._risers[covered.start]))
        self._diagnostics.mark_used(line.row, tr("partner valve"))
        message = tr(
            "This is no riser, but the partner valve of {names}.",
            names=format_list([r["riser"] for r in covered_risers]),
        )
        self._diagnostics.add_note(NoteCode.READ_AS, message, self._diagnostics.format_location(line.row))
