"""Request logging. Each line has the request id, and omits headers, query strings and bodies, which can hold
secrets.
"""

import atexit
import logging
import queue
import re
import secrets
import time
from contextlib import suppress
from logging.handlers import QueueHandler, QueueListener
from typing import Any
from urllib.parse import quote

from flask import Flask, Response, g, has_request_context, request

REQUEST_ID_HEADER = "X-Request-ID"
_REQUEST_ID_PATTERN = re.compile(r"[\w.-]{1,64}", re.ASCII)
_MAX_QUEUED_RECORDS = 10_000
_FLUSH_TIMEOUT_SECONDS = 1
_REQUEST_LOG = logging.getLogger("fieldapp.requests")


def register_tracing(app: Flask) -> None:
    """Install the tracing hooks. Call it before adding other hooks, so the requests that they reject also get an id."""
    app.before_request(_start_request_trace)
    app.after_request(_log_request)


def get_request_id() -> str:
    """Return the current request's id, or "-" outside a request."""
    return str(g.get("request_id", "-")) if has_request_context() else "-"


def _start_request_trace() -> None:
    header_value = request.headers.get(REQUEST_ID_HEADER, "")
    g.request_id, g.began = (
        header_value if _REQUEST_ID_PATTERN.fullmatch(header_value) else secrets.token_hex(8),
        time.perf_counter(),
    )


def _log_request(response: Response) -> Response:
    response.headers[REQUEST_ID_HEADER] = get_request_id()
    _REQUEST_LOG.info(
        "%s %s %d %.0f ms from %s account %s",
        quote(request.method[:20]),
        quote(request.path[:200], errors="replace"),
        response.status_code,
        1000 * (time.perf_counter() - g.get("began", time.perf_counter())),
        quote((request.remote_addr or "-")[:64], safe=":"),
        g.get("caller_id", "-"),
    )
    return response


def configure_stderr_logging(level: str) -> None:
    """Log to stderr through a bounded queue, so a blocked stderr never blocks a request."""
    handler = _DroppingQueueHandler(queue.Queue(_MAX_QUEUED_RECORDS))
    listener = _StderrListener(handler.queue)
    listener.start()
    atexit.register(listener.stop)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s [%(request_id)s] %(name)s: %(message)s"))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("fieldapp").setLevel(level)
    # Flask adds a default handler to an app without one, which would duplicate each line.
    logging.getLogger("fieldapp").handlers.clear()


class _DroppingQueueHandler(QueueHandler):
    """Formats each record in the calling thread, with its request id, and drops it if the queue is full."""

    def prepare(self, record: logging.LogRecord) -> Any:
        record.request_id = get_request_id()
        return super().prepare(record)

    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            super().enqueue(record)


class _StderrListener(QueueListener):
    """Writes formatted records to stderr. A blocked stderr delays the exit by `_FLUSH_TIMEOUT_SECONDS` at most."""

    def handle(self, record: logging.LogRecord) -> None:
        # A blocked StreamHandler would hold its own lock and that of sys.stderr, and interpreter shutdown needs both.
        with suppress(OSError), open(2, "wb", closefd=False) as stderr:
            stderr.write(f"{record.msg}\n".encode(errors="replace"))

    def stop(self) -> None:
        with suppress(queue.Full):
            self.enqueue_sentinel()
        if self._thread:
            self._thread.join(_FLUSH_TIMEOUT_SECONDS)
