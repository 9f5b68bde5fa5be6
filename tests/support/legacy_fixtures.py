"""Data stored by earlier releases, from tests/fixtures. Never modify a fixture file; add a new one.

Each database has a JSON file with the responses of the release that wrote it, and the token and password to repeat
the requests.
"""

import gzip
import hashlib
import json
import tempfile
from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, delete, insert, inspect, select

from fieldapp.resources import MIGRATIONS
from fieldapp.storage.db import backup
from fieldapp.storage.people import accounts
from tests.support.processes import Store
from tests.support.service import ApiClient

FIXTURES = Path(__file__).parent.parent / "fixtures"
BACKUP = FIXTURES / "backup-1.zip"  # of the database at schema 0002
LATER_BACKUP = FIXTURES / "backup-1-schema-0005.zip"  # with automatic valves, and a job that was started on site
SCHEMAS = sorted(path.name.split("-")[1].split(".")[0] for path in FIXTURES.glob("database-*.sqlite.gz"))


def load_metadata(schema, name=None):
    return json.loads((FIXTURES / f"{name or f'database-{schema}'}.json").read_text(encoding="utf-8"))


def install_database(store, schema, name=None):
    """Install the fixture database at `schema` in `store`: the original file for SQLite, or its rows for PostgreSQL."""
    if not store.url:
        store.directory.mkdir(parents=True, exist_ok=True)
        store.file.write_bytes(gzip.decompress((FIXTURES / f"{name or f'database-{schema}'}.sqlite.gz").read_bytes()))
        return
    with tempfile.TemporaryDirectory() as directory, store.connect() as target:
        install_database(original := Store(Path(directory)), schema, name)
        config = Config(attributes={"connection": target})
        config.set_main_option("script_location", str(MIGRATIONS))
        command.upgrade(config, schema)
        with original.connect() as source:
            (tables := MetaData()).reflect(source)
            for table in tables.sorted_tables:
                if table.name in ("firm", "alembic_version"):
                    target.execute(delete(table))
                if rows := [dict(row) for row in source.execute(select(table)).mappings()]:
                    target.execute(insert(table), rows)


def dump_tables(store):
    """Return the column names and sorted rows of every table, by table name."""
    with store.connect() as connection:
        results = (
            (name, connection.exec_driver_sql(f'SELECT * FROM "{name}"'))
            for name in inspect(connection).get_table_names()
        )
        return {name: (list(rows.keys()), sorted(map(repr, rows))) for name, rows in results}


def find_differences(old, new, path=""):
    """Return the paths at which `new` lacks or changes a value of `old`. Additional keys in `new` are ignored.

    >>> find_differences({"a": [1, {"b": 2}], "c": 3}, {"a": [1, {"b": 0, "more": 1}]})
    ['/a/1/b', '/c']
    """
    if isinstance(old, dict) and isinstance(new, dict):
        pairs = (
            (find_differences(old[key], new[key], f"{path}/{key}") if key in new else [f"{path}/{key}"]) for key in old
        )
        return [difference for pair in pairs for difference in pair]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return find_differences(dict(enumerate(old)), dict(enumerate(new)), path)
    return [] if old == new else [path]


def restore_backup(store, path):
    with backup.open_verified_backup(path) as checked, store.open_app() as app, app.app_context():
        backup.restore_backup(checked)


def assert_data_intact(store, schema, name=None, *, password=False):
    metadata = load_metadata(schema, name)
    with store.open_app() as app:
        api = ApiClient(app.test_client(), metadata["token"])
        for path, old in metadata["replies"].items():
            reply = api.get(path)
            assert (
                find_differences(old, reply.json if reply.is_json else hashlib.sha256(reply.data).hexdigest(), path)
                == []
            )
        if password:
            with app.app_context():
                assert accounts.authenticate_user(metadata["user"], metadata["password"], "")
