"""The `fieldapp` command."""

import gc
import io
import os
import sys


def main() -> None:
    # The matrices are small, so extra BLAS threads only add contention, and they would change the rounding.
    for name in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    gc.disable()  # imported objects live until exit, so the garbage collector can skip them
    from fieldapp.cli.commands import cli  # imports NumPy, which reads the variables above once

    gc.freeze()
    gc.enable()
    cli(prog_name="fieldapp")
