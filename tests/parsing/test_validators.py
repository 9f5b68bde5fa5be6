import pytest
from marshmallow import ValidationError, validate

from fieldapp.messages.language import use_language
from fieldapp.parsing.validators import LengthRange, OneOf, ValueRange


def get_message(validator, value):
    with pytest.raises(ValidationError) as exc_info:
        validator(value)
    return exc_info.value.messages[0]


@pytest.mark.parametrize(
    ("validator", "original", "value"),
    [
        (ValueRange(0, 7), validate.Range(0, 7), 8),
        (LengthRange(maximum=7), validate.Length(max=7), "x" * 8),
        (LengthRange(1, maximum=7), validate.Length(1, 7), ""),
        (OneOf(["6", "7"]), validate.OneOf(["6", "7"]), "8"),
    ],
)
def test_message_is_marshmallows_in_english_and_keeps_its_values_when_translated(validator, original, value):
    assert get_message(validator, value) == get_message(original, value)
    with use_language("pl"):
        message = get_message(validator, value)
    assert "7" in message and message != get_message(original, value)
