"""Display labels of the one-pipe keys."""

from fieldapp.calculations.labels import COMMON_LABELS, LabelCatalogue
from fieldapp.messages.language import gettext_noop

_FIELD_LABELS = {
    "storeys": (gettext_noop("Storeys"), ""),
    "room_c": (gettext_noop("Design room temperature"), "°C"),
    "outside_c": (gettext_noop("Design outside temperature"), "°C"),
    "inflow_factor": (gettext_noop("Share of the flow through each radiator"), ""),
    "radiator_exponent": (gettext_noop("Radiator exponent"), ""),
    "flow_ratio": (gettext_noop("Real flow over design flow"), ""),
}
LABELS = LabelCatalogue(COMMON_LABELS | _FIELD_LABELS)
