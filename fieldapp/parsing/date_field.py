"""A schema field for calendar dates."""

from datetime import date
from typing import Any

from marshmallow import ValidationError

from fieldapp.messages.language import tr
from fieldapp.parsing.fields import Text


class DateField(Text):
    def __init__(self, **options: Any) -> None:
        super().__init__(10, metadata={"format": "date"} | options.pop("metadata", {}), **options)

    def _deserialize(self, value: Any, attr: str | None, data: Any, **options: Any) -> Any:
        try:
            day = date.fromisoformat(value.strip())
        except AttributeError, ValueError:
            raise ValidationError(tr("Must be a date, such as 2027-03-31.")) from None
        if not 1950 <= day.year <= 2200:
            raise ValidationError(tr("Must be a date, such as 2027-03-31."))
        return day
