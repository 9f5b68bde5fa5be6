"""Corrupt and oversized files give an error message, without a traceback, a hang or exceeding the memory limit."""

import io
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from fieldapp.spreadsheets.readers import subprocess_reader
from tests.support.sheets import (
    CASES,
    FOUR_RISERS,
    HEADINGS,
    SheetSpec,
    get_import_error,
    get_riser_rows,
    import_table,
    to_xlsx,
)

ODS = (CASES / "libreoffice.ods").read_bytes()


def patch_archive_member(data, member, old, new):
    source, output = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    assert old in source.read(member)
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(old, new) if name == member else source.read(name))
    return output.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory needs Linux.")
@pytest.mark.parametrize("runs", ["50", pytest.param("200", marks=pytest.mark.slow)])
def test_fuzzed_files_stay_within_memory_and_time_limits(runs):
    command = [sys.executable, "-m", "tests.support.fuzz", runs, "0"]
    process = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[3])
    assert re.fullmatch(r"read [1-9]\d+, refused [1-9]\d+, .*\n", process.stdout), process.stderr


def test_sheet_sized_merged_range_is_read():
    data = to_xlsx(SheetSpec([HEADINGS, *FOUR_RISERS], merges=[(7, 0, 8, 1)]))
    assert (
        get_riser_rows(import_table(patch_archive_member(data, "xl/worksheets/sheet1.xml", b"A7:B8", b"A7:XFD1048576")))
        == FOUR_RISERS
    )


def test_repeated_ods_rows_count_toward_limits_only_when_not_empty():
    def append_repeated_rows(cell):
        row = b'<table:table-row table:number-rows-repeated="1048000"><table:table-cell %s</table:table-row>'
        return patch_archive_member(ODS, "content.xml", b"</table:table>", row % cell + b"</table:table>")

    assert get_riser_rows(import_table(append_repeated_rows(b'table:number-columns-repeated="16384"/>'))) == FOUR_RISERS
    non_empty_cell = b'table:number-columns-repeated="%d"><text:p>x</text:p></table:table-cell>'
    assert "limit of 400000 cells" in get_import_error(append_repeated_rows(non_empty_cell % 16384))
    assert "limit of 7000 rows" in get_import_error(append_repeated_rows(non_empty_cell % 1))
    assert "unpacks to more" in get_import_error(patch_archive_member(ODS, "content.xml", b"R1", b" " * 20_000_000))


def test_workbook_parsing_times_out(monkeypatch):
    monkeypatch.setattr(subprocess_reader, "READ_TIMEOUT_SECONDS", 0)
    assert "takes more than the limit of 0 s" in get_import_error(ODS)
