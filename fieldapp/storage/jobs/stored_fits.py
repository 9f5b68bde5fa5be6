"""A disk cache of fits, shared by all processes. Results are identical without it.

Each job has a directory with one file per value, named by a hash of its inputs and the engine version. Files are
authenticated with an HMAC of the app's secret key, so a truncated, corrupt or forged file is recomputed.
"""

import hmac
import logging
import os
import platform
import random
import secrets
import shutil
from collections.abc import Hashable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from flask import current_app

from fieldapp.balancing.cache import STORE, compute_fingerprint
from fieldapp.storage.jobs.serialization import deserialize_value, serialize_value

_SIGNATURE_BYTES = 32
_BLOCK_BYTES = 4096  # minimum disk usage of a file; files this small are deleted only with their job's directory
_RESERVED_DISK_BYTES = 2**28  # free space reserved for the database
_EVICTIONS_PER_LIMIT = 20  # mean number of eviction runs per size limit's worth of bytes written
_LOG = logging.getLogger(__name__)


def open_job_store(job_id: str) -> None:
    """Use the job's disk cache until `close_job_store`, which runs when the app context ends."""
    close_job_store()
    if max_bytes := current_app.config["STORED_FITS_MB"] * 2**20:
        STORE.set(
            _JobFitStore(current_app.config["DATA_FOLDER"] / "fits" / job_id, max_bytes, str(current_app.secret_key))
        )


def close_job_store(_error: BaseException | None = None) -> None:
    if isinstance(store := STORE.get(), _JobFitStore):
        STORE.set(None)
        with suppress(OSError):  # another process may be pruning concurrently
            store.prune_files()


@cache
def compute_engine_version() -> str:
    """Return a hash of the numerical source files, and of the libraries and CPU type that affect rounding."""
    package = Path(__file__).parents[2]
    sources = [path for name in ("numerics", "hydraulics", "balancing") for path in (package / name).rglob("*.py")]
    source_contents = [path.read_bytes() for path in sorted([*sources, *package.glob("*.py")])]
    return compute_fingerprint([source_contents, np.__version__, scipy.__version__, platform.machine()])


class _JobFitStore:
    def __init__(self, directory: Path, max_bytes: int, secret: str) -> None:
        self._directory, self._max_bytes = directory, max_bytes
        self._hmac_key = hmac.digest(secret.encode(), b"stored fits", "sha256")
        self._file_names: dict[Hashable, str] = {}  # of all keys in use
        self._existing_files, self._written_bytes = set[str](), 0
        with suppress(OSError):
            self._existing_files = {path.name for path in directory.iterdir()}

    def load(self, key: Hashable) -> Any:
        if (name := self._get_file_name(key)) not in self._existing_files:
            return None
        with suppress(OSError), (self._directory / name).open("rb") as file:
            signature, data = file.read(_SIGNATURE_BYTES), file.read(self._max_bytes)
            if hmac.compare_digest(signature, self._compute_signature(name, data)):
                return deserialize_value(data)
        self._existing_files.remove(name)
        return None

    def save(self, key: Hashable, value: Any) -> None:
        if (name := self._get_file_name(key)) in self._existing_files or value is None:
            return
        self._existing_files.add(name)
        try:
            self._write_file(name, serialize_value(value))
        except (OSError, TypeError) as error:
            _LOG.log(logging.INFO if isinstance(error, OSError) else logging.ERROR, "A fit was not stored: %s", error)

    def prune_files(self) -> None:
        """After new fits were written, delete this job's unused files, and occasionally evict other jobs."""
        if not self._written_bytes:
            return
        for name in self._existing_files - set(self._file_names.values()):
            if (path := self._directory / name).stat().st_size > _BLOCK_BYTES:
                path.unlink()
        if random.random() * self._max_bytes < self._written_bytes * _EVICTIONS_PER_LIMIT:
            _evict_old_jobs(self._directory.parent, self._max_bytes)

    def _get_file_name(self, key: Hashable) -> str:
        if key not in self._file_names:
            self._file_names[key] = compute_fingerprint((compute_engine_version(), key))
        return self._file_names[key]

    def _compute_signature(self, name: str, data: bytes) -> bytes:
        signature = hmac.new(self._hmac_key, name.encode(), "sha256")
        signature.update(data)
        return signature.digest()

    def _write_file(self, name: str, data: bytes) -> None:
        for directory in (self._directory.parents[1], self._directory.parent, self._directory):
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        if self._written_bytes + len(data) > self._max_bytes or shutil.disk_usage(
            self._directory
        ).free < _RESERVED_DISK_BYTES + len(data):
            return
        temporary_path = self._directory / secrets.token_hex(8)
        try:
            with temporary_path.open("xb") as file:
                file.writelines([self._compute_signature(name, data), data])
            temporary_path.replace(self._directory / name)
        finally:
            temporary_path.unlink(missing_ok=True)
        self._written_bytes += max(len(data), _BLOCK_BYTES)


def _evict_old_jobs(root: Path, max_bytes: int) -> None:
    """Delete the least recently written job directories, leaving headroom below `max_bytes` until the next eviction."""
    directories = []
    for directory in root.iterdir():
        with suppress(OSError), os.scandir(directory) as files:
            directories.append(
                (directory.stat().st_mtime, sum(max(f.stat().st_size, _BLOCK_BYTES) for f in files), directory)
            )
    remaining_bytes = max_bytes * (1 - 4 / _EVICTIONS_PER_LIMIT)
    for _, size, directory in sorted(directories, reverse=True):
        if (remaining_bytes := remaining_bytes - size) < 0:
            shutil.rmtree(directory, ignore_errors=True)
