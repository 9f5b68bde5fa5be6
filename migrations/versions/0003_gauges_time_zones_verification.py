"""The gauge of each stored reading, time zones, and the share of risers that a job must verify."""

from collections import defaultdict
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

JsonObject = dict[str, Any]
_INSTRUMENT_FIELDS = ("name", "serial", "error_percent", "error_kpa", "calibrated_on", "calibration_due_on")
_NO_GAUGE = {"name": "", "error_percent": 2.0, "error_kpa": 0.005}
_JOB = sa.table(
    "job", sa.column("id"), *(sa.column(name, sa.JSON) for name in ("instrument", "instruments", "earlier_gauges"))
)
_READING = sa.table("reading", sa.column("job_id"), sa.column("number"), sa.column("stored_at", sa.DateTime))
_AUDIT = sa.table(
    "audit",
    sa.column("action"),
    sa.column("subject_id"),
    sa.column("created_at", sa.DateTime),
    sa.column("detail", sa.JSON),
)


def upgrade() -> None:
    op.add_column("firm", sa.Column("time_zone", sa.Text, nullable=False, server_default="UTC"))
    op.add_column("job", sa.Column("time_zone", sa.Text, nullable=False, server_default=""))
    op.add_column("job", sa.Column("verify_percent", sa.Integer, nullable=False, server_default="0"))
    op.add_column("job", sa.Column("earlier_gauges", sa.JSON, nullable=False, server_default="[]"))
    _backfill_gauges(op.get_bind())


def _backfill_gauges(connection: sa.Connection) -> None:
    """Record each reading's gauge on its job, as readings are append-only. The audit trail supplies unassigned
    gauges.
    """
    trail: dict[str, list[tuple[datetime, JsonObject]]] = defaultdict(list)
    audit_query = sa.select(_AUDIT).where(_AUDIT.c.action.in_(("job_changed", "instrument_saved")))
    for change in connection.execute(audit_query.order_by(_AUDIT.c.created_at)):
        trail[change.subject_id].append((change.created_at, change.detail))
    register = [dict(row) for row in connection.execute(sa.text("SELECT * FROM instrument")).mappings()]
    for job in connection.execute(sa.select(_JOB)).all():
        arrivals_query = sa.select(_READING.c.stored_at).where(_READING.c.job_id == job.id).order_by(_READING.c.number)
        if not (arrivals := list(connection.scalars(arrivals_query))):
            continue
        periods, start, had_no_gauge = [], 0, False
        for changed_at, detail in trail[job.id]:
            until = sum(arrival <= changed_at for arrival in arrivals)
            if "instruments" not in detail or until <= start:
                continue
            serials = detail["instruments"][0]
            assigned = [snapshot for snapshot in job.instruments if snapshot["serial"] in serials]
            unassigned = [
                instrument
                for instrument in register
                if instrument["serial"] in set(serials) - {snapshot["serial"] for snapshot in assigned}
            ]
            snapshots = assigned + [
                _reconstruct_instrument(instrument, trail[instrument["id"]], arrivals[start])
                for instrument in unassigned
            ]
            if snapshots:
                periods += _build_periods(_merge_instruments(snapshots), until, start if had_no_gauge else 0)
            start, had_no_gauge = until, not snapshots
        if job.instruments or job.instrument != _NO_GAUGE:
            current_gauge = _merge_instruments(job.instruments) if job.instruments else job.instrument
            periods += _build_periods(current_gauge, len(arrivals), start if had_no_gauge else 0)
        connection.execute(sa.update(_JOB).where(_JOB.c.id == job.id).values(earlier_gauges=periods))


def _build_periods(gauge: JsonObject, until: int, unnamed_until: int) -> list[JsonObject]:
    """Return the `earlier_gauges` items for `gauge`, which also covers the readings up to `unnamed_until` that had
    none.
    """
    named_later = [{"until": unnamed_until, "gauge": gauge | {"named_later": True}}] if unnamed_until else []
    return [*named_later, {"until": until, "gauge": gauge}]


def _reconstruct_instrument(
    instrument: JsonObject, changes: list[tuple[datetime, JsonObject]], timestamp: datetime
) -> JsonObject:
    """Return the instrument's fields at `timestamp`, by reverting each later change."""
    snapshot = {key: instrument[key] for key in ("id", *_INSTRUMENT_FIELDS)}
    for changed_at, detail in reversed(changes):
        if changed_at > timestamp:
            pairs = {key: detail[key] for key in _INSTRUMENT_FIELDS if isinstance(detail.get(key), list)}
            snapshot |= {key: old for key, (old, _) in pairs.items() if old is not None}
    return snapshot | {key: str(snapshot[key]) for key in ("calibrated_on", "calibration_due_on")}


def _merge_instruments(snapshots: list[JsonObject]) -> JsonObject:
    errors = {key: max(snapshot[key] for snapshot in snapshots) for key in ("error_percent", "error_kpa")}
    return {
        "name": ", ".join(dict.fromkeys(snapshot["name"] for snapshot in snapshots)),
        **errors,
        "instruments": snapshots,
    }
