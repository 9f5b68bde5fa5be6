"""Fuzzer for table import, under memory and time limits. For a longer run: python -m tests.support.fuzz RUNS SEED"""

import io
import os
import random
import resource
import signal
import sys
import time
import traceback
import zipfile
from collections import Counter

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from fieldapp.balancing.job import Job
from fieldapp.balancing.readings import Instrument
from fieldapp.errors import InputError
from fieldapp.server.pages.sheet_view import SheetView
from fieldapp.spreadsheets.building_source import parse_riser_table, read_building
from fieldapp.spreadsheets.logs.reader import parse_log
from fieldapp.spreadsheets.risers.table import read_riser_sheets
from fieldapp.spreadsheets.write_back.results import fill_workbook
from tests.support.sheets import CASES, import_table
from tests.support.table_variants import TableVariant

MAX_MEMORY_BYTES, MAX_CPU_SECONDS = 2**30, 10  # address space, and CPU time per file
FRAGMENTS = [
    *b'" , ; \n \t \0 \xff - 0 9 1e999 nan [ ( ) / x # \' < & % 1,234 1.234 DN 3/4" Total open 99999999999'.split(b" "),
    *(b"", b" ", b"\xc2\xb2", b"9" * 5000, b"(" * 300, b'";' * 200, b"Design flow [l/h]", b"12:61", b"\xd9\xa3"),
]
NUMBERS = [b"0", b"-1", b"1", b"7", b"1048576", b"99999999999", b"1e308", b"x", b""]


def corrupt_bytes(data, rng):
    for _ in range(rng.randrange(1, 4)):
        offset = rng.randrange(len(data) + 1)
        piece = rng.choice(FRAGMENTS) if rng.random() < 0.8 else data[rng.randrange(offset + 1) : offset][:80]
        data = data[:offset] + piece + data[offset + rng.randrange(6) :]
    return data


def corrupt_file(data, rng):
    """Return a corrupted copy of `data` that still reaches the inner parsers.

    An archive remains a valid ZIP with mostly valid XML, and a binary file retains its length.
    """
    if data.startswith(b"\xd0\xcf"):
        mutated = bytearray(data)
        for _ in range(rng.randrange(1, 6)):
            mutated[rng.randrange(8, len(data))] = rng.choice([0, 1, 255, rng.randrange(256)])
        return bytes(mutated)
    if not data.startswith(b"PK"):
        return corrupt_bytes(data, rng)
    source, output = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    target_member = rng.choice(
        [name for name in source.namelist() if any(w in name for w in ("sheet", "content", "book", "styles"))]
    )
    with zipfile.ZipFile(output, "w") as archive:
        for name in source.namelist():
            part = source.read(name)
            digits = [n for n, byte in enumerate(part) if name == target_member and chr(byte).isdigit()]
            if digits and rng.random() < 0.7:
                for offset in sorted(rng.choices(digits[len(digits) // 4 :], k=3), reverse=True):
                    part = part[:offset] + rng.choice(NUMBERS) + part[offset + 1 :]
            elif name == target_member:
                part = corrupt_bytes(part, rng)
            archive.writestr(name, part)
    return output.getvalue()


def _handle_timeout(*_):
    raise SystemExit("".join(["Too slow:\n", *traceback.format_stack()]))


def run_fuzzer(runs, seed):
    """Return the outcome counts and the maximum CPU seconds per file. Any exception other than InputError
    propagates.
    """
    rng, outcomes, slowest = random.Random(seed), Counter(), 0.0
    job = Job(building := read_building(CASES / "clean" / "building.csv"), Instrument(), [])
    files = [path for path in sorted(CASES.iterdir()) if path.is_file() and path.name != "expected.csv"]

    def preview_and_fill(data):
        SheetView(table := parse_riser_table(read_riser_sheets(data), {}, {}), None, is_from_file=True)
        fill_workbook(data, table, job)

    for run in range(runs):
        path = rng.choice(files)
        is_log = path.name.startswith("log-")
        kinds = ["csv"] * 12 + ["xlsx"] * 6 + ["xls", "ods"]
        data = path.read_bytes() if is_log or rng.random() < 0.5 else TableVariant(rng.random(), kinds).data
        data = corrupt_file(data, rng)
        for reader in (
            [lambda data: parse_log(data, building, {})] if is_log else [import_table, preview_and_fill][: 1 + run % 2]
        ):
            signal.setitimer(signal.ITIMER_PROF, MAX_CPU_SECONDS)
            started = time.process_time()
            try:
                reader(data)
                outcomes["read"] += 1
            except InputError:
                outcomes["refused"] += 1
            except Exception:
                print(f"Run {run} of seed {seed}: {data[:600]!r}", file=sys.stderr)
                raise
            slowest = max(slowest, time.process_time() - started)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return outcomes, slowest


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    signal.signal(signal.SIGPROF, _handle_timeout)
    outcome_counts, max_seconds = run_fuzzer(int(sys.argv[1]), int(sys.argv[2]))
    print(f"read {outcome_counts['read']}, refused {outcome_counts['refused']}, slowest {max_seconds:.2f} s")
