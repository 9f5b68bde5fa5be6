"""Migrations that rebuild a table. SQLite alters a column by copying the table and dropping the original."""

import shutil

import pytest
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from fieldapp.errors import InputError
from fieldapp.server.app import create_app
from fieldapp.storage.db import migration
from fieldapp.storage.db.tables import db
from tests.support.buildings import load_example
from tests.support.service import make_reading, on_sqlite

pytestmark = on_sqlite
REBUILD = "with op.batch_alter_table('job', recreate='always') as job: job.add_column(sa.Column('more', sa.Text))"


@pytest.fixture
def apply_migration(api, tmp_path, monkeypatch):
    """A function that opens a database with one reading under one additional migration, given as a statement."""
    api.post(f"{api.start_job(load_example('ring-main'))}/readings", make_reading())

    def create_upgraded_app(statement):
        directory = shutil.copytree(migration.MIGRATIONS, tmp_path / "migrations")
        (directory / "versions" / "later.py").write_text(
            "import sqlalchemy as sa\nfrom alembic import op\n"
            f"revision, down_revision = 'later', '{migration.list_schema_versions()[0]}'\n"
            f"def upgrade():\n    {statement}\n"
        )
        monkeypatch.setattr(migration, "MIGRATIONS", directory)
        migration.list_schema_versions.cache_clear()
        return create_app(tmp_path / "data")

    yield create_upgraded_app
    migration.list_schema_versions.cache_clear()


def test_referenced_table_can_be_rebuilt_and_foreign_keys_remain_enforced(apply_migration):
    with apply_migration(REBUILD).app_context():
        assert db.session.execute(text("SELECT more FROM reading JOIN job ON job.id = job_id")).all() == [(None,)]
        with pytest.raises(IntegrityError, match="FOREIGN KEY"):
            db.session.execute(text("DELETE FROM job"))


def test_migration_that_orphans_rows_is_rolled_back(app, apply_migration):
    with pytest.raises(InputError) as exc_info:
        apply_migration("op.execute('DELETE FROM job')")
    assert "orphan rows of" in str(exc_info.value) and "reading" in str(exc_info.value)
    with app.app_context():
        assert db.session.scalar(text("SELECT count(*) FROM job")) == 1
