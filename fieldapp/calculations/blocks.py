"""Report blocks: the format-independent content of a calculation report, rendered as PDF, HTML or terminal text."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from fieldapp.messages.formatting import format_number
from fieldapp.messages.language import localize_decimal

MISSING_VALUE = "–"


@dataclass(frozen=True)
class Heading:
    shape: ClassVar = "heading"
    text: str


@dataclass(frozen=True)
class Paragraph:
    shape: ClassVar = "prose"
    text: str


@dataclass(frozen=True)
class Notice:
    """A warning or caveat that is shown highlighted."""

    shape: ClassVar = "notice"
    text: str


@dataclass(frozen=True)
class KeyValueList:
    shape: ClassVar = "facts"
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    shape: ClassVar = "table"
    headings: Sequence[str]  # a unit follows a line break
    rows: Sequence[Sequence[str]]
    column_weights: Sequence[float]  # relative column widths
    numeric_columns: Sequence[int] = ()  # indices of the right-aligned columns
    highlighted_rows: Sequence[int] = ()


@dataclass(frozen=True)
class Chart:
    """A line chart, or a stacked bar chart, over named categories."""

    shape: ClassVar = "chart"
    description: str
    categories: Sequence[str]
    series: dict[str, Sequence[float]]
    y_label: str
    bars: bool = False
    x_label: str = ""
    reference_lines: dict[str, float] = field(default_factory=dict)  # label to y value, drawn dashed


Block = Heading | Paragraph | Notice | KeyValueList | Table | Chart


def format_quantity(value: float | None, unit: str = "", decimals: int | None = None) -> str:
    """Return `value` rounded for display, with its unit, or `MISSING_VALUE` if it is None.

    >>> format_quantity(14.1312, "W/m"), format_quantity(-0.01, decimals=1), format_quantity(None, "K")
    ('14.1 W/m', '0.0', '–')
    """
    if value is None:
        return MISSING_VALUE
    return f"{format_number(value) if decimals is None else localize_decimal(f'{value:z.{decimals}f}')} {unit}".rstrip()


def format_unrounded(value: float | None, unit: str = "") -> str:
    """Return `value` with up to 10 significant digits and its unit, or `MISSING_VALUE` if it is None."""
    return MISSING_VALUE if value is None else f"{localize_decimal(f'{value:.10g}')} {unit}".rstrip()


def build_key_value_list(*pairs: tuple[str, str]) -> KeyValueList:
    """Return a block of the (label, value) pairs whose value is not `MISSING_VALUE`."""
    return KeyValueList([(label, value) for label, value in pairs if value != MISSING_VALUE])
