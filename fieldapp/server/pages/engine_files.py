"""The files of the tablet's engine: the pinned runtime and this installation's Python sources.

Each file is served in parts named by their SHA-256, so an interrupted download resumes, the browser verifies each
part, and an update fetches only the changed parts.
"""

import gzip
import hashlib
import io
import logging
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import metadata, util
from pathlib import Path
from threading import Condition
from typing import Any

from cachetools import cached

from fieldapp.messages import language
from fieldapp.resources import CONFIG
from fieldapp.tablet import engine

PACKAGE_DIRECTORY = Path(__file__).parents[2]
VENDOR_DIRECTORY = PACKAGE_DIRECTORY / "tablet" / "runtime"
# Bundled with the top-level modules. Import-linter enforces that the engine imports no other subpackage or library.
_SUBPACKAGES = (
    "numerics",
    "hydraulics",
    "balancing",
    "messages",
    "parsing",
    "buildings",
    "jobs",
    "tablet",
)
_LIBRARIES = {
    "marshmallow": "marshmallow",
    "yaml": "PyYAML",
    "scp": "SecondaryCoolantProps",
    "babel": "Babel",
    "cachetools": "cachetools",
}
_PART_BYTES = 2**20
_ARCHIVE_SUFFIXES = (".zip", ".whl")


@dataclass(frozen=True)
class Bundle:
    manifest: dict[str, Any]
    parts: dict[str, bytes]  # by digest, gzipped


@cached({}, condition=Condition())  # after a restart, concurrent requests wait for a single build
def build_bundle() -> Bundle | None:
    """Return the cached engine bundle, or None if the installation is damaged. Tablets then use the server's plan."""
    try:
        files = [
            *_load_runtime_files(),
            _split_into_parts("libraries.zip", _create_zip(_iter_library_files())),
            _split_into_parts("fieldapp.zip", _create_zip(_iter_source_files())),
        ]
    except (OSError, ValueError) as error:
        logging.getLogger(__name__).error("The tablet's engine cannot be served: %s", error)
        return None
    file_entries = [
        {"name": name, "parts": [{"sha256": digest, "bytes": len(data)} for digest, data in parts]}
        for name, parts in files
    ]
    version = hashlib.sha256(repr([digest for _, parts in files for digest, _ in parts]).encode()).hexdigest()[:12]
    manifest = {"version": version, "interface": engine.INTERFACE_VERSION, "files": file_entries}
    return Bundle(manifest, {digest: data for _, parts in files for digest, data in parts})


type FileParts = tuple[str, list[tuple[str, bytes]]]  # a file's name, and each part's digest and gzipped content


@cache
def _load_runtime_files() -> list[FileParts]:
    files = []
    for digest, name in map(str.split, (VENDOR_DIRECTORY / "SHA256SUMS").read_text().splitlines()):
        content = (VENDOR_DIRECTORY / name).read_bytes()
        if hashlib.sha256(content).hexdigest() != digest:
            raise ValueError(f"{VENDOR_DIRECTORY / name} does not match its pinned SHA-256.")
        files.append(_split_into_parts(Path(name).name, content))
    return files


def _split_into_parts(name: str, content: bytes) -> FileParts:
    compression_level = 0 if name.endswith(_ARCHIVE_SUFFIXES) else 4
    parts = (content[offset : offset + _PART_BYTES] for offset in range(0, len(content), _PART_BYTES))
    return name, [(hashlib.sha256(part).hexdigest(), gzip.compress(part, compression_level, mtime=0)) for part in parts]


def _iter_source_files() -> Iterator[tuple[str, Path]]:
    """Yield the archive name and path of each source and data file, in the layout of an installed package."""
    for path in [
        *PACKAGE_DIRECTORY.glob("*.py"),
        *(path for name in _SUBPACKAGES for path in (PACKAGE_DIRECTORY / name).rglob("*.py")),
    ]:
        yield f"fieldapp/{path.relative_to(PACKAGE_DIRECTORY).as_posix()}", path
    for path in [*CONFIG.glob("*.yaml"), *language.LANGUAGE_DIRECTORY.glob("*.po")]:
        yield f"fieldapp/_data/config/{path.relative_to(CONFIG).as_posix()}", path


def _iter_library_files() -> Iterator[tuple[str, Path]]:
    """Yield the libraries' pure Python files and licences, and Babel's data for the supported locales only."""
    locales = {"root", "en_001", "en_GB", "global", *language.list_languages()}
    locales |= {name.partition("_")[0] for name in locales}
    for module, distribution in _LIBRARIES.items():
        spec = util.find_spec(module)
        assert spec and spec.origin
        directory = Path(spec.origin).parent
        for path in [*directory.rglob("*.py"), *(path for path in directory.rglob("*.dat") if path.stem in locales)]:
            yield path.relative_to(directory.parent).as_posix(), path
        for file in metadata.files(distribution) or ():
            if file.name.upper().startswith("LICEN"):
                yield f"licences/{distribution}/{file.name}", Path(file.locate())


def _create_zip(files: Iterator[tuple[str, Path]]) -> bytes:
    """Return a ZIP archive without timestamps, so all servers of a release produce identical bytes."""
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, path in sorted(dict(files).items()):
            archive.writestr(zipfile.ZipInfo(name), path.read_bytes(), zipfile.ZIP_DEFLATED)
    return content.getvalue()
