"""Display labels of the heat-loss keys and choices."""

from fieldapp.calculations.labels import COMMON_LABELS, LabelCatalogue
from fieldapp.messages.language import gettext_noop

_FIELD_LABELS = {
    "laying": (gettext_noop("Laying"), ""),
    "ambient_c": (gettext_noop("Temperature of the surroundings"), "°C"),
    "pipe_od_mm": (gettext_noop("Pipe's outside diameter"), "mm"),
    "insulation_od_mm": (gettext_noop("Insulation's outside diameter"), "mm"),
    "insulation_w_mk": (gettext_noop("Insulation's conductivity"), "W/(m K)"),
    "layers": (gettext_noop("Further layers, from the inside out"), ""),
    "thickness_mm": (gettext_noop("Thickness"), "mm"),
    "w_mk": (gettext_noop("Conductivity"), "W/(m K)"),
    "return_pipe_od_mm": (gettext_noop("Return pipe's outside diameter"), "mm"),
    "return_insulation_od_mm": (gettext_noop("Return insulation's outside diameter"), "mm"),
    "centre_distance_mm": (gettext_noop("Distance between the pipes' centres"), "mm"),
    "depth_m": (gettext_noop("Depth to the centre"), "m"),
    "soil_w_mk": (gettext_noop("Soil's conductivity"), "W/(m K)"),
    "surface_m2k_w": (gettext_noop("Resistance of the ground's surface"), "m² K/W"),
    "wind_ms": (gettext_noop("Wind speed"), "m/s"),
    "air_w_m2k": (gettext_noop("Heat transfer to the air"), "W/(m² K)"),
    "duct_width_mm": (gettext_noop("Duct's inside width"), "mm"),
    "duct_height_mm": (gettext_noop("Duct's inside height"), "mm"),
    "duct_wall_mm": (gettext_noop("Duct wall's thickness"), "mm"),
    "duct_wall_w_mk": (gettext_noop("Duct wall's conductivity"), "W/(m K)"),
    "length_m": (gettext_noop("Length of the route"), "m"),
    "heat_price_per_kwh": (gettext_noop("Price of heat"), "¤/kWh"),
}
_CHOICES = {
    "laying": {
        "buried-single": gettext_noop("Buried, one pipe"),
        "buried-pair": gettext_noop("Buried, a pair of pipes"),
        "buried-twin": gettext_noop("Buried, twin pipe"),
        "above-ground": gettext_noop("Above ground"),
        "tunnel": gettext_noop("In a tunnel"),
        "duct": gettext_noop("In a duct"),
    },
}
LABELS = LabelCatalogue(COMMON_LABELS | _FIELD_LABELS, _CHOICES)
