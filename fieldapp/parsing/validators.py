"""Marshmallow's validators, with their messages translated before the values are inserted."""

from typing import Any

from marshmallow import ValidationError, validate

from fieldapp.messages.language import tr


class ValueRange(validate.Range):
    """A number from `minimum` to `maximum`, inclusive."""

    def __init__(self, minimum: int, maximum: int) -> None:
        super().__init__(minimum, maximum)

    def __call__(self, value: Any) -> Any:
        try:
            return super().__call__(value)
        except ValidationError:
            message = tr(
                "Must be greater than or equal to {min} and less than or equal to {max}.", min=self.min, max=self.max
            )
            raise ValidationError(message) from None


class LengthRange(validate.Length):
    """A length of at most `maximum`, and at least `minimum` if that is given."""

    def __init__(self, minimum: int | None = None, *, maximum: int) -> None:
        super().__init__(minimum, maximum)

    def __call__(self, value: Any) -> Any:
        try:
            return super().__call__(value)
        except ValidationError:
            if self.min is None:
                raise ValidationError(tr("Longer than maximum length {max}.", max=self.max)) from None
            raise ValidationError(tr("Length must be between {min} and {max}.", min=self.min, max=self.max)) from None


class OneOf(validate.OneOf):
    def __call__(self, value: Any) -> Any:
        try:
            return super().__call__(value)
        except ValidationError:
            raise ValidationError(tr("Must be one of: {choices}.", choices=self.choices_text)) from None
