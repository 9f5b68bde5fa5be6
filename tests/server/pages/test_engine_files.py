"""The engine bundle that a tablet downloads."""

import gzip
import hashlib
import io
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

from fieldapp.server.pages import engine_files


def test_bundle_is_served_completely_and_runtime_matches_pinned_hashes(app):
    client, files, downloaded = app.test_client(), {}, 0
    for file in client.get("/field/engine.json").json["files"]:
        urls = [f"/field/engine/{part['sha256']}/{file['name']}" for part in file["parts"]]
        parts = [client.get(url, headers={"Accept-Encoding": "gzip"}).data for url in urls]
        files[file["name"]], downloaded = b"".join(map(gzip.decompress, parts)), downloaded + sum(map(len, parts))
    assert client.get(urls[-1]).data == gzip.decompress(parts[-1])
    assert downloaded < 14.5e6
    for digest, name in map(str.split, (engine_files.VENDOR_DIRECTORY / "SHA256SUMS").read_text().splitlines()):
        assert hashlib.sha256(files[name.partition("/")[2]]).hexdigest() == digest
    libraries = zipfile.ZipFile(io.BytesIO(files["libraries.zip"])).namelist()
    licensed = {name.split("/")[1] for name in libraries if name.startswith("licences/")}
    assert licensed == {"marshmallow", "PyYAML", "SecondaryCoolantProps", "Babel", "cachetools"}


def test_concurrent_requests_build_bundle_once(monkeypatch):
    calls, sources = [], engine_files._iter_source_files
    monkeypatch.setattr(engine_files, "_iter_source_files", lambda: calls.append(1) or sources())
    engine_files.build_bundle.cache_clear()
    with ThreadPoolExecutor(4) as pool:
        bundles = list(pool.map(lambda _: engine_files.build_bundle(), range(4)))
    assert all(bundles) and len(calls) == 1


def test_corrupt_runtime_is_not_served(monkeypatch, tmp_path, caplog):
    (shutil.copytree(engine_files.VENDOR_DIRECTORY, tmp_path / "vendor") / "pyodide" / "pyodide.mjs").write_text("")
    monkeypatch.setattr(engine_files, "VENDOR_DIRECTORY", tmp_path / "vendor")
    monkeypatch.setattr(engine_files, "_load_runtime_files", engine_files._load_runtime_files.__wrapped__)
    assert engine_files.build_bundle.__wrapped__() is None
    assert "pyodide.mjs does not match its pinned SHA-256" in caplog.text
