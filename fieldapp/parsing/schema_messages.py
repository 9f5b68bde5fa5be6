"""Marshmallow's messages without values, listed so that they are extracted. `flatten_errors` translates them.

Messages with values are translated when they are raised: see `validators`.
"""

from fieldapp.messages.language import gettext_noop

BUILT_IN_MESSAGES = (
    gettext_noop("Missing data for required field."),
    gettext_noop("Field may not be null."),
    gettext_noop("Invalid value."),
    gettext_noop("Invalid type."),
    gettext_noop("Invalid input type."),
    gettext_noop("Unknown field."),
    gettext_noop("Not a valid list."),
    gettext_noop("Not a valid mapping type."),
    gettext_noop("Not a valid string."),
    gettext_noop("Not a valid number."),
    gettext_noop("Not a valid integer."),
    gettext_noop("Not a valid boolean."),
    gettext_noop("Not a valid date."),
    gettext_noop("Number too large."),
)
