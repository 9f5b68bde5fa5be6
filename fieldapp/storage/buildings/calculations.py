"""Calculations attached to a building. Only their inputs are stored, and removal is a soft delete."""

from dataclasses import asdict
from typing import Any

from marshmallow import fields
from sqlalchemy import bindparam, select, update

from fieldapp.calculations.calculate import AttachedCalculation, compute_calculation, validate_and_compute
from fieldapp.calculations.registry import KINDS
from fieldapp.errors import InputError, ValidationIssue
from fieldapp.messages.language import gettext_noop, tr
from fieldapp.parsing.fields import Choice, StrictSchema, Text, load_validated
from fieldapp.parsing.json_types import JsonObject
from fieldapp.storage.audit import add_audit_record
from fieldapp.storage.buildings.revisions import find_revision
from fieldapp.storage.buildings.valve_types import load_firm_valve_types
from fieldapp.storage.db.tables import Account, CalculationRecord, JobRecord, Revision, db
from fieldapp.storage.exceptions import ConflictError, NotFoundError

MAX_ATTACHMENT_COUNT = 50
_ATTACHMENTS_QUERY = (
    select(CalculationRecord)
    .filter_by(building_id=bindparam("building"), removed=False)
    .order_by(CalculationRecord.created_at, CalculationRecord.id)
)


class AttachmentSchema(StrictSchema):
    kind = Choice(KINDS, required=True)
    title = Text(200)
    inputs = fields.Raw(
        required=True,
        error_messages={
            "required": gettext_noop("This key is required."),
            "null": gettext_noop("This key has no value."),
        },
    )


def attach_calculation(account: Account, building_id: str, payload: Any, *, typed: bool = False) -> AttachedCalculation:
    """Validate a calculation, attach it to the building and return it. With `typed`, JSON value types are enforced."""
    find_revision(building_id)
    data = load_validated(AttachmentSchema(), payload, gettext_noop("The calculation was not attached."))
    if typed and not isinstance(payload.get("title", ""), str):
        raise InputError(tr("The calculation was not attached."), [ValidationIssue("title", tr("Must be text."))])
    try:
        inputs = validate_and_compute(data["kind"], data["inputs"], load_firm_valve_types(), strict_types=typed).inputs
    except InputError as error:
        prefixed_issues = [
            ValidationIssue(f"inputs.{issue.where}".rstrip("."), issue.message) for issue in error.mistakes
        ]
        raise InputError(tr("The calculation was not attached."), prefixed_issues) from None
    if len(list_attachments(building_id)) >= MAX_ATTACHMENT_COUNT:
        raise ConflictError(
            tr("A building can have at most {most} calculations. Remove one first.", most=MAX_ATTACHMENT_COUNT)
        )
    title = data.get("title") or tr(KINDS[data["kind"]].title)
    record = CalculationRecord(
        building_id=building_id, account_id=account.id, kind=data["kind"], title=title, inputs=inputs
    )
    db.session.add(record)
    db.session.flush()
    add_audit_record(account, "calculation_attached", building_id, calculation=record.id, kind=record.kind, title=title)
    _increment_job_change_counts(building_id)
    db.session.commit()
    return _to_attachment(record)


def remove_attachment(account: Account, building_id: str, calculation_id: str) -> None:
    record = _find_record(building_id, calculation_id)
    record.removed = True
    add_audit_record(
        account, "calculation_removed", building_id, calculation=record.id, kind=record.kind, title=record.title
    )
    _increment_job_change_counts(building_id)
    db.session.commit()


def _increment_job_change_counts(building_id: str) -> None:
    """Increment `changes` on the building's unsigned jobs, so a sign-off reviewed before this change is rejected."""
    belongs_to_building = JobRecord.revision_id.in_(select(Revision.id).filter_by(building_id=building_id))
    db.session.execute(
        update(JobRecord)
        .where(belongs_to_building, JobRecord.state != "signed_off")
        .values(changes=JobRecord.changes + 1)
    )


def find_attachment(building_id: str, calculation_id: str) -> AttachedCalculation:
    return _to_attachment(_find_record(building_id, calculation_id))


def list_attachments(building_id: str) -> list[AttachedCalculation]:
    """Return the building's attached calculations, oldest first."""
    return list(map(_to_attachment, db.session.scalars(_ATTACHMENTS_QUERY, {"building": building_id})))


def build_site_forms(building_id: str) -> list[JsonObject]:
    """Return a form per attached calculation that has settings to make or pressures to measure on site."""
    forms = []
    for attachment in list_attachments(building_id):
        if get_site_fields := KINDS[attachment.kind].build_site_fields:
            form_fields = get_site_fields(
                attachment.inputs, compute_calculation(attachment.kind, attachment.inputs).result
            )
            forms.append(
                {"id": attachment.id, "title": attachment.title, "fields": [asdict(field) for field in form_fields]}
            )
    return forms


def _find_record(building_id: str, calculation_id: str) -> CalculationRecord:
    record = db.session.get(CalculationRecord, calculation_id) if calculation_id.isprintable() else None
    if record is None or record.removed or record.building_id != building_id:
        raise NotFoundError(tr("There is no such calculation."))
    return record


def _to_attachment(record: CalculationRecord) -> AttachedCalculation:
    return AttachedCalculation(record.id, record.kind, record.title, record.inputs)
