"""The chronological order of a log's readings, which may differ from the row order."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

from fieldapp.buildings.keywords import get_vocabulary, split_words
from fieldapp.messages.language import tr
from fieldapp.spreadsheets.logs.headings import STORED
from fieldapp.spreadsheets.logs.rows import RawReading
from fieldapp.spreadsheets.readers.cells import DATE_PREFIX, NumericCell
from fieldapp.spreadsheets.tables.diagnostics import Diagnostics, NoteCode
from fieldapp.spreadsheets.tables.numbers import parse_possible_values

_CLOCK = re.compile(r"(?<![\d.])(\d{1,2})[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\b\.?)?", re.IGNORECASE)
_DOTTED_CLOCK = re.compile(r"(\d{1,2})[.,](\d\d)")
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")  # a spreadsheet's serial date, from 1982 to 2091
_TIME_COLUMNS = ("taken_at", "date", "time")
type _Timestamp = tuple[date | None, time | None]


def parse_timestamp(text: str, *, day_first: bool = True) -> _Timestamp:
    """Return the (date, time) in `text`; either may be None. A time with a zone is converted to UTC.

    >>> [tuple(map(str, parse_timestamp(text))) for text in ("2026. 03. 04. 9:35", "4 March 2026", "04/03/26 2:05 PM")]
    [('2026-03-04', '09:35:00'), ('2026-03-04', 'None'), ('2026-03-04', '14:05:00')]
    """
    text = text[:80].strip()
    with suppress(ValueError, OverflowError):
        if (parsed := datetime.fromisoformat(text)).tzinfo:
            return parsed.astimezone(UTC).date(), parsed.astimezone(UTC).time()
    if _SERIAL.fullmatch(text):
        parsed = datetime(1899, 12, 30) + timedelta(seconds=round(86_400 * float(text.replace(",", "."))))
        return parsed.date(), None if text.isdigit() else parsed.time()
    clock = day = None
    if match := _CLOCK.search(text):
        hour = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
        with suppress(ValueError):
            clock = time(hour, int(match[2]), int(match[3] or 0))
        text = text[: match.start()] + " " + text[match.end() :]
    numbers = re.findall(r"\d+", text)
    months = get_vocabulary("months").extract_meanings([word for word in split_words(text) if word.isalpha()])[0]
    if months and len(numbers) == 2:
        numbers, day_first = [numbers[0], months[0], numbers[1]], True
    if len(numbers) == 3:
        year, month, day_of_month = numbers if len(numbers[0]) == 4 else numbers[::-1]
        if len(numbers[0]) < 4 and not day_first and "." not in text:
            month, day_of_month = day_of_month, month
        with suppress(ValueError, OverflowError):
            day = date(int(year) + 2000 * (len(year) <= 2), int(month), int(day_of_month))
    return day, clock


def _get_timestamp_text(raw_reading: RawReading) -> str:
    cells = {column: raw_reading.columns.get_cell(raw_reading.row, column) for column in _TIME_COLUMNS}
    clock = cells["time"]
    if isinstance(clock, NumericCell) and re.fullmatch(r"\d{1,2}(\.\d\d?)?", clock):
        clock = f"{clock.value:.2f}"
    cells["time"] = ":".join(match.groups()) if (match := _DOTTED_CLOCK.fullmatch(clock)) else clock
    # A spreadsheet adds midnight to a date, and its epoch date to a time.
    parts = (
        re.sub(r" 00:00:00$|^(1899|1900|1904)-\d\d-\d\d ", "", cell.removeprefix(DATE_PREFIX))
        for cell in cells.values()
    )
    return " ".join(dict.fromkeys(filter(None, parts)))


def _is_ascending(keys: Sequence[Any]) -> bool:
    return all(a <= b for a, b in pairwise(keys))


def _sort_by_keys(log: list[RawReading], keys: Sequence[Any]) -> list[RawReading]:
    """Return `log` sorted by `keys`. Tied rows keep their order unless the log is reversed; one row's readings always
    do.
    """
    rows = {key: n for n, key in enumerate(dict.fromkeys(raw_reading.row.key for raw_reading in log))}
    direction = -1 if _is_ascending(keys[::-1]) else 1
    return [log[n] for n in sorted(range(len(log)), key=lambda n: (keys[n], direction * rows[log[n].row.key]))]


def _parse_timestamps(texts: list[str]) -> tuple[list[_Timestamp], bool]:
    """Return the timestamps of `texts`, and whether the day/month order is ambiguous.

    The order that parses more dates is used, and on a tie the one that gives the shorter job.
    """
    interpretations = [[parse_timestamp(text, day_first=day_first) for text in texts] for day_first in (True, False)]

    def score_interpretation(timestamps: list[_Timestamp]) -> tuple[int, int]:
        days = [day for day, _ in timestamps if day]
        return -len(days), (max(days) - min(days)).days if days else 0

    return min(interpretations, key=score_interpretation), interpretations[0] != interpretations[
        1
    ] and score_interpretation(interpretations[0])[0] == score_interpretation(interpretations[1])[0]


def sort_readings(log: list[RawReading], order_option: str, diagnostics: Diagnostics) -> list[RawReading]:
    """Return `log` in chronological order, and set each `taken_at`, in ISO 8601 if it is unambiguous.

    Args:
        order_option: "rows", "time", or "" to decide automatically.
    """
    texts = [_get_timestamp_text(raw_reading) for raw_reading in log]
    timestamps, is_ambiguous = _parse_timestamps(texts) if any(texts) else ([], False)
    for raw_reading, text, (day, clock) in zip(log, texts, timestamps, strict=False):
        if day and not is_ambiguous and not re.search(r"(Z|[+-]\d\d:?\d\d)$", text if clock else ""):
            text = f"{day}T{clock}" if clock else str(day)
        raw_reading.keys |= {"taken_at": text[:64]} if text else {}
    ordered = (
        _sort_by_sequence(log, order_option, diagnostics) or _sort_by_time(log, timestamps, order_option, diagnostics)
        if log
        else log
    )
    return sorted(ordered, key=lambda raw_reading: raw_reading.stage)


def _join_titles(log: list[RawReading], columns: Sequence[str]) -> str:
    log_columns = log[0].columns
    return " + ".join(
        log_columns.block.get_title(log_columns.indices[column, ""])[:60]
        for column in columns
        if (column, "") in log_columns.indices
    )


def _report_order_conflict(diagnostics: Diagnostics, column: str, *, is_column_used: bool) -> None:
    if is_column_used:
        message = tr("The rows' order and the column '{column}' disagree. That column's order was used.", column=column)
    else:
        message = tr("The rows' order and the column '{column}' disagree. The rows' order was used.", column=column)
    diagnostics.add_note(NoteCode.ROW_ORDER, message)


def _sort_by_sequence(log: list[RawReading], order_option: str, diagnostics: Diagnostics) -> list[RawReading] | None:
    """Return `log` sorted by its sequence, or by row numbers if it has no times, or None. The core orders multiple
    devices.
    """
    column = "sequence" if all("sequence" in raw_reading.keys for raw_reading in log) else "number"
    numbers = [parse_possible_values(raw_reading.columns.get_cell(raw_reading.row, column)) for raw_reading in log]
    devices = {raw_reading.keys.get("device") for raw_reading in log}
    if not all(numbers) or _is_ascending(numbers) or order_option == "time":
        return None
    if column == "sequence" and (len(devices) > 1 or _is_export(log)):
        return None
    if column == "number" and (
        not _is_ascending(numbers[::-1]) or (any(map(_get_timestamp_text, log)) and not _is_export(log))
    ):
        return None
    _report_order_conflict(diagnostics, _join_titles(log, [column]), is_column_used=order_option != "rows")
    return log if order_option == "rows" else _sort_by_keys(log, numbers)


def _is_export(log: list[RawReading]) -> bool:
    return any(heading and heading.column == STORED for heading in log[0].columns.block.headings) and (
        log[0].columns.get_index("number") is not None
    )


def _sort_by_time(
    log: list[RawReading], timestamps: list[_Timestamp], order_option: str, diagnostics: Diagnostics
) -> list[RawReading]:
    if not timestamps:
        return log
    title, has_days = _join_titles(log, _TIME_COLUMNS), any(day for day, _ in timestamps)
    has_clocks = any(clock is not None for _, clock in timestamps)
    keys = [(day or date.min, clock or time.min) for day, clock in timestamps]
    has_timestamp = [
        bool(day if has_days else clock is not None) and (clock is not None) == has_clocks for day, clock in timestamps
    ]
    known_keys = [key for key, is_timed in zip(keys, has_timestamp, strict=True) if is_timed]
    if not known_keys:
        message = tr("The times in the column '{column}' are not understood. The rows' order was used.", column=title)
        diagnostics.add_note(NoteCode.ROW_ORDER, message)
    if _is_ascending(known_keys):
        return log
    is_reversed = _is_ascending(known_keys[::-1])
    # The server's order overrides tablet clocks, and times without dates may span several days.
    has_own_order = _is_export(log) or any("sequence" in raw_reading.keys for raw_reading in log)
    is_trusted = order_option == "time" or (not order_option and not has_own_order and (has_days or is_reversed))
    is_column_used = is_trusted and (all(has_timestamp) or is_reversed)
    _report_order_conflict(diagnostics, title, is_column_used=is_column_used)
    if not is_column_used:
        return log
    return _sort_by_keys(log, keys if all(has_timestamp) else [0] * len(log))
