"""The audit trail: who changed what, and when."""

import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import select

from fieldapp.storage.db.tables import Account, AuditRecord, db


def add_audit_record(account: Account | None, action: str, subject_id: str, /, **detail: Any) -> None:
    """Add an audit record to the session. Call it before the commit, so the record and the change are stored
    atomically.
    """
    json_detail = json.loads(json.dumps(detail, default=str))
    db.session.add(
        AuditRecord(account_id=account and account.id, action=action, subject_id=subject_id, detail=json_detail)
    )


def apply_changes(record: object, values: dict[str, Any]) -> dict[str, list[Any]]:
    """Set `values` as attributes of `record`, and return `[old, new]` for each attribute that changed."""
    changed = {
        key: [getattr(record, key), new_value] for key, new_value in values.items() if getattr(record, key) != new_value
    }
    for key, (_, new_value) in changed.items():
        setattr(record, key, new_value)
    return changed


def list_audit_records(
    subject_id: str | None = None, limit: int = 100, offset: int = 0, excluded_actions: Sequence[str] = ()
) -> list[AuditRecord]:
    """Return audit records, newest first, optionally only those for `subject_id`."""
    query = select(AuditRecord).order_by(AuditRecord.created_at.desc(), AuditRecord.id).limit(limit).offset(offset)
    query = query.where(AuditRecord.action.not_in(excluded_actions))
    return list(db.session.scalars(query.filter_by(subject_id=subject_id) if subject_id else query))
