"""Exceptions for requests that are rejected for reasons other than invalid input."""

from fieldapp.errors import InputError
from fieldapp.storage.db.tables import Record, db


class NotFoundError(InputError):
    pass


class ForbiddenError(InputError):
    pass


class ConflictError(InputError):
    pass


class ThrottledError(InputError):
    def __init__(self, message: str, retry_seconds: int) -> None:
        super().__init__(message)
        self.retry_seconds = retry_seconds


def get_record_or_raise[Found: Record](model: type[Found], record_id: str, error_message: str) -> Found:
    """Return the record with `record_id`, or raise NotFoundError with `error_message`."""
    record = db.session.get(model, record_id) if record_id.isprintable() else None
    if record is None:
        raise NotFoundError(error_message)
    return record
