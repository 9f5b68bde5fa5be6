"""Fault injection into real servers under concurrent writes. Each fault raises AssertionError if the invariant fails.

Invariant: an acknowledged reading is stored exactly once, and any other response can be retried.
"""

import random
import resource
import signal
import sqlite3
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from threading import Barrier, Event

import psutil
import psycopg

from tests.support import legacy_fixtures
from tests.support.buildings import load_example
from tests.support.infrastructure import exhaust_disk_space
from tests.support.processes import POSTGRES_DSN, CliProcess, Server, create_store, has_ended, wait_until
from tests.support.service import make_reading

_WRITER_COUNT, _MAX_READINGS_PER_JOB = 3, 40
_DISK_FULL_TRIGGER = """
CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS
$$ BEGIN RAISE disk_full USING MESSAGE = 'could not extend file: No space left on device'; END $$;
CREATE CONSTRAINT TRIGGER no_room AFTER INSERT ON reading INITIALLY {when} FOR EACH ROW EXECUTE FUNCTION no_room()
"""
_SLOW_COMMIT_TRIGGER = """
CREATE FUNCTION slow_commit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(60); RETURN NULL; END $$;
CREATE CONSTRAINT TRIGGER slow_commit AFTER INSERT ON reading INITIALLY DEFERRED
FOR EACH ROW EXECUTE FUNCTION slow_commit()
"""


class FaultInjector:
    """A server under fault injection, a second server on the same database, and the readings that they acknowledged.

    Args:
        cluster: The store's PostgreSQL cluster, if it may be crashed.
        disk: The store's file system, if it may be filled.
        worker_probability: Probability that a server starts with workers, which take seconds to start.
    """

    def __init__(self, store, seed, cluster=None, disk=None, worker_probability=0.0):
        self.store, self.token, self.rng = store, store.create_token(), random.Random(seed)
        self.kind, self._cluster, self._disk = "postgres" if store.url else "sqlite", cluster, disk
        self._worker_probability = worker_probability
        self.server, self.other = self._start_server(), self._start_server(WORKERS=False)
        # Readings by job and id; response counts by status
        self.acknowledged, self.replies, self._job = {}, Counter(), None

    @property
    def faults(self):
        return FAULTS + ("crash_postgres_in_mid_commit",) * bool(self._cluster)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.server.__exit__(*error)
        self.other.__exit__(*error)

    def _start_server(self, **options):
        options.setdefault("WORKERS", self.rng.random() < self._worker_probability)
        return Server(self.store, self.token, DATABASE_WAIT_SECONDS=2, SERVER_THREADS=8, **options)

    def _restart_server(self, **options):
        self.server.__exit__()
        self.server = self._start_server(**options)

    def _create_store(self):
        return create_store(self.kind, self._cluster.address if self._cluster else POSTGRES_DSN)

    def _make_reading(self):
        reading_id = str(uuid.UUID(int=self.rng.getrandbits(128)))
        return make_reading(
            valve=f"riser {self.rng.randint(1, 5)}", id=reading_id, value=round(self.rng.uniform(1.5, 1.7), 3)
        )

    def _post_reading(self, server, payload):
        reply = server.send(f"{self._job}/readings", payload)
        self.replies[reply.status] += 1
        if reply.status in (200, 201):
            stored = reply.json["reading"]
            assert (
                self.acknowledged[self._job].setdefault(payload["id"], stored) == stored
                and payload.items() <= stored.items()
            )
        elif reply.status is not None:
            assert (reply.status, reply.json["code"]) == (503, "unavailable") and reply.headers["Retry-After"], reply
        return reply.status

    def _post_until_failure(self, readings, statuses=(503,)):
        """Post `readings` in order until one fails. Return a list with that reading, or an empty list."""
        for payload in readings:
            if (status := self._post_reading(self.server, payload)) != 201:
                assert status in statuses, status
                return [payload]
        return []

    @contextmanager
    def _write_concurrently(self, failed, statuses):
        """Post readings from several threads until the block exits, and add those that failed to `failed`."""
        stop = Event()
        queues = [[self._make_reading() for _ in range(20)] for _ in range(_WRITER_COUNT)]
        assert self.server.port
        with ThreadPoolExecutor(_WRITER_COUNT) as pool:
            writers = [
                pool.submit(self._post_until_failure, (s for s in queue if not stop.is_set()), statuses)
                for queue in queues
            ]
            try:
                yield
            finally:
                stop.set()
        failed += [payload for writer in writers for payload in writer.result()]

    def inject_fault(self, fault):
        if self._job is None or len(self.acknowledged[self._job]) > _MAX_READINGS_PER_JOB:
            self._job = self.other.start_job(load_example("ring-main"))
            self.acknowledged[self._job] = {}
        failed = getattr(self, fault)()
        # Before a retry could mask a lost reading
        self.assert_log_consistent(self._job, unconfirmed_ids={payload["id"] for payload in failed})
        for payload in failed:
            assert self._post_reading(self.server, payload) in (200, 201)
        self.assert_log_consistent(self._job)

    def assert_log_consistent(self, job, unconfirmed_ids=frozenset()):
        log = self.other.request_json(f"{job}/readings")["readings"]
        assert [row["number"] for row in log] == list(range(1, len(log) + 1))
        expected = sorted(self.acknowledged[job].values(), key=lambda row: row["number"])
        assert [row for row in log if row["id"] not in unconfirmed_ids] == expected

    def kill_at_random_time(self):
        with self._write_concurrently(failed := [], (None, 503)):
            time.sleep(self.rng.uniform(0.02, 0.3))
            workers = self.server.get_workers()
            self.server.kill()
        wait_until(lambda: all(map(has_ended, workers)))
        self._restart_server()
        return failed

    def kill_during_transaction(self):
        self._restart_server(die_after_writes=self.rng.randint(1, 10))
        failed = self._post_until_failure((self._make_reading() for _ in range(10)), (None,))
        assert failed and self.server.wait() == -signal.SIGKILL
        self._restart_server()
        return failed

    def post_duplicate_readings(self):
        payload, servers = self._make_reading(), [self.server, self.other] * self.rng.randint(2, 4)
        start = Barrier(len(servers))

        def post_after_barrier(server):
            start.wait()
            return self._post_reading(server, payload)

        with ThreadPoolExecutor(len(servers)) as pool:
            statuses = Counter(pool.map(post_after_barrier, servers))
        assert statuses[201] == 1 and statuses.keys() <= {200, 201, 503}, statuses
        return []

    def drop_connections(self):
        """Terminate the server's PostgreSQL connections. For SQLite, hold the write lock from another connection
        instead.
        """
        if not self.store.url:
            with closing(sqlite3.connect(self.store.file, isolation_level=None)) as other_program:
                other_program.execute("BEGIN IMMEDIATE")
                failed = self._post_until_failure([self._make_reading()])
            assert failed
            return failed
        server_connections = (
            "FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'fieldapp'"
        )
        with self.store.connect() as connection, self._write_concurrently(failed := [], (503,)):
            connection.exec_driver_sql("LOCK TABLE audit")  # guarantees that a writer is inside a transaction
            for _ in range(500):
                time.sleep(self.rng.uniform(0, 0.04))
                connection.exec_driver_sql("SELECT pg_stat_clear_snapshot()")
                if connection.exec_driver_sql(
                    f"SELECT count(*) {server_connections} AND wait_event_type = 'Lock'"
                ).scalar():
                    break
            connection.exec_driver_sql(f"SELECT pg_terminate_backend(pid, 5000) {server_connections}")
            connection.commit()
        assert failed
        return failed

    def kill_worker_during_pdf(self):
        if not self.server.port or not self.server.get_workers():
            self._restart_server(WORKERS=True)
        pdf, base_niceness = f"{self._job}/protocol.pdf", psutil.Process().nice()
        assert self.server.send(pdf).status == 200
        with ThreadPoolExecutor(1) as pool, self._write_concurrently(failed := [], (503,)):
            for _ in range(20):  # the PDF may be done first
                assert self.server.send(pdf).status == 200
                for worker in (w for w in self.server.get_workers() if w.nice() > base_niceness and not has_ended(w)):
                    cpu_seconds, pending_request = worker.cpu_times().user, pool.submit(self.server.send, pdf)
                    wait_until(
                        lambda w=worker, u=cpu_seconds, a=pending_request: a.done() or w.cpu_times().user > u + 0.02
                    )
                    worker.kill()
                    if (reply := pending_request.result()).status != 200:
                        assert (reply.status, reply.json["code"]) == (503, "unavailable"), reply
                        assert self.server.send(pdf).data.startswith(b"%PDF")
                        return failed
        raise AssertionError("No worker was killed while rendering a PDF.")

    def crash_postgres_in_mid_commit(self):
        """Crash PostgreSQL just before the commit record is written, or just after, while it waits for a missing
        standby.
        """
        is_record_written, settings = self.rng.random() < 0.5, self._cluster.directory / "data" / "postgresql.auto.conf"
        in_commit = (
            "SELECT count(*) FROM pg_stat_activity WHERE query = 'COMMIT' AND wait_event IN ('SyncRep', 'PgSleep')"
        )
        watcher = psycopg.connect(self.store.url, autocommit=True)
        with closing(watcher), self._write_concurrently(failed := [], (503,)):
            time.sleep(self.rng.uniform(0, 0.1))
            if is_record_written:
                watcher.execute("ALTER SYSTEM SET synchronous_standby_names = 'nobody'")
            watcher.execute("SELECT pg_reload_conf()" if is_record_written else _SLOW_COMMIT_TRIGGER)
            wait_until(lambda: watcher.execute(in_commit).fetchone()[0])
            self._cluster.crash()
        assert failed and self.server.send("/healthz").status == 503
        settings.write_text("")
        self._cluster.start()
        with self.store.connect() as connection:
            connection.exec_driver_sql("DROP FUNCTION IF EXISTS slow_commit CASCADE")
        assert self.server.send("/healthz").status == 200
        return failed

    def fill_disk(self):
        if not self._disk:
            return self._simulate_full_disk()
        self.server.request_json(f"{self._job}/readings")
        if not self.store.url:
            with self.store.connect() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
        with exhaust_disk_space(self._disk):
            failed = self._post_until_failure(self._make_reading() for _ in range(500))
            assert failed and (self.store.url or self.server.request_json(f"{self._job}/next"))
        if self._cluster:
            self._cluster.recover()
        return failed

    def _simulate_full_disk(self):
        """Limit the file size for SQLite. For PostgreSQL, install a trigger that raises `disk_full`."""
        readings = (self._make_reading() for _ in range(20))
        if self.store.url:
            with self.store.connect() as connection:
                connection.exec_driver_sql(_DISK_FULL_TRIGGER.format(when=self.rng.choice(["IMMEDIATE", "DEFERRED"])))
            failed = self._post_until_failure(readings)
            with self.store.connect() as connection:
                connection.exec_driver_sql("DROP FUNCTION no_room CASCADE")
        else:
            self.server.request_json(f"{self._job}/readings")
            with self.store.connect() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
            self.server.set_resource_limit(resource.RLIMIT_FSIZE, self.rng.randint(1, 100_000))
            failed = self._post_until_failure(readings)
            self.server.request_json(f"{self._job}/next")  # read requests must still succeed
            self.server.set_resource_limit(resource.RLIMIT_FSIZE)
        assert failed
        return failed

    def kill_migration(self):
        with self._create_store() as store:
            legacy_fixtures.install_database(store, "0001")
            before = legacy_fixtures.dump_tables(store)
            with Server(store, die_after_writes=self.rng.randint(1, 40)) as server:
                assert server.wait() == -signal.SIGKILL
            assert legacy_fixtures.dump_tables(store) == before
            legacy_fixtures.assert_data_intact(store, "0001")
        return []

    def kill_restore(self):
        with self._create_store() as store:
            with store.open_app():
                before = legacy_fixtures.dump_tables(store)
            with CliProcess(
                store, "restore", legacy_fixtures.BACKUP, die_after_writes=self.rng.randint(1, 15)
            ) as restore:
                assert restore.wait() == -signal.SIGKILL
            assert legacy_fixtures.dump_tables(store) == before
            with CliProcess(store, "restore", legacy_fixtures.BACKUP) as restore:
                assert restore.wait() == 0, restore.log
            legacy_fixtures.assert_data_intact(store, "0002")
        return []


FAULTS = (
    "kill_at_random_time",
    "kill_during_transaction",
    "post_duplicate_readings",
    "drop_connections",
    "fill_disk",
    "kill_worker_during_pdf",
    "kill_migration",
    "kill_restore",
)
