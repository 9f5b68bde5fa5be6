"""Generator of random layout and format variants of a known riser table."""

import random

from tests.support.sheets import FormattedCell, SheetSpec, to_csv, to_ods, to_xls, to_xlsx

_LABELS = {  # riser, flow, valve, size, location, design, measured, total, subtotal, a section's title, a note
    "en": "Riser ref|Flow|Valve type|Size|Location|Design|Measured|Building total|Subtotal|Stair|Checked by:",
    "de": "Strang|Volumenstrom|Ventil|DN|Einbauort|Soll|Ist|Summe|Zwischensumme|Aufgang|Geprüft:",
    "hu": "Strang|Térfogatáram|Szelep|Méret|Hely|Tervezett|Mért|Összesen|Részösszeg|Lépcsőház|Készítette:",
    "pl": "Pion|Przepływ|Zawór|dn|Miejsce|Projektowy|Zmierzony|Razem|Suma częściowa|Klatka|Sporządził:",
}
_UNITS = {"l/h": 1, "m3/h": 1000, "l/s": 3600, "l/min": 60}
_INCHES = {20: '3/4"', 25: '1"', 32: '1 1/4"'}
_ENCODINGS = {"en": "cp1252", "de": "cp1252", "hu": "cp1250", "pl": "iso8859_2"}


class TableVariant:
    """A random table file. `data` must import as `risers`, given the import options in `answers`."""

    def __init__(self, seed, kinds=("csv", "xlsx")):
        self.rng = rng = random.Random(seed)
        self.kind, self.language, self.unit = rng.choice(kinds), rng.choice(list(_LABELS)), rng.choice(list(_UNITS))
        self.labels = _LABELS[self.language].split("|")
        self.risers = [
            [f"R{n + 1}", 36 * rng.randrange(10, 45), f"STAD PN20 DN{rng.choice([20, 20, 25, 32])}"]
            for n in range(rng.randrange(3, 9))
        ]
        self.columns = ["riser", "design", "valve", *(c for c in ("measured", "size", "place") if self._draw_bool(0.5))]
        rng.shuffle(self.columns)
        self.answers, self.main_valve, self.page = {}, False, SheetSpec([])
        self._add_headings()
        header_row_count = len(self.page.rows)
        self._add_body()
        self.data = self._serialize(header_row_count)

    def _draw_bool(self, probability=0.3):
        return self.rng.random() < probability

    def _add_row(self, **cells):
        self.page.rows.append([cells.get(column, "") for column in self.columns])
        return len(self.page.rows)

    def _add_headings(self):
        riser, flow, valve, size, location, design, measured = self.labels[:7]
        if self._draw_bool():
            self.page.rows += [["Block 7, 2026"], ["Project:", "Alder Court"], []]
        plain = {"riser": riser, "valve": valve, "size": size, "place": location}
        style = self.rng.choice(["one row", "one row", "group above", "units below"])
        if style == "one row":
            form = self.rng.choice(["{} {} [{}]", "{1} ({0}) {2}", "{} {} ({})"]).format
            self._add_row(**plain, design=form(design, flow, self.unit), measured=form(measured, flow, self.unit))
        elif style == "group above":
            self._add_row(**plain, design=design, measured=measured)
            self._add_row(design=f"{flow} {self.unit}", measured=f"{flow} {self.unit}")
        else:
            self._add_row(**plain, design=f"{design} {flow}", measured=f"{measured} {flow}")
            self._add_row(design=f"[{self.unit}]", measured=f"[{self.unit}]")

    def _make_flow_cell(self, lph):
        value = lph / _UNITS[self.unit]
        if self.kind != "csv" and self._draw_bool(0.2):
            return FormattedCell(value, f'0.0 "{self.unit}"', f"{value:.1f} {self.unit}")
        return value

    def _make_valve_cells(self, name):
        size = int(name[-2:])
        if "size" in self.columns:
            return {"valve": "STAD PN20", "size": self.rng.choice([size, f"DN{size}", _INCHES.get(size, size)])}
        return {
            "valve": self.rng.choice([name, f"IMI TA STAD DN {size} PN 20", f"stad pn20 {_INCHES.get(size, size)}"])
        }

    def _add_body(self):
        total, subtotal, title, note = self.labels[7:]
        groups = [self.risers[:2], self.risers[2:]] if self._draw_bool(0.5) else [self.risers]
        has_titles, has_subtotals = self._draw_bool(0.5), len(groups) > 1 and self._draw_bool(0.5)
        for letter, group in zip("AB", groups, strict=False):
            if has_titles:
                self.page.rows.append([f"{title} {letter}"])
            self._add_group(group)
            if has_subtotals:
                partner = self._make_valve_cells("STAD PN20 DN32") if self._draw_bool(0.5) else {}
                self._add_row(
                    riser=f"{subtotal} {letter}", design=self._make_flow_cell(sum(row[1] for row in group)), **partner
                )
        for n in range(2 * self._draw_bool()):
            self._add_row(riser=f"R{len(self.risers) + n + 1}")
        if self._draw_bool(0.5):
            self.main_valve = self._draw_bool(0.5)
            valve = self._make_valve_cells("STAD PN20 DN50") if self.main_valve else {}
            self._add_row(riser=total, design=self._make_flow_cell(sum(row[1] for row in self.risers)), **valve)
        if self._draw_bool():
            self.page.rows += [[], [note, "N. N."], ["2026-03-04"]]

    def _add_group(self, group):
        for n, (name, flow, valve) in enumerate(group):
            is_repeat, cells = n and valve == group[n - 1][2], self._make_valve_cells(valve)
            if is_repeat and self._draw_bool(0.6):
                cells = dict.fromkeys(cells, self.rng.choice(['"', "-//-", "ditto"]))
            if self.kind != "csv" and self._draw_bool():
                name = FormattedCell(int(name[1:]), '"R"0', name)
            row = self._add_row(
                riser=name,
                design=self._make_flow_cell(flow),
                measured=self._make_flow_cell(flow + 90),
                place="Cellar",
                **cells,
            )
            if self.kind != "csv" and n + 1 == len(group) and self._draw_bool(0.2):
                option = self.rng.choice(["hidden_rows", "struck_rows"])
                self._add_row(riser=f"Old {row}", design=self._make_flow_cell(900), **self._make_valve_cells(valve))
                setattr(self.page, option, (*getattr(self.page, option), row + 1))
                self.answers[option] = "skip"

    def _serialize(self, header_row_count):
        page, rng = self.page, self.rng
        if self.kind == "csv":
            separator = rng.choice(",;\t")
            encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", _ENCODINGS[self.language]])
            return to_csv(page, separator, encoding, "." if separator == "," else rng.choice(".,"))
        pages = [page]
        if not self.answers and self._draw_bool():
            split_index = rng.randrange(header_row_count + 2, header_row_count + 4)
            pages = [
                SheetSpec(page.rows[:split_index], "1"),
                SheetSpec(page.rows[:header_row_count] * self._draw_bool(0.5) + page.rows[split_index:], "2"),
            ]
            self.answers["sheet"] = "*"
        cover = [SheetSpec([["Riser schedule"], ["Client:", "Alder Court"]], "Cover")] * self._draw_bool()
        return {"xlsx": to_xlsx, "xls": to_xls, "ods": to_ods}[self.kind](*cover, *pages)
