"""Background updates of the dashboard counts, one job at a time, after tablet uploads and API readings under load.

The database records which counts are stale, so no update is lost with this process: listing the jobs requeues them.
"""

import logging
import queue
import threading
from time import monotonic, sleep

from flask import Flask, current_app
from sqlalchemy import select

from fieldapp.server.workers.pool import PoolBusyError, WorkerLostError
from fieldapp.server.workers.pools import run_in_plan_worker
from fieldapp.storage.db.database import TRANSIENT_ERRORS
from fieldapp.storage.db.tables import JobRecord, db
from fieldapp.storage.jobs.details import find_job
from fieldapp.storage.jobs.state import StoredJobState

_SMALL_BACKLOG_SIZE, _REFRESH_TIMEOUT_SECONDS = 2, 0.2  # the job list waits for a small backlog
_MAX_REFRESH_COUNT = 200  # jobs queued per listing
_PAUSE_FACTOR, _MAX_PAUSE_SECONDS = 4, 1.0  # pause per unit of update time: a backlog uses 20 % of a core
_LOG = logging.getLogger(__name__)


class _SummaryQueue:
    def __init__(self, app: Flask) -> None:
        self._app, self._jobs = app, queue.SimpleQueue[str]()
        self._pending_events: dict[str, threading.Event] = {}
        self._lock = threading.Lock()
        threading.Thread(target=self._process_queue, daemon=True).start()

    def enqueue_job(self, job_id: str) -> threading.Event:
        """Queue the job unless it is already pending, and return an event that is set after its update."""
        with self._lock:
            if job_id not in self._pending_events:
                self._pending_events[job_id] = threading.Event()
                self._jobs.put(job_id)
            return self._pending_events[job_id]

    def _process_queue(self) -> None:
        while job_id := self._jobs.get():
            with self._lock:
                done_event, start_time = self._pending_events.pop(job_id), monotonic()
            try:
                with self._app.app_context():
                    run_in_plan_worker(_update_summary, job_id)
            except (PoolBusyError, WorkerLostError, *TRANSIENT_ERRORS) as error:
                _LOG.warning("The dashboard's counts were not stored: %r", error)
            except Exception:
                _LOG.exception("The dashboard's counts were not stored")
            done_event.set()
            if len(self._pending_events) > _SMALL_BACKLOG_SIZE:
                sleep(min(_PAUSE_FACTOR * (monotonic() - start_time), _MAX_PAUSE_SECONDS))


def start_summary_thread(app: Flask) -> None:
    app.extensions["summaries"] = _SummaryQueue(app)


def schedule_summary(job: JobRecord) -> None:
    """Queue an update of the job's dashboard counts, or run it now if the app has no summary thread."""
    if summary_queue := current_app.extensions.get("summaries"):
        summary_queue.enqueue_job(job.id)
    else:
        _update_summary(job.id)


def refresh_stale_summaries() -> None:
    """Queue the jobs with stale counts, and wait briefly if there are few. Call it before listing jobs."""
    if summary_queue := current_app.extensions.get("summaries"):
        stale_jobs_query = select(JobRecord.id).where(JobRecord.summarised < JobRecord.changes, JobRecord.changes > 0)
        done_events = [
            summary_queue.enqueue_job(job_id)
            for job_id in db.session.scalars(stale_jobs_query.limit(_MAX_REFRESH_COUNT))
        ]
        if 0 < len(done_events) <= _SMALL_BACKLOG_SIZE:
            db.session.commit()  # release the connection while waiting
            deadline = monotonic() + _REFRESH_TIMEOUT_SECONDS
            for done_event in done_events:
                done_event.wait(deadline - monotonic())


def _update_summary(job_id: str) -> None:
    if (job := find_job(job_id)).summarised < job.changes:
        StoredJobState(job).store_summary()
