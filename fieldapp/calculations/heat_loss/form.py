"""The layout of the heat-loss input form."""

from fieldapp.calculations.form import FieldGroup, Form
from fieldapp.calculations.heat_loss.compute import DEFAULTS
from fieldapp.calculations.heat_loss.labels import LABELS
from fieldapp.calculations.heat_loss.physics import LAYINGS
from fieldapp.calculations.heat_loss.schema import get_unused_keys
from fieldapp.messages.language import gettext_noop

_GROUPS = (
    FieldGroup(
        gettext_noop("Laying and temperatures"),
        ("laying", "supply_c", "return_c", "ambient_c"),
        note=gettext_noop("In air and in a duct, leave the return empty for one pipe."),
    ),
    FieldGroup(
        gettext_noop("Pipe"),
        (
            "pipe_od_mm",
            "insulation_od_mm",
            "insulation_w_mk",
            "centre_distance_mm",
            "return_pipe_od_mm",
            "return_insulation_od_mm",
        ),
    ),
    FieldGroup(
        LABELS.field_labels["layers"][0], ("thickness_mm", "w_mk"), "layers", is_repeated=True, is_collapsed=True
    ),
    FieldGroup(
        gettext_noop("Surroundings"),
        (
            "depth_m",
            "soil_w_mk",
            "surface_m2k_w",
            "wind_ms",
            "air_w_m2k",
            "duct_width_mm",
            "duct_height_mm",
            "duct_wall_mm",
            "duct_wall_w_mk",
        ),
    ),
    FieldGroup(
        gettext_noop("Energy, cost and temperature drop"),
        ("length_m", "flow_m3h", "hours_per_year", "heat_price_per_kwh", "currency"),
        is_collapsed=True,
    ),
)
FORM = Form(
    LABELS,
    _GROUPS,
    defaults=DEFAULTS,
    no_keypad=("currency", "ambient_c"),
    switch_key="laying",
    hidden_keys={laying: get_unused_keys(laying) for laying in LAYINGS},
)
