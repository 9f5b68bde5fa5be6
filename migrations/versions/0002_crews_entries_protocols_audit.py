"""Crews and the state of jobs, entries beside readings, signed protocols, instruments, and the audit trail."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _build_required_column(name: str, column_type: Any, default: Any = None) -> sa.Column[Any]:
    return sa.Column(name, column_type, nullable=False, server_default=default)


def _build_foreign_key_column(table: str, referenced_table: str, nullable: bool = False) -> sa.Column[Any]:
    key = sa.ForeignKey(f"{referenced_table}.id", name=f"fk_{table}_{referenced_table}_id")
    return sa.Column(f"{referenced_table}_id", sa.String(32), key, nullable=nullable)


def _create_table(
    table: str, key: tuple[str, ...], *schema_items: Any, unique: tuple[str, ...] = (), index: str = ""
) -> None:
    if key == ("id",):
        schema_items = (
            _build_required_column("id", sa.String(32)),
            _build_required_column("created_at", sa.DateTime),
            *schema_items,
        )
    if unique:
        schema_items = (*schema_items, sa.UniqueConstraint(*unique, name=f"uq_{table}_{'_'.join(unique)}"))
    op.create_table(table, *schema_items, sa.PrimaryKeyConstraint(*key, name=f"pk_{table}"))
    for column in index.split():
        op.create_index(f"ix_{table}_{column}", table, [column])


def upgrade() -> None:
    _extend_accounts()
    _extend_jobs()
    _create_firm_tables()
    _create_job_tables()
    _backfill_jobs()
    for table in ("audit", "entry", "refused", "protocol", "protocol_file"):
        _make_append_only(table)


def _extend_accounts() -> None:
    op.add_column("account", _build_required_column("language", sa.String(16), "en"))
    op.add_column("account", _build_required_column("disabled", sa.Boolean, sa.false()))
    op.add_column("account", _build_required_column("generation", sa.Integer, "0"))
    op.add_column("token", _build_required_column("name", sa.Text, ""))
    op.add_column("token", _build_required_column("revoked", sa.Boolean, sa.false()))
    _create_table("attempt", ("id",), _build_required_column("key", sa.String(64)), index="key")


def _extend_jobs() -> None:
    counts = ("number", "changes", "valves", "valves_set", "passed", "failed", "unverified", "open_findings", "alarms")
    for column in (
        *(_build_required_column(name, sa.Integer, "0") for name in counts),
        *(_build_required_column(name, sa.Text, "") for name in ("client", "order_number", "searched")),
        *(sa.Column(name, sa.Date) for name in ("due_on", "calibration_due_on")),
        _build_required_column("instruments", sa.JSON, "[]"),
        _build_required_column("language", sa.String(16), "en"),
        _build_required_column("state", sa.String(16), "planned"),
        _build_required_column("archived", sa.Boolean, sa.false()),
        _build_required_column("summarised", sa.Integer, "-1"),
        sa.Column("last_contact", sa.DateTime),
    ):
        op.add_column("job", column)


def _create_firm_tables() -> None:
    op.create_table(
        "firm",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        _build_required_column("name", sa.Text),
        _build_required_column("address", sa.Text),
        sa.Column("logo", sa.LargeBinary),
        _build_required_column("last_job_number", sa.Integer),
        sa.PrimaryKeyConstraint("id", name="pk_firm"),
    )
    _create_table(
        "audit",
        ("id",),
        _build_foreign_key_column("audit", "account", nullable=True),
        _build_required_column("action", sa.String(32)),
        _build_required_column("subject_id", sa.String(32)),
        _build_required_column("detail", sa.JSON),
        index="created_at subject_id",
    )
    _create_table(
        "instrument",
        ("id",),
        *(_build_required_column(name, sa.Text) for name in ("name", "serial")),
        *(_build_required_column(name, sa.Double) for name in ("error_percent", "error_kpa")),
        *(_build_required_column(name, sa.Date) for name in ("calibrated_on", "calibration_due_on")),
        _build_required_column("retired", sa.Boolean),
    )
    _create_table(
        "calculation",
        ("id",),
        *(_build_foreign_key_column("calculation", referenced_table) for referenced_table in ("building", "account")),
        _build_required_column("kind", sa.String(32)),
        _build_required_column("title", sa.Text),
        _build_required_column("inputs", sa.JSON),
        _build_required_column("removed", sa.Boolean),
        index="building_id",
    )


def _create_job_tables() -> None:
    def build_owner_columns(table: str) -> list[sa.Column[Any]]:
        return [_build_foreign_key_column(table, "job"), _build_foreign_key_column(table, "account")]

    _create_table("crew", ("job_id", "account_id"), *build_owner_columns("crew"), index="account_id")
    _create_table(
        "entry",
        ("job_id", "number"),
        *build_owner_columns("entry"),
        *(_build_required_column(name, sa.Integer) for name in ("number", "after_reading")),
        _build_required_column("entry_id", sa.String(32)),
        _build_required_column("stored_at", sa.DateTime),
        *(_build_required_column(name, sa.JSON) for name in ("sent", "checked")),
        sa.Column("photo", sa.LargeBinary),
        unique=("job_id", "entry_id"),
    )
    _create_table(
        "refused",
        ("id",),
        *build_owner_columns("refused"),
        _build_required_column("digest", sa.String(64)),
        *(_build_required_column(name, sa.Text) for name in ("sent", "reason")),
        unique=("job_id", "digest"),
    )
    _create_table(
        "protocol",
        ("id",),
        *build_owner_columns("protocol"),
        *(_build_required_column(name, sa.Integer) for name in ("revision", "readings", "entries")),
        _build_required_column("language", sa.String(16)),
        _build_required_column("reason", sa.Text),
        _build_required_column("program_version", sa.String(32)),
        _build_required_column("data", sa.JSON),
        unique=("job_id", "revision"),
    )
    _create_table(
        "protocol_file",
        ("protocol_id", "language"),
        _build_foreign_key_column("protocol_file", "protocol"),
        _build_required_column("language", sa.String(16)),
        _build_required_column("sha256", sa.String(64)),
        _build_required_column("pdf", sa.LargeBinary),
    )


def _backfill_jobs() -> None:
    """Fill the new columns of existing jobs. Each author of a reading becomes a member of that job's crew."""
    precedes_condition = (
        "other.created_at < job.created_at OR (other.created_at = job.created_at AND other.id <= job.id)"
    )
    for statement in (
        f"UPDATE job SET number = (SELECT count(*) FROM job AS other WHERE {precedes_condition})",
        "UPDATE job SET searched = (SELECT lower(name) FROM revision WHERE id = job.revision_id)",
        "UPDATE job SET last_contact = (SELECT max(stored_at) FROM reading WHERE job_id = job.id)",
        "UPDATE job SET state = 'in_progress' WHERE last_contact IS NOT NULL",
        "INSERT INTO crew (job_id, account_id) SELECT DISTINCT job_id, account_id FROM reading",
        "INSERT INTO firm (id, name, address, last_job_number) SELECT 1, '', '', count(*) FROM job",
    ):
        op.execute(statement)
    op.create_index("ix_job_number", "job", ["number"], unique=True)


def _make_append_only(table: str) -> None:
    if op.get_bind().dialect.name != "sqlite":
        trigger_definition = f"BEFORE UPDATE OR DELETE ON {table} FOR EACH ROW EXECUTE FUNCTION refuse()"
        op.execute(f"CREATE TRIGGER {table}_kept {trigger_definition}")
        return
    for operation in ("update", "delete"):
        abort_statement = f"SELECT RAISE(ABORT, '{table} is append-only')"
        op.execute(f"CREATE TRIGGER {table}_no_{operation} BEFORE {operation} ON {table} BEGIN {abort_statement}; END")
