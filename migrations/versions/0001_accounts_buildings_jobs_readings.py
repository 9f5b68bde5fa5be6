"""Accounts and tokens, building revisions, valve types, jobs, and the append-only log of readings."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _build_required_column(name: str, column_type: Any) -> sa.Column[Any]:
    return sa.Column(name, column_type, nullable=False)


def _build_foreign_key_column(table: str, referenced_table: str) -> sa.Column[Any]:
    key = sa.ForeignKey(f"{referenced_table}.id", name=f"fk_{table}_{referenced_table}_id")
    return sa.Column(f"{referenced_table}_id", sa.String(32), key, nullable=False)


def _build_unique_constraint(table: str, *columns: str) -> sa.UniqueConstraint:
    return sa.UniqueConstraint(*columns, name=f"uq_{table}_{'_'.join(columns)}")


def _create_record_table(table: str, *schema_items: Any) -> None:
    key = sa.PrimaryKeyConstraint("id", name=f"pk_{table}")
    op.create_table(
        table,
        _build_required_column("id", sa.String(32)),
        _build_required_column("created_at", sa.DateTime),
        *schema_items,
        key,
    )


def upgrade() -> None:
    op.create_table(
        "secret",
        _build_required_column("name", sa.String(32)),
        _build_required_column("value", sa.Text),
        sa.PrimaryKeyConstraint("name", name="pk_secret"),
    )
    _create_record_table(
        "account",
        _build_required_column("name", sa.Text),
        _build_required_column("folded_name", sa.Text),
        _build_required_column("role", sa.String(16)),
        _build_required_column("password_hash", sa.Text),
        _build_unique_constraint("account", "folded_name"),
    )
    _create_record_table(
        "token",
        _build_foreign_key_column("token", "account"),
        _build_required_column("digest", sa.String(64)),
        _build_unique_constraint("token", "digest"),
    )
    _create_record_table("building")
    _create_record_table(
        "revision",
        _build_foreign_key_column("revision", "building"),
        _build_required_column("number", sa.Integer),
        _build_foreign_key_column("revision", "account"),
        _build_required_column("name", sa.Text),
        _build_required_column("source", sa.Text),
        _build_required_column("document", sa.JSON),
        sa.Column("grid", sa.JSON),
        _build_unique_constraint("revision", "building_id", "number"),
    )
    _create_record_table(
        "valve_type",
        _build_foreign_key_column("valve_type", "account"),
        _build_required_column("name", sa.Text),
        _build_required_column("entry", sa.JSON),
    )
    _create_record_table(
        "job",
        _build_foreign_key_column("job", "revision"),
        _build_foreign_key_column("job", "account"),
        _build_required_column("instrument", sa.JSON),
    )
    op.create_index("ix_job_revision_id", "job", ["revision_id"])
    op.create_table(
        "reading",
        _build_foreign_key_column("reading", "job"),
        _build_required_column("number", sa.Integer),
        _build_required_column("reading_id", sa.String(32)),
        _build_foreign_key_column("reading", "account"),
        _build_required_column("stored_at", sa.DateTime),
        _build_required_column("sent", sa.JSON),
        _build_required_column("checked", sa.JSON),
        sa.PrimaryKeyConstraint("job_id", "number", name="pk_reading"),
        _build_unique_constraint("reading", "job_id", "reading_id"),
    )
    _make_readings_append_only()


def _make_readings_append_only() -> None:
    error_literal = "'readings are append-only'"
    if op.get_bind().dialect.name == "sqlite":
        for operation in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER reading_no_{operation} BEFORE {operation} ON reading "
                f"BEGIN SELECT RAISE(ABORT, {error_literal}); END"
            )
        return
    body = f"BEGIN RAISE EXCEPTION {error_literal}; END"
    op.execute(f"CREATE FUNCTION refuse() RETURNS trigger AS $$ {body} $$ LANGUAGE plpgsql")
    op.execute("CREATE TRIGGER reading_kept BEFORE UPDATE OR DELETE ON reading FOR EACH ROW EXECUTE FUNCTION refuse()")
