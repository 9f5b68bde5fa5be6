"""The layout of the substation input form."""

from fieldapp.buildings import catalog
from fieldapp.buildings.document import ValveTypes
from fieldapp.calculations.form import FieldGroup, Form, Options
from fieldapp.calculations.substation.compute import DEFAULT_FAMILY, DEFAULTS, group_by_family
from fieldapp.calculations.substation.labels import LABELS
from fieldapp.calculations.substation.schema import SEASON_KEYS
from fieldapp.calculations.substation.valve_sizing import SEASONS
from fieldapp.messages.language import gettext_noop, tr

_DEFAULT_SERIES_NOTE = gettext_noop("Leave this empty to try a customary series.")


def _list_model_options(firm_types: ValveTypes) -> Options:
    return [
        (name, name)
        for name in dict.fromkeys([DEFAULT_FAMILY, *group_by_family({**catalog.load_valve_entries(), **firm_types})])
    ]


def _list_scheme_options(firm_types: ValveTypes) -> Options:
    return [("", tr("As recommended")), *LABELS.get_options("scheme")]


_GROUPS = (
    FieldGroup(
        SEASONS["winter"],
        SEASON_KEYS,
        "seasons.winter",
        gettext_noop("Pressures are as a gauge shows them at the substation's threshold."),
    ),
    FieldGroup(SEASONS["summer"], SEASON_KEYS, "seasons.summer", is_collapsed=True),
    FieldGroup(gettext_noop("Valves"), ("scheme", "balancing_valve", "balancing_z", "reduced_kpa")),
    FieldGroup(
        LABELS.field_labels["reducers"][0],
        ("dn", "kvs", "z"),
        "reducers",
        _DEFAULT_SERIES_NOTE,
        is_repeated=True,
        is_collapsed=True,
    ),
    FieldGroup(
        LABELS.field_labels["controllers"][0],
        ("dn", "kvs", "z"),
        "controllers",
        _DEFAULT_SERIES_NOTE,
        is_repeated=True,
        is_collapsed=True,
    ),
    FieldGroup(
        gettext_noop("Hot-water priority"),
        ("heating_flow_m3h", "heating_dp_kpa", "hot_water_dp_kpa", "margin_percent"),
        "hot_water_priority",
        is_collapsed=True,
    ),
)
FORM = Form(
    LABELS,
    _GROUPS,
    defaults=DEFAULTS,
    empty_inputs={"seasons": {"winter": {}}},
    option_providers={"balancing_valve": _list_model_options, "scheme": _list_scheme_options},
)
