"""The firm's valve types. Buildings and readings copy the types they use, so a new version changes no job."""

from typing import Any

from sqlalchemy import select

from fieldapp.buildings import catalog
from fieldapp.buildings.catalog.firm_valve import read_firm_valve
from fieldapp.buildings.document import ValveTypeDocument
from fieldapp.storage.audit import add_audit_record
from fieldapp.storage.db.tables import Account, ValveTypeRecord, db

_VERSIONS_QUERY = select(ValveTypeRecord.name, ValveTypeRecord.entry).order_by(ValveTypeRecord.created_at)


def add_valve_type(account: Account, payload: Any) -> tuple[str, ValveTypeDocument]:
    """Store a valve type, or a new version of one, and return its name and entry."""
    return add_valve_types(account, [payload])[0]


def add_valve_types(account: Account, payloads: list[Any]) -> list[tuple[str, ValveTypeDocument]]:
    """Store the valve types atomically, and return their names and entries."""
    types = [read_firm_valve(payload) for payload in payloads]
    for name, entry in types:
        db.session.add(ValveTypeRecord(account_id=account.id, name=name, entry=entry))
        add_audit_record(account, "valve_type_saved", "", name=name)
    db.session.commit()
    return types


def load_firm_valve_types() -> dict[str, ValveTypeDocument]:
    """Return the newest version of each of the firm's valve types, by name."""
    newest = {catalog.normalize_type_name(name): (name, entry) for name, entry in db.session.execute(_VERSIONS_QUERY)}
    return dict(newest.values())


def load_all_valve_types() -> dict[str, ValveTypeDocument]:
    """Return the firm's valve types, followed by the catalogue types that they do not override."""
    custom_types = load_firm_valve_types()
    return custom_types | {
        name: entry for name, entry in catalog.load_valve_entries().items() if name not in custom_types
    }
