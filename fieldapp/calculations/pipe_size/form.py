"""The layout of the pipe-size input form."""

from fieldapp.calculations.form import FieldGroup, Form
from fieldapp.calculations.pipe_size.compute import DEFAULTS
from fieldapp.calculations.pipe_size.labels import LABELS
from fieldapp.messages.language import gettext_noop

_GROUPS = (
    FieldGroup(gettext_noop("Pipe"), ("material", "operation", "flow_m3h")),
    FieldGroup(
        gettext_noop("Your own pipe prices"),
        ("size", "price_per_m", "bore_mm"),
        "prices",
        gettext_noop("Name sizes as DN25 or 22x1. Only a size that is not in the catalogue needs its bore."),
        is_repeated=True,
        is_collapsed=True,
    ),
    FieldGroup(
        gettext_noop("Your own price of electricity"),
        ("electricity_price_per_kwh", "price_growth_percent", "years", "hours_per_year", "currency"),
        is_collapsed=True,
    ),
    FieldGroup(
        gettext_noop("Control valve"),
        ("circuit_length_m", "other_dp_kpa", "valve_dp_kpa"),
        "control_valve",
        is_collapsed=True,
    ),
)
FORM = Form(LABELS, _GROUPS, defaults=DEFAULTS, no_keypad=("currency", "size", "price_growth_percent"))
