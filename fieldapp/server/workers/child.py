"""The main loop of a worker process, which `pool.Worker` controls."""

import logging
import os
import pickle
import queue
import threading
from typing import IO, Any

import psutil

from fieldapp.server.workers.pool import WorkerConfig, WorkerLostError
from fieldapp.storage.db.database import TRANSIENT_ERRORS, describe_error


def main() -> None:
    # Move the pipes off descriptors 0 and 1, so that a library's use of stdin or stdout cannot corrupt them.
    call_pipe, reply_pipe = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    setup: WorkerConfig = pickle.load(call_pipe)
    call_queue: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_receive_calls, args=(call_pipe, call_queue), daemon=True).start()
    app, process = setup.app_factory(), psutil.Process()
    max_rss_bytes = process.memory_info().rss + setup.max_memory_growth
    _send_reply(reply_pipe, "ready")
    while True:
        call = call_queue.get()
        result = _execute_call(app, *call)
        # Measured before the call and its result are freed
        _send_reply(reply_pipe, (result, process.memory_info().rss > max_rss_bytes))
        del call, result


def _receive_calls(call_pipe: IO[bytes], call_queue: queue.SimpleQueue[Any]) -> None:
    """Queue incoming calls. Exit immediately, even during a call, when the pipe closes because the server has ended."""
    try:
        while True:
            call_queue.put(pickle.load(call_pipe))
    finally:
        os._exit(0)


def _send_reply(reply_pipe: IO[bytes], message: object) -> None:
    try:
        pickle.dump(message, reply_pipe, pickle.HIGHEST_PROTOCOL)
        reply_pipe.flush()
    except OSError:
        os._exit(0)


def _execute_call(app: Any, function: Any, arguments: tuple[Any, ...]) -> Any:
    """Return the result of `function`, or an exception for the server process to raise."""
    try:
        with app.app_context():
            return function(*arguments)
    except TRANSIENT_ERRORS as error:
        return WorkerLostError(f"The database failed: {describe_error(error)}")
    except Exception as error:
        logging.getLogger(__name__).exception("A call failed")
        return RuntimeError(f"A worker's call failed with {type(error).__name__}.")
