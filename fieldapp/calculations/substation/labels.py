"""Display labels of the substation keys and choices."""

from fieldapp.calculations.labels import COMMON_LABELS, LabelCatalogue
from fieldapp.calculations.substation.valve_sizing import SEASONS
from fieldapp.messages.language import gettext_noop

_FIELD_LABELS = {
    "winter": (SEASONS["winter"], ""),
    "summer": (SEASONS["summer"], ""),
    "supply_kpa": (gettext_noop("Supply pressure"), "kPa"),
    "return_kpa": (gettext_noop("Return pressure"), "kPa"),
    "substation_dp_kpa": (gettext_noop("Loss in the substation"), "kPa"),
    "scheme": (gettext_noop("Scheme"), ""),
    "balancing_valve": (gettext_noop("Balancing valve"), ""),
    "balancing_z": (gettext_noop("Balancing valve's cavitation factor z"), ""),
    "reduced_kpa": (gettext_noop("Reduced pressure"), "kPa"),
    "reducers": (gettext_noop("Sizes of pressure reducer"), ""),
    "controllers": (gettext_noop("Sizes of controller"), ""),
    "dn": ("DN", ""),
    "kvs": ("Kvs", "m³/h"),
    "z": (gettext_noop("Factor z"), ""),
    "heating_flow_m3h": (gettext_noop("Flow through the heating exchanger"), "m³/h"),
    "heating_dp_kpa": (gettext_noop("Loss of the heating path, without its valve"), "kPa"),
    "hot_water_dp_kpa": (gettext_noop("Loss of the hot-water path"), "kPa"),
    "margin_percent": (gettext_noop("Margin wanted"), "%"),
}
_CHOICES = {
    "scheme": {"balancing": gettext_noop("Two balancing valves"), "stabilised": gettext_noop("Full stabilisation")},
    "role": {
        "supply": gettext_noop("Balancing valve in the supply"),
        "return": gettext_noop("Balancing valve in the return"),
        "reducer": gettext_noop("Pressure reducer"),
        "controller": gettext_noop("Differential-pressure and flow controller"),
        "heating": gettext_noop("Heating exchanger's valve"),
    },
}
LABELS = LabelCatalogue(COMMON_LABELS | _FIELD_LABELS, _CHOICES)
