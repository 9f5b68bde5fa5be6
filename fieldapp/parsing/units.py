"""The units of a reading, and parsing of numbers with any decimal mark and digit grouping."""

import math
import re

from fieldapp.messages.language import tr
from fieldapp.units import KPA, LPH

MM = 1e-3
INCH, FOOT = 0.0254, 0.3048
_WATER_COLUMN = 9806.65  # Pa per metre: the conventional one, of 1000 kg/m³ under standard gravity
PRESSURE_UNITS = {
    "Pa": 1.0,
    "kPa": KPA,
    "mbar": 100.0,
    "bar": 1e5,
    "mmH2O": 9.80665,
    "mH2O": _WATER_COLUMN,
    "inH2O": _WATER_COLUMN * INCH,
    "ftH2O": _WATER_COLUMN * FOOT,
    "psi": 6894.757293168,
}
_VOLUME_FLOWS = {"l/h": LPH, "l/min": 1 / 6e4, "l/s": 1e-3, "m3/h": 1 / 3600, "gpm": 3.785411784e-3 / 60}
_MASS_FLOWS = {"kg/h": 1 / 3600, "kg/s": 1.0}
FLOW_UNITS = (*_VOLUME_FLOWS, *_MASS_FLOWS)
UNITS = (*PRESSURE_UNITS, *FLOW_UNITS)

_SPELLINGS = {unit.casefold(): unit for unit in UNITS}
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}({re.escape(mark)}[0-9]{{3}})+") for mark in ".,' "}


def to_flow(value: float, unit: str, density: float) -> float:
    return value * _VOLUME_FLOWS[unit] if unit in _VOLUME_FLOWS else value * _MASS_FLOWS[unit] / density


def normalize_unit(text: str) -> str:
    """Return the canonical spelling of a unit in any letter case. Other text is returned unchanged.

    >>> normalize_unit("M³/H"), normalize_unit("mm H₂O")
    ('m3/h', 'mmH2O')
    """
    return _SPELLINGS.get(text.casefold().replace("³", "3").replace("₂", "2").replace(" ", ""), text)


def find_ambiguous_mark(text: str) -> str | None:
    """Return the mark in a number such as 1,234, which may be a decimal mark or a thousands separator, or None."""
    return next((mark for mark in ".," if text.count(mark) == 1 and _GROUPED[mark].fullmatch(text)), None)


def format_unambiguous(number: float) -> str:
    """Return `number` as text whose decimal mark cannot be read as a thousands separator.

    >>> format_unambiguous(1.234), format_unambiguous(1234.0)
    ('1.2340', '1234')
    """
    text = f"{number:.15g}"
    return f"{text}0" if find_ambiguous_mark(text) else text


def parse_number(text: str, decimal_mark: str | None = ".", *, grouped: bool = False) -> float:
    """Parse a number with either decimal mark and optional thousands separators.

    `1.234` is a decimal fraction only where the `decimal_mark` is known to be a point, and `1,234` only where it is
    known to be a comma. With the other mark it is a whole number if the source is known to be `grouped`. Otherwise it
    is ambiguous, which raises ValueError like any other mistake.

    >>> [parse_number(text) for text in ("2,5", "1 100", "1.234,5", "1,234.5", "−0.08")]
    [2.5, 1100.0, 1234.5, 1234.5, -0.08]
    """
    if decimal_mark == "." and _PLAIN.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    normalized = " ".join(text.split()).replace("−", "-").replace("’", "'")
    if (mark := find_ambiguous_mark(normalized)) and mark != decimal_mark:
        integer_part, fraction = normalized.replace(mark, ""), normalized.replace(mark, ".")
        if grouped:
            return float(integer_part)
        raise ValueError(
            tr(
                "'{text}' could mean {whole} or {fraction:g}. Write {whole}, or {bare}0.",
                text=text,
                whole=integer_part,
                fraction=float(fraction),
                bare=normalized,
            )
        )
    mark_index = max(normalized.rfind("."), normalized.rfind(","))
    has_fraction = mark_index >= 0 and normalized.count(normalized[mark_index]) == 1
    integer_part, fraction = (
        (normalized[:mark_index], "." + normalized[mark_index + 1 :]) if has_fraction else (normalized, "")
    )
    for mark, pattern in _GROUPED.items():
        if pattern.fullmatch(integer_part):
            integer_part = integer_part.replace(mark, "")
    if not _PLAIN.fullmatch(integer_part + fraction) or not math.isfinite(number := float(integer_part + fraction)):
        raise ValueError(tr("'{text}' is not a number.", text=text[:40]))
    return number
