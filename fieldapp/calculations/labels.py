"""Display labels of a calculation's keys and choices, for forms and sheets."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fieldapp.messages.language import gettext_noop, tr

CURRENCY_PLACEHOLDER = "¤"  # replaced by the user's currency in a unit
COMMON_LABELS = {
    "flow_m3h": (gettext_noop("Flow"), "m³/h"),
    "supply_c": (gettext_noop("Supply temperature"), "°C"),
    "return_c": (gettext_noop("Return temperature"), "°C"),
    "hours_per_year": (gettext_noop("Hours a year"), ""),
    "currency": (gettext_noop("Currency"), ""),
}


@dataclass(frozen=True)
class LabelCatalogue:
    """The labels of one calculation. They are in English, marked for translation."""

    field_labels: Mapping[str, tuple[str, str]]  # (label, unit) by key
    choices: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by key, the label of each value

    def get_label(self, key: str) -> str:
        return tr(self.field_labels[key][0])

    def get_unit(self, key: str, currency: str = "") -> str:
        return format_price_unit(self.field_labels[key][1], currency)

    def get_choice_label(self, key: str, value: str) -> str:
        return tr(self.choices[key][value])

    def get_options(self, key: str) -> list[tuple[str, str]]:
        """Return the (value, label) pairs of `key`, or an empty list if it is not a choice."""
        return [(value, self.get_choice_label(key, value)) for value in self.choices.get(key, ())]


def format_price_unit(units: str, currency: str) -> str:
    """Return `units` with `currency` in place of the placeholder.

    >>> format_price_unit("¤/m", "Ft"), format_price_unit("¤/m", "")
    ('Ft/m', 'per m')
    """
    if currency or CURRENCY_PLACEHOLDER not in units:
        return units.replace(CURRENCY_PLACEHOLDER, currency)
    return tr("per {unit}", unit=units.partition("/")[2])
