"""A private PostgreSQL cluster and a private file system, for crash and disk-full tests."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from tests.support.processes import has_ended, wait_until

_UNSHARE_COMMAND = ("unshare", "--map-root-user", "--mount")
_IN_NAMESPACE_VARIABLE = "FIELDAPP_TEST_OWN_MOUNTS"


def find_postgres_bin_directory():
    """Return the directory of the PostgreSQL executables, or None. Debian does not put them on the PATH."""
    initdb_path = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return initdb_path and Path(initdb_path).resolve().parent


class PostgresCluster:
    """A PostgreSQL cluster that listens only on a Unix socket in its temporary directory."""

    def __init__(self, parent=None):
        self._temp_directory = tempfile.TemporaryDirectory(dir=parent)
        self.directory, self._prefix, self._user = Path(self._temp_directory.name), [], None
        self.address = f"host={self.directory} user=owner dbname=postgres"
        if os.environ.get(_IN_NAMESPACE_VARIABLE):  # PostgreSQL refuses to run as root
            self._prefix = ["unshare", "--map-user=1", "--map-group=1"]
        elif os.geteuid() == 0:
            shutil.chown(self.directory, user := "nobody")
            self._user = user
        assert (
            self._spawn_program(
                "initdb", "--username=owner", "--auth=trust", "--no-sync", "--wal-segsize=1", "-EUTF8"
            ).wait()
            == 0
        )
        self.start()

    def _spawn_program(self, program, *arguments):
        command = [*self._prefix, find_postgres_bin_directory() / program, "-D", self.directory / "data", *arguments]
        return subprocess.Popen(command, user=self._user, cwd="/", stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def start(self):
        self._process = self._spawn_program(
            "postgres", "-k", self.directory, "-c", "listen_addresses=", "-c", "max_wal_size=16MB"
        )
        wait_until(self._is_accepting_connections)

    def _is_accepting_connections(self):
        assert self._process.poll() is None, "PostgreSQL did not start"
        with suppress(psycopg.OperationalError), psycopg.connect(self.address):
            return True

    def recover(self):
        """Wait for PostgreSQL's automatic restart after a panic. If it exited because the disk was still full, start
        it.
        """
        wait_until(lambda: self._process.poll() is not None or self._is_up())
        if self._process.poll() is not None:
            self.start()

    def _is_up(self):
        with suppress(AssertionError):
            return self._is_accepting_connections()

    def crash(self):
        """Send SIGKILL to all processes of the cluster."""
        if self._process.poll() is None:
            (main := psutil.Process(self._process.pid)).suspend()  # prevents it from spawning new children
            for process in (children := main.children()):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            main.kill()
            self._process.wait()
            wait_until(lambda: all(map(has_ended, children)))

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self._process.send_signal(3)  # SIGQUIT, which makes it release its shared memory
        self._process.wait()
        self._temp_directory.cleanup()


def reexec_in_mount_namespace():
    """Re-execute this program in a private mount namespace. Return if already in one, or if none can be created."""
    probe_command = [*_UNSHARE_COMMAND, "mount", "-t", "tmpfs", "trial", tempfile.gettempdir()]
    if (
        not os.environ.get(_IN_NAMESPACE_VARIABLE)
        and shutil.which("unshare")
        and not subprocess.run(probe_command, capture_output=True).returncode
    ):
        os.execvpe(
            "unshare",
            [*_UNSHARE_COMMAND, sys.executable, *sys.orig_argv[1:]],
            os.environ | {_IN_NAMESPACE_VARIABLE: "1"},
        )


@contextmanager
def mount_tmpfs(megabytes):
    """Yield the mount point of a new tmpfs, or None if `reexec_in_mount_namespace` has not taken effect."""
    if not os.environ.get(_IN_NAMESPACE_VARIABLE):
        yield None
        return
    with tempfile.TemporaryDirectory() as directory:
        subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "small", directory], check=True)
        try:
            yield Path(directory)
        finally:
            subprocess.run(["umount", "--lazy", directory], check=True)


@contextmanager
def exhaust_disk_space(disk):
    assert os.path.ismount(disk) and os.environ.get(_IN_NAMESPACE_VARIABLE)
    with tempfile.TemporaryFile(dir=disk, buffering=0) as filler_file:
        try:
            while True:
                filler_file.write(bytes(2**20))
        except OSError as error:
            assert error.errno == errno.ENOSPC
        yield
