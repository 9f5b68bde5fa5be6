"""The layout of the one-pipe input form."""

from fieldapp.calculations.form import FieldGroup, Form
from fieldapp.calculations.one_pipe.compute import DEFAULTS
from fieldapp.calculations.one_pipe.labels import LABELS
from fieldapp.messages.language import gettext_noop

_GROUPS = (
    FieldGroup(gettext_noop("Design state"), ("storeys", "supply_c", "return_c", "room_c", "outside_c")),
    FieldGroup(
        gettext_noop("Radiators and flow"),
        ("inflow_factor", "radiator_exponent", "flow_ratio"),
        note=gettext_noop("The share is 1 for flow-through radiators, and less with bypasses."),
    ),
)
FORM = Form(LABELS, _GROUPS, defaults=DEFAULTS, no_keypad=("outside_c",))
