"""The user's parsing choices, which resolve what cannot be detected from a table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypedDict

from marshmallow import ValidationError

from fieldapp.buildings.fields import build_description
from fieldapp.messages.language import tr
from fieldapp.parsing.decode import ENCODINGS
from fieldapp.parsing.fields import MAX_NOTE_LENGTH, Choice, StrictSchema, Text

ALL_SHEETS, NOT_READ = "*", "-"
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_SPAN = re.compile(r"(?:(.+)!)?(\d{1,7})(?:\s*[-–]\s*(\d{1,7}))?")
type RowSpan = tuple[str, int, int]  # (sheet name or "" for any sheet, first row, last row)


def _parse_row_spans(text: str) -> list[RowSpan]:
    matches = [_SPAN.fullmatch(part.strip()) for part in re.split(r"(?<=\d)\s*[,;]", text) if part.strip()]
    if not all(matches):
        raise ValidationError(tr("Must be the numbers of rows, such as {example}.", example="4, 7-9"))
    return [(span[1] or "", int(span[2]), int(span[3] or span[2])) for span in matches if span]


def _parse_header_span(text: str) -> RowSpan | None:
    spans = _parse_row_spans(text)
    if spans[1:] or any(not 0 <= last - first < 5 for _, first, last in spans):
        raise ValidationError(tr("Must be the numbers of rows, such as {example}.", example="4-5"))
    return spans[0] if spans else None


def parse_column_choices(text: str) -> dict[str, str]:
    pairs = [part.rpartition("=") for part in re.split(r"[;,](?=[^=]*=)", text.strip(";, ")) if part.strip()]
    if not all(column.strip() for column, _, _ in pairs):
        example = "A=riser; C=design flow [l/s]; D=-"
        raise ValidationError(tr("Must be columns with their meanings, such as {example}.", example=example))
    return {column.strip(): meaning.strip() or NOT_READ for column, _, meaning in pairs}


class _Columns(Text):
    """Column choices as text, or as a dict from library callers."""

    def _deserialize(self, value: Any, attr: str | None, data: Any, **options: Any) -> str:
        if isinstance(value, dict):
            value = "; ".join(f"{column}={meaning or NOT_READ}" for column, meaning in value.items())
        return super()._deserialize(value, attr, data, **options)


class ChoicesSchema(StrictSchema):
    sheet = Text(**build_description("The workbook's sheet, or * for all that hold the table."))
    header_row = Text(
        validate=_parse_header_span, **build_description("The row of headings, such as 4 or 4-5; 0 if there is none.")
    )
    columns = _Columns(
        MAX_NOTE_LENGTH,
        validate=parse_column_choices,
        **build_description("Meanings by letter or heading: 'A=riser; C=design flow [l/s]; D=-'."),
    )
    hidden_rows = Choice(
        ("read", "skip"), **build_description("read or skip the rows that are hidden or filtered out.")
    )
    struck_rows = Choice(("read", "skip"), **build_description("read or skip the rows that are struck out."))
    skip_rows = Text(
        10 * MAX_NOTE_LENGTH,
        validate=_parse_row_spans,
        **build_description("Rows to leave out, such as '4, 7-9, Page 2!3'."),
    )
    decimal_mark = Choice(_DECIMAL_MARKS, **build_description("point or comma, for numbers such as 1,234."))
    encoding = Choice(ENCODINGS, **build_description("Of a text file, such as windows-1250. Default: detected."))


class ChoiceOptions(TypedDict, total=False):
    """The keys that `ChoicesSchema` loads."""

    sheet: str
    header_row: str
    columns: str
    hidden_rows: str
    struck_rows: str
    skip_rows: str
    decimal_mark: str
    encoding: str


CHOICE_KEYS = tuple(ChoicesSchema().fields)


@dataclass(frozen=True)
class Choices:
    sheet: str = ""
    header_rows: tuple[int, int] | None = None  # the first and the last
    is_header_exact: bool = False  # a range was given, so adjacent rows are not added to the header
    columns: dict[str, str] = field(default_factory=dict)
    hidden_rows: str = ""
    struck_rows: str = ""
    skip_rows: list[RowSpan] = field(default_factory=list)
    decimal_mark: str | None = None
    prefix: str = ""  # of these options' names in messages

    def should_skip(self, sheet: str, number: int) -> bool:
        return any(first <= number <= last and name in ("", sheet) for name, first, last in self.skip_rows)


def get_chosen_encoding(options: Mapping[str, Any]) -> str | None:
    """Return the `encoding` of unvalidated `options`, or None if it is absent or invalid."""
    encoding = str(options.get("encoding", "")).strip().casefold()
    return encoding if encoding in ENCODINGS else None


def deserialize_choices(keys: ChoiceOptions, prefix: str = "") -> Choices:
    """Return the choices for `keys` that `ChoicesSchema` has loaded."""
    header = _parse_header_span(keys.get("header_row", ""))
    return Choices(
        sheet=keys.get("sheet", ""),
        header_rows=header[1:] if header else None,
        is_header_exact=not keys.get("header_row", "").isdigit(),
        columns=parse_column_choices(keys.get("columns", "")),
        hidden_rows=keys.get("hidden_rows", ""),
        struck_rows=keys.get("struck_rows", ""),
        skip_rows=_parse_row_spans(keys.get("skip_rows", "")),
        decimal_mark=_DECIMAL_MARKS.get(keys.get("decimal_mark", "")),
        prefix=prefix,
    )
