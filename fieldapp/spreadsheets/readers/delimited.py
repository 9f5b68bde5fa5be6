"""Reading of delimited text tables, with separator detection."""

import csv
import io
import re
from collections.abc import Callable, Iterator

from fieldapp.errors import InputError, ValidationIssue
from fieldapp.messages.language import tr
from fieldapp.messages.locations import locate_row
from fieldapp.spreadsheets.readers.cells import MAX_COLUMNS, Row, Sheet

_SEPARATORS = ",;\t|"
_SEPARATOR_DECLARATION = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 90, 100_000
type RowScorer = Callable[[list[Row]], tuple[int, int]]


def read_delimited(text: str, max_rows: int, score: RowScorer) -> Sheet:
    """Return the sheet, using the separator whose first rows get the best `score`. It has at most `max_rows` +
    1 rows.
    """
    declaration = _SEPARATOR_DECLARATION.match(text)
    text = "\n" + text[declaration.end() :] if declaration else text

    def score_separator(separator: str) -> tuple[int, int]:
        sample = _escape_ditto_quotes(text[:_SAMPLE_CHARACTERS], separator)[0]
        return score(_parse_sheet(sample, separator, _SAMPLE_ROWS).rows)

    separator = declaration[1] if declaration and declaration[1] != '"' else max(_SEPARATORS, key=score_separator)
    text, unclosed_line = _escape_ditto_quotes(text, separator)
    if unclosed_line:
        raise _build_parse_error(unclosed_line, tr("A quote is never closed."))
    sheet = _parse_sheet(text, separator, max_rows)
    if oversized_row := next((row for row in sheet.rows if len(row.cells) > MAX_COLUMNS), None):
        raise _build_parse_error(oversized_row.number, tr("It has over {most} columns.", most=MAX_COLUMNS))
    return sheet


def _escape_ditto_quotes(text: str, separator: str) -> tuple[str, int]:
    """Return `text` with lone quotes escaped, and the line of the first unclosed multi-line quote, or 0.

    A quote that is alone in its cell is a ditto mark, and does not open a quoted field.
    """
    if '"' not in text:
        return text, 0
    escaped_separator, unclosed_lines = re.escape(separator), list[int]()
    end = rf" *+(?:{escaped_separator}|$)"
    lone_quote = (
        rf'"(?={end})(?!\n[^"\n{escaped_separator}]++"{end})'  # but not one that opens a cell with a line break
    )
    quoted = rf'"(?:[^"]++|"")*+(?P<closed>"(?={end}))?'

    def replace_quote(match: re.Match[str]) -> str:
        if match["alone"]:
            return '""""'
        if not match["closed"] and "\n" in match[0].rstrip("\n") and not unclosed_lines:
            unclosed_lines.append(text.count("\n", 0, match.start()) + 1)
        return match[0]

    pattern = rf"(?:^|(?<={escaped_separator})){'' if separator == ' ' else ' *+'}(?:(?P<alone>{lone_quote})|{quoted})"
    return re.sub(pattern, replace_quote, text, flags=re.MULTILINE), sum(unclosed_lines)


def _parse_sheet(text: str, separator: str, max_rows: int) -> Sheet:
    sheet = Sheet(separator=separator)
    for number, cells in _iter_records(text, separator):
        sheet.add_row(number, cells)
        if len(sheet.rows) > max_rows:
            break
    return sheet


def _iter_records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " "), 1
    try:
        for cells in reader:
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise _build_parse_error(line, f"{str(error).capitalize()}.") from None


def _build_parse_error(line: int, cause: str) -> InputError:
    return InputError(tr("The table cannot be read."), [ValidationIssue(locate_row(line), cause)])
