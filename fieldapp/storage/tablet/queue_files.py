"""Import of queue files, in which tablets export their unsent entries."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from marshmallow import fields

from fieldapp.errors import InputError, ValidationIssue
from fieldapp.jobs.intake import MAX_READING_COUNT
from fieldapp.jobs.site.new_job import is_new_job
from fieldapp.messages.errors import convert_plant_errors
from fieldapp.messages.language import tr
from fieldapp.messages.locations import locate_line
from fieldapp.parsing.decode import MAX_BYTES as MOST_DECODED
from fieldapp.parsing.decode import decode_text
from fieldapp.parsing.document import MAX_DEPTH, MAX_VALUES
from fieldapp.parsing.fields import StrictSchema, Text, create_nested_field, load_validated
from fieldapp.parsing.json_limits import has_more_values, is_deeper
from fieldapp.parsing.validators import LengthRange, OneOf
from fieldapp.storage.db.tables import Account
from fieldapp.storage.exceptions import ForbiddenError
from fieldapp.storage.jobs import details, intake
from fieldapp.storage.jobs.state import StoredJobState
from fieldapp.storage.people import accounts
from fieldapp.storage.tablet import site_jobs

MAX_QUEUE_FILE_BYTES = 128 * 2**20


class QueuedSchema(StrictSchema):
    job = Text(required=True)
    user = Text(required=True, metadata={"description": "The name of the one who made the entry."})
    entry = fields.Dict(required=True)


class QueueFileSchema(StrictSchema):
    format = fields.Integer(required=True, strict=True, validate=OneOf([1]))
    entries = fields.List(
        create_nested_field(QueuedSchema), required=True, validate=LengthRange(maximum=MAX_READING_COUNT)
    )


@dataclass
class ImportResult:
    counts: Counter[str] = field(default_factory=Counter)  # by receipt status
    errors: list[ValidationIssue] = field(default_factory=list)


def import_queue_file(importer: Account, content: bytes) -> ImportResult:
    """Store the file's entries under their authors, and return counts and errors. Technicians can import only their
    own.
    """
    rows = _parse_queue_file(content)
    groups: dict[tuple[str, str], list[tuple[int, Any]]] = defaultdict(list)
    for entry_number, row in enumerate(rows, start=1):
        groups[row["job"], row["user"]].append((entry_number, row["entry"]))
    result = ImportResult()
    for (job_id, user), group in groups.items():
        for (entry_number, _), receipt in zip(
            group, _import_job_entries(importer, job_id, user, [e for _, e in group]), strict=True
        ):
            result.counts[receipt.status] += 1
            if receipt.status == "refused":
                reason = " ".join([receipt.message, *map(str, receipt.errors)])
                result.errors.append(ValidationIssue(tr("entry {number}", number=entry_number), reason))
    return result


def _parse_queue_file(content: bytes) -> Any:
    error_message = tr("This is not a file that the tablet saved.")
    depth_error = InputError(
        error_message, [ValidationIssue("", tr("The nesting is deeper than the limit of {most}.", most=MAX_DEPTH))]
    )
    if has_more_values(content, MAX_VALUES):
        raise InputError(tr("The body has more than {most} values.", most=MAX_VALUES))
    try:
        document = _parse_json(content)
    except json.JSONDecodeError as error:
        cause = tr("{problem}, at column {column}.", problem=error.msg, column=error.colno)
        raise InputError(error_message, [ValidationIssue(locate_line(error.lineno), cause)]) from None
    except RecursionError:
        raise depth_error from None
    except ValueError:
        raise InputError(error_message) from None
    if is_deeper(document, MAX_DEPTH):
        raise depth_error
    validate_entry_count(MAX_READING_COUNT, document)
    return load_validated(QueueFileSchema(), document, error_message)["entries"]


def _parse_json(content: bytes) -> Any:
    """Parse `content` as JSON, decoding it as text only if that fails.

    The text decoder rejects large files and normalizes text, which must match entries that were already submitted.
    """
    try:
        return json.loads(content)
    except ValueError:
        if len(content) > MOST_DECODED:
            raise
        return json.loads(decode_text(content))


def validate_entry_count(max_count: int, payload: Any) -> None:
    """Raise InputError if `payload` has more than `max_count` entries. A schema would validate all of them first."""
    if isinstance(payload, dict) and isinstance(payload.get("entries"), list) and len(payload["entries"]) > max_count:
        message = tr("Send at most {most} entries at a time.", most=max_count)
        raise InputError(tr("Nothing was stored."), [ValidationIssue("entries", message)])


def _import_job_entries(importer: Account, job_id: str, user_name: str, entries: list[Any]) -> list[intake.Receipt]:
    receipts = []
    try:
        author = accounts.get_account_by_name(user_name)
        is_allowed = importer.is_supervisor or author.id == importer.id
        if is_allowed and is_new_job(entries[0]):
            with convert_plant_errors():
                job, is_new = site_jobs.start_site_job(author, entries[0], importer)
            receipts.append(intake.Receipt(entries[0]["id"], "stored" if is_new else "known"))
        else:
            job = details.find_job(job_id)
        if not (is_allowed and details.can_access_job(importer, job)):
            raise ForbiddenError(tr("Only a supervisor can import this."))
    except InputError as error:
        return [intake.Receipt(None, "refused", error.message, error.mistakes)] * len(entries)
    for batch_start in range(len(receipts), len(entries), intake.MAX_BATCH_SIZE):
        receipts += intake.add_batch(author, job, entries[batch_start : batch_start + intake.MAX_BATCH_SIZE], importer)
    StoredJobState(job).store_summary()
    return receipts
