"""Reading .xls and .ods files in a subprocess with time and memory limits.

Their libraries trust the sizes and links that a file declares, so a damaged file can cause an endless loop or
exhaust memory. `multiprocessing` and Pebble would re-run the main script of a library user who has no `__main__` guard.
"""

import json
import subprocess
import sys
from contextlib import suppress
from typing import Any

from fieldapp.errors import InputError
from fieldapp.messages.language import tr
from fieldapp.spreadsheets.readers.cells import MergedRange, NumericCell, Row, Sheet, build_cell_limit_error

READ_TIMEOUT_SECONDS, MAX_MEMORY_BYTES = 60, 2**30  # several times the need at MAX_CELLS
_EXIT_TOO_MANY_CELLS = 3


def read_in_subprocess(kind: str, data: bytes, max_rows: int) -> list[Sheet]:
    """Return the sheets of a workbook of `kind` "xls" or "ods". Raises CalledProcessError if the file is damaged."""
    # -P keeps the working directory off sys.path. The child uses this process's module path.
    bootstrap_code = (
        f"import sys; sys.path[:] = {[path for path in sys.path if path]!r}; import {__name__} as m; m.main()"
    )
    command = [sys.executable, "-P", "-c", bootstrap_code, kind, str(max_rows)]
    try:
        process = subprocess.run(command, input=data, capture_output=True, timeout=READ_TIMEOUT_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise InputError(
            tr("The workbook takes more than the limit of {most} s to read.", most=READ_TIMEOUT_SECONDS)
        ) from None
    if process.returncode == _EXIT_TOO_MANY_CELLS:
        raise build_cell_limit_error()
    process.check_returncode()
    return [_deserialize_sheet(*sheet) for sheet in json.loads(process.stdout)]


def _serialize_sheet(sheet: Sheet) -> list[Any]:
    def serialize_cell(text: str) -> Any:
        return [text, text.value, text.prefix, text.suffix] if isinstance(text, NumericCell) else text

    rows = [[row.number, list(map(serialize_cell, row.cells)), row.hidden, list(row.struck)] for row in sheet.rows]
    return [sheet.name, rows, sheet.hidden, sheet.merges, list(sheet.hidden_columns)]


def _deserialize_sheet(name: str, rows: list[Any], hidden: bool, merges: list[Any], hidden_columns: list[int]) -> Sheet:
    def deserialize_cell(packed: Any) -> str:
        if isinstance(packed, str):
            return packed
        numeric_cell = NumericCell(*packed[:2])
        numeric_cell.prefix, numeric_cell.suffix = packed[2:]
        return numeric_cell

    rows = [
        Row(number, list(map(deserialize_cell, cells)), name, is_row_hidden, frozenset(struck))
        for number, cells, is_row_hidden, struck in rows
    ]
    return Sheet(name, rows, hidden, [MergedRange(*merge) for merge in merges], set(hidden_columns))


def main() -> None:
    with suppress(ImportError, ValueError, OSError):  # Windows and macOS have only the timeout
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    if sys.argv[1] == "xls":
        from fieldapp.spreadsheets.readers.xls import read_xls as read
    else:
        from fieldapp.spreadsheets.readers.ods import read_ods as read
    try:
        sheets = read(sys.stdin.buffer.read(), int(sys.argv[2]))
    except InputError:
        sys.exit(_EXIT_TOO_MANY_CELLS)
    json.dump([_serialize_sheet(sheet) for sheet in sheets], sys.stdout)
