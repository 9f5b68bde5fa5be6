"""The stderr log, in a subprocess whose stderr is a pipe."""

import subprocess
import sys

SCRIPT = """
import logging, sys
from fieldapp.server.tracing import configure_stderr_logging
configure_stderr_logging("INFO")
for index in range(int(sys.argv[1])):
    logging.getLogger("fieldapp.test").info("100 %% of line %d", index)
"""


def test_queued_lines_are_written_before_exit():
    process = subprocess.run([sys.executable, "-c", SCRIPT, "3"], capture_output=True, text=True, timeout=60)
    assert [line.split(maxsplit=2)[2] for line in process.stderr.splitlines()] == [
        f"INFO [-] fieldapp.test: 100 % of line {index}" for index in range(3)
    ]


def test_unread_stderr_blocks_neither_logging_nor_exit():
    line_count = 15_000  # more than the pipe and the queue hold together
    with subprocess.Popen([sys.executable, "-c", SCRIPT, str(line_count)], stderr=subprocess.PIPE) as process:
        try:
            assert process.wait(60) == 0
        finally:
            process.kill()
        assert 0 < len(process.stderr.readlines()) < line_count
