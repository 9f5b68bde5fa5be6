"""Recognition of units, ditto marks and total labels in headings and cells."""

import re
from dataclasses import dataclass, field
from functools import cache

from fieldapp.buildings.keywords import (
    MAX_HEADING_LENGTH,
    fold_text,
    get_vocabulary,
    load_headings_config,
    parse_cell_keyword,
    split_words,
)

_BRACKETS = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")


@dataclass(frozen=True)
class Heading:
    column: str
    unit: str | None = None  # None if the heading has no unit; verbatim if the unit is unknown
    role: str = field(default="", repr=False)  # its qualifier, such as design or measured
    rank: int = field(default=0, repr=False)  # of two columns with one meaning, the higher-ranked is read


def _to_unit_key(text: str) -> str:
    return re.sub(r"[\s^.\[\](){}:*_]+", "", fold_text(text)).replace("per", "/").replace("//c", "/perc")


@cache
def _load_unit_spellings() -> dict[str, str]:
    return {
        _to_unit_key(str(word)): unit
        for unit, words in load_headings_config()["units"].items()
        for word in (unit, *words)
    }


def parse_unit(text: str) -> str | None:
    """Return the unit that the whole of `text` spells, or None. A dash means dimensionless, and gives "".

    >>> parse_unit("[dm³/h]"), parse_unit("litres per second"), parse_unit("l/perc"), parse_unit("-"), parse_unit("x")
    ('l/h', 'l/s', 'l/min', '', None)
    """
    return "" if text.strip("[]() ") in ("-", "–") else _load_unit_spellings().get(_to_unit_key(text))


def split_heading(text: str) -> tuple[str, str | None, str]:
    """Return a heading's name, its unit, and its other bracketed text.

    >>> split_heading("Flow in l/h (design)"), split_heading("GPM actual"), split_heading("BORE_MM")
    (('Flow', 'l/h', 'design'), ('actual', 'gpm', ''), ('BORE', 'mm', ''))
    """
    text = text[:MAX_HEADING_LENGTH]
    bracketed = [(inner.strip(), parse_unit(inner)) for inner in _BRACKETS.findall(text)]
    bracket_text = " ".join(inner for inner, unit in bracketed if unit is None)
    pieces = re.findall(r"[^\s,_]+", _BRACKETS.sub(" ", text))
    if (unit := next((unit for _, unit in bracketed if unit is not None), None)) is not None:
        return " ".join(pieces), unit, bracket_text
    count = len(pieces)
    trailing_spans = [(start, count) for start in range(max(count - 3, 0), count)]
    for start, end in [*trailing_spans, *((n, n + 1) for n in range(count - 1))]:
        candidate = " ".join(pieces[start:end])
        # Before other words, a short one such as "in" or "m" is more likely a word than a unit.
        if (unit := parse_unit(candidate)) and (end == count or len(candidate) > 2 or unit in ("kW", "%")):
            before = pieces[:start]
            before = before[:-1] if before[1:] and before[-1].casefold() in ("in", "w", "/") else before
            return " ".join(before + pieces[end:]), unit, bracket_text
    return " ".join(pieces), None, bracket_text


def is_ditto(cell: str) -> bool:
    """
    >>> [is_ditto(cell) for cell in ('"', '- " -', "-//-", "j.w.", "do.", "-", "R1")]
    [True, True, True, True, True, False, False]
    """
    if len(cell) > 20:
        return False
    stripped = re.sub(r"[\s\-–—]", "", cell)
    return bool(re.fullmatch(r"""["„“”″〃»↑↓^]{1,2}|''?|,,|//|\|\|""", stripped)) or parse_cell_keyword(cell) == "ditto"


def parse_total_label(cell: str) -> tuple[str, str]:
    """Return "total", "subtotal" or "" according to the cell's words, and the rest of its text.

    >>> parse_total_label("Sub-total stair A"), parse_total_label("Summer room")
    (('subtotal', 'stair A'), ('', 'Summer room'))
    """
    meanings, rest = get_vocabulary("totals").extract_meanings(split_words(cell))
    remaining = [piece for piece in cell[:MAX_HEADING_LENGTH].split() if set(split_words(piece)) & set(rest)]
    return "subtotal" if "subtotal" in meanings else "total" if meanings else "", " ".join(remaining).strip(":")
