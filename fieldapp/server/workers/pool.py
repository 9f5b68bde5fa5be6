"""Pools of worker processes that start on demand and run one call at a time.

`ProcessPoolExecutor` fails every call when one worker is killed, cannot recycle a worker by memory use, and re-runs
a WSGI server's main script in each worker. Pebble 5.2 starts all workers at once, fails permanently when an idle worker
is killed, and lets a busy worker outlive a killed server. These workers are plain subprocesses on every platform.
"""

import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any, cast

import psutil

_GROW_TIMEOUT_SECONDS = 0.1  # about two typical plans; a shorter wait does not justify another worker's memory
_SATURATED_GROW_TIMEOUT_SECONDS = 1.0  # with one worker per core, another helps only if those are blocked
_NICENESS = 5
_LOG = logging.getLogger(__name__)


class PoolBusyError(Exception):
    """The pool has reached its limit of pending calls."""


class WorkerLostError(Exception):
    """The worker process died or lost its database connection."""


@dataclass(frozen=True)
class WorkerConfig:
    app_factory: Callable[[], Any]  # called in the worker
    low_priority: bool  # run at a lower scheduling priority
    max_memory_growth: int  # bytes; a worker that exceeds it is stopped after its call, to free the memory


class Worker:
    """A handle to a process that runs `child.py`. Its pipes are private to the two processes, so pickle is safe."""

    def __init__(self, config: WorkerConfig) -> None:
        # -P keeps the working directory off sys.path. The child inherits this process's module search path.
        search_path = [path for path in sys.path if path]
        bootstrap_code = f"import sys; sys.path[:] = {search_path!r}; from {__package__} import child; child.main()"
        # With a separate process group, Ctrl+C reaches only the server, which lets running calls finish.
        group_options: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            group_options = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", bootstrap_code], stdin=pipe, stdout=pipe, **group_options
        )
        if config.low_priority:  # before startup, which takes longer than most documents
            with suppress(psutil.Error):
                child = psutil.Process(self._process.pid)
                if sys.platform == "win32":
                    child.nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
                else:
                    child.nice(child.nice() + _NICENESS)
        self._call_pipe, self._reply_pipe = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        self._is_over_memory_limit = False
        self._exchange_message(config)

    @property
    def is_usable(self) -> bool:
        return not self._is_over_memory_limit and self._process.poll() is None

    def call[Value](self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Return `function(*arguments)`, evaluated in the worker's app context."""
        result, self._is_over_memory_limit = self._exchange_message((function, arguments))
        if isinstance(result, Exception):
            raise result
        return cast(Value, result)

    def terminate(self) -> None:
        for pipe in (self._call_pipe, self._reply_pipe):
            with suppress(OSError):
                pipe.close()
        self._process.kill()
        self._process.wait()

    def _exchange_message(self, message: object) -> Any:
        try:
            pickle.dump(message, self._call_pipe, pickle.HIGHEST_PROTOCOL)
            self._call_pipe.flush()
            return pickle.load(self._reply_pipe)
        except BaseException as error:  # a partial message would corrupt the next one
            self.terminate()
            if isinstance(error, (OSError, EOFError, pickle.UnpicklingError)):
                raise WorkerLostError(
                    f"Worker {self._process.pid} exited with status {self._process.returncode}."
                ) from None
            raise


class Pool:
    """A pool of `min_workers` to `max_workers` processes, with at most `max_pending_calls` running or waiting calls."""

    def __init__(self, config: WorkerConfig, min_workers: int, max_workers: int, max_pending_calls: int) -> None:
        self._config, self._min_workers, self._max_workers, self._call_slots = (
            config,
            min_workers,
            max_workers,
            threading.Semaphore(max_pending_calls),
        )
        # LIFO, because the last worker used has the warmest caches. None signals to one caller that no worker can
        # start.
        self._idle_workers: queue.LifoQueue[Worker | None] = queue.LifoQueue()
        self._lock, self._worker_count, self._is_growing = threading.Lock(), min_workers, False
        for _ in range(min_workers):
            self._idle_workers.put(Worker(config))

    @property
    def is_busy(self) -> bool:
        """Whether any worker is running a call or starting."""
        return self._idle_workers.qsize() < self._worker_count

    @contextmanager
    def acquire_worker(self) -> Iterator[Worker]:
        """Yield a worker for exclusive use. Raise PoolBusyError if `max_pending_calls` is reached."""
        if not self._call_slots.acquire(blocking=False):
            raise PoolBusyError
        try:
            worker = self._wait_for_worker()
            try:
                yield worker
            finally:
                self._release_worker(worker)
        finally:
            self._call_slots.release()

    def close(self) -> None:
        """Terminate the idle workers. A busy worker exits when this process does."""
        with suppress(queue.Empty):
            while True:
                if worker := self._idle_workers.get_nowait():
                    worker.terminate()

    def _wait_for_worker(self) -> Worker:
        default_timeout = (
            _GROW_TIMEOUT_SECONDS if self._worker_count < (os.cpu_count() or 1) else _SATURATED_GROW_TIMEOUT_SECONDS
        )
        timeout = default_timeout if self._worker_count else 0.0
        while True:
            try:
                worker = self._idle_workers.get(timeout=timeout)
            except queue.Empty:
                self._grow_pool()
                timeout = _SATURATED_GROW_TIMEOUT_SECONDS
                continue
            if worker is None:
                raise WorkerLostError("No worker could be started.")
            if worker.is_usable:
                return worker
            self._release_worker(worker)

    def _release_worker(self, worker: Worker) -> None:
        if worker.is_usable:
            self._idle_workers.put(worker)
            return
        worker.terminate()
        with self._lock:
            self._worker_count -= 1
        if self._worker_count < self._min_workers:
            self._grow_pool()

    def _grow_pool(self) -> None:
        """Start one worker in the background, unless one is starting. A busy worker may become free before it
        is ready.
        """
        with self._lock:
            if self._worker_count < self._max_workers and not self._is_growing:
                self._worker_count, self._is_growing = self._worker_count + 1, True
                threading.Thread(target=self._start_worker, daemon=True).start()

    def _start_worker(self) -> None:
        worker = None
        try:
            worker = Worker(self._config)
        except (OSError, WorkerLostError) as error:
            _LOG.error("A worker did not start: %s", error)
        with self._lock:
            self._worker_count, self._is_growing = self._worker_count - (worker is None), False
            if worker or not self._worker_count:
                self._idle_workers.put(worker)
