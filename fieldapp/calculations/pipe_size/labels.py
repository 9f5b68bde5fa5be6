"""Display labels of the pipe-size keys and choices."""

from fieldapp.calculations.labels import COMMON_LABELS, LabelCatalogue
from fieldapp.messages.language import gettext_noop

OLD_PRICES_NOTICE = gettext_noop(
    "Gergely's table 3 rests on Hungarian pipe and electricity prices of 2015, over 20 years."
)
_FIELD_LABELS = {
    "material": (gettext_noop("Material"), ""),
    "operation": (gettext_noop("Operation"), ""),
    "prices": (gettext_noop("Pipe prices"), ""),
    "size": (gettext_noop("Size"), ""),
    "price_per_m": (gettext_noop("Price"), "¤/m"),
    "bore_mm": (gettext_noop("Bore"), "mm"),
    "electricity_price_per_kwh": (gettext_noop("Price of electricity"), "¤/kWh"),
    "price_growth_percent": (gettext_noop("Its growth each year"), "%"),
    "years": (gettext_noop("Years of service"), ""),
    "circuit_length_m": (gettext_noop("Pipe in the valve's circuit, out and back"), "m"),
    "other_dp_kpa": (gettext_noop("Other losses in the circuit"), "kPa"),
    "valve_dp_kpa": (gettext_noop("Loss of the open control valve"), "kPa"),
}
_CHOICES = {
    "material": {
        "steel": gettext_noop("Seamless steel"),
        "copper": gettext_noop("Copper"),
        "multilayer": gettext_noop("Multilayer"),
        "premium-multilayer": gettext_noop("Premium multilayer or PEX"),
    },
    "operation": {"continuous": gettext_noop("Continuous"), "intermittent": gettext_noop("Intermittent")},
}
LABELS = LabelCatalogue(COMMON_LABELS | _FIELD_LABELS, _CHOICES)
