"""Logging and memory settings for a long-running server process."""

import ctypes
import gc
import platform

from flask import Flask

from fieldapp.server.tracing import configure_stderr_logging

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def configure_process(app: Flask) -> None:
    configure_stderr_logging(app.config["LOG_LEVEL"])
    _configure_malloc()
    gc.freeze()  # otherwise each full collection scans all library objects and stalls every request


def _configure_malloc() -> None:
    """Make glibc return freed memory. By default, each thread's arena stays as large as its largest fit."""
    if platform.libc_ver()[0] == "glibc":
        for option, value in ((_M_ARENA_MAX, 1), (_M_MMAP_THRESHOLD, 2 * 2**20), (_M_TRIM_THRESHOLD, 16 * 2**20)):
            ctypes.CDLL(None).mallopt(option, value)
