"""Parsing of a log's headings. In a log with one row per valve, a heading also names the reading kind."""

import re
from functools import cache, lru_cache

from fieldapp.buildings.keywords import get_vocabulary, split_words, to_lookup_key
from fieldapp.jobs.readings.schema import ReadingSchema
from fieldapp.messages.formatting import format_alternatives
from fieldapp.parsing.units import FLOW_UNITS, PRESSURE_UNITS
from fieldapp.spreadsheets.export import READING_COLUMNS
from fieldapp.spreadsheets.tables.header import Headings
from fieldapp.spreadsheets.tables.vocabulary import Heading, split_heading

VALUE_COLUMNS = ("value", "flow", "pressure")  # if a row has several, the first is the reading
STORED, NOT_NEEDED = "_stored", "_other"  # server metadata in an export, and design values
_RISER_TABLE_MEANINGS = {"design_flow": "flow", "final_flow": "flow", "pressure": "pressure", "position": "position"}


@cache
def get_reading_keys() -> frozenset[str]:
    return frozenset(ReadingSchema().fields)


def to_gauge_unit(unit: str | None) -> str | None:
    """Return a length unit as the water-column pressure unit. Other units are unchanged."""
    return f"{unit}H2O" if unit in ("mm", "m", "in", "ft") else unit


def parse_reading_kind(cell: str) -> str | None:
    if displayed_kind := get_vocabulary("shown_kinds").find_meaning(cell):
        return displayed_kind
    kinds, rest = get_vocabulary("kinds").extract_meanings(split_words(cell))
    return kinds[0].replace("initial", "check") if len(set(kinds)) == 1 and not rest else None


def is_qualifier(text: str) -> bool:
    words = split_words(text)
    return bool(get_vocabulary("kinds").extract_meanings(words)[0]) or bool(
        {"design", "measured"} & set(get_vocabulary("qualifiers").extract_meanings(words)[0])
    )


def is_complete(headings: Headings) -> bool:
    columns = {heading.column for heading in headings if heading}
    return bool(columns & {"valve", "riser"}) and bool(columns & {"kind", *VALUE_COLUMNS})


@lru_cache(maxsize=4096)
def parse_heading(*parts: str) -> Heading | None:
    """
    >>> parse_heading("Érték [kPa]"), parse_heading("Check", "Flow l/h").role, parse_heading("Final setting").column
    (Heading(column='value', unit='kPa'), 'check', 'position')
    """
    key = re.sub(r"[\s-]+", "_", " ".join(parts).casefold())
    if key == "dp_kpa":
        return Heading("pressure", "kPa", rank=2)
    if key in get_reading_keys():
        return Heading(key, rank=2)
    if key in READING_COLUMNS and key != "number":
        return Heading(STORED)
    pieces = [split_heading(part) for part in parts]
    unit = format_alternatives(list(dict.fromkeys(to_gauge_unit(unit) or "" for _, unit, _ in pieces if unit))) or None
    kinds, rest = get_vocabulary("kinds").extract_meanings(
        split_words(" ".join(f"{name} {bracket_text}" for name, _, bracket_text in pieces))
    )
    roles = get_vocabulary("qualifiers").extract_meanings(rest)[0]
    if "design" in roles or "other" in roles or get_vocabulary("symbols").find_meaning(" ".join(rest)) == "kv":
        return Heading(NOT_NEEDED)
    for start in range(len(pieces)):
        if column := _find_column_meaning(" ".join(name for name, _, _ in pieces[start:]), unit, kinds):
            kind = next((kind for kind in kinds if kind != "setting"), "".join(kinds[:1]))
            is_setting = column == "position" and kinds == ["setting"] and not rest
            return Heading(
                column,
                unit if column in VALUE_COLUMNS else None,
                kind if column in (*VALUE_COLUMNS, "position") and not is_setting else "",
                int("measured" in roles or bool(kinds)),
            )
    return None


def _find_column_meaning(name: str, unit: str | None, kinds: list[str]) -> str | None:
    words = get_vocabulary("kinds").extract_meanings(split_words(name))[1]
    unqualified_name = " ".join(get_vocabulary("qualifiers").extract_meanings(words)[1])
    has_gauge_unit = unit in FLOW_UNITS or unit in PRESSURE_UNITS
    compounds = [
        rest
        for role, rest in get_vocabulary("qualifiers").split_compound(to_lookup_key(unqualified_name))
        if role == "measured"
    ]
    for text in (name, " ".join(words), unqualified_name, *compounds):
        column = get_vocabulary("log").find_meaning(text) or _RISER_TABLE_MEANINGS.get(
            get_vocabulary("risers").find_meaning(text) or ""
        )
        if column and not (column == "position" and has_gauge_unit):
            return column
    if has_gauge_unit and (not unqualified_name or get_vocabulary("symbols").find_meaning(unqualified_name)):
        return "flow" if unit in FLOW_UNITS else "pressure"
    if not unqualified_name and name and unit in (None, "turns"):
        return "position" if unit or "setting" in kinds else "value"
    return None
