"""A server's two worker pools: one for interactive planning and a low-priority one for documents."""

import atexit
import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flask import Flask, current_app

from fieldapp.messages.language import get_language, use_language
from fieldapp.server.workers.pool import Pool, WorkerConfig, WorkerLostError
from fieldapp.storage.db.tables import db

_DEFAULT_MAX_PLAN_WORKERS = 8  # about as many as one server process can keep busy
# A plan worker needs memory for its caches. A document worker has no use for the memory of a large document.
_MAX_PLAN_GROWTH_BYTES, _MAX_DOCUMENT_GROWTH_BYTES = 400 * 2**20, 48 * 2**20


@dataclass(frozen=True)
class WorkerPools:
    plans: Pool
    documents: Pool


def start_pools(app: Flask, app_factory: Callable[[], Flask]) -> None:
    """Start both pools, and return once a plan worker is ready. Each worker calls `app_factory` to create its app."""
    thread_count, max_document_workers = app.config["SERVER_THREADS"], app.config["SLOW_REQUESTS"]
    # One more worker than cores, so a small plan can run while every core has a large refit.
    max_plan_workers = app.config["PLAN_WORKERS"] or min((os.cpu_count() or 1) + 1, _DEFAULT_MAX_PLAN_WORKERS)
    try:
        # Each pending request occupies a thread. Some threads must stay free for tablet uploads.
        worker_pools = app.extensions["workers"] = WorkerPools(
            Pool(
                WorkerConfig(app_factory, False, _MAX_PLAN_GROWTH_BYTES),
                1,
                max_plan_workers,
                max(thread_count * 3 // 4, 2),
            ),
            Pool(
                WorkerConfig(app_factory, True, _MAX_DOCUMENT_GROWTH_BYTES),
                0,
                max_document_workers,
                max(thread_count // 8, max_document_workers),
            ),
        )
    except (OSError, WorkerLostError) as error:  # for example, if Python is embedded in the web server
        logging.getLogger(__name__).warning("Workers cannot start, so this process computes alone: %s", error)
        return
    atexit.register(worker_pools.plans.close)
    atexit.register(worker_pools.documents.close)


def get_worker_pools() -> WorkerPools | None:
    """Return the app's pools, or None in a worker, in a CLI command and in a server without workers."""
    return current_app.extensions.get("workers")


def run_in_plan_worker[Value](function: Callable[..., Value], *arguments: Any) -> Value:
    """Return `function(*arguments)` from a plan worker, or from this process if there is no pool.

    `function` must be defined at module level, and its arguments and result must be picklable.
    """
    if (worker_pools := get_worker_pools()) is None:
        return function(*arguments)
    db.session.commit()  # release the connection while waiting
    with worker_pools.plans.acquire_worker() as worker:
        result: Value = worker.call(_call_in_language, get_language(), function, arguments)
    return result


def _call_in_language[Value](language: str, function: Callable[..., Value], arguments: tuple[Any, ...]) -> Value:
    with use_language(language):
        return function(*arguments)
