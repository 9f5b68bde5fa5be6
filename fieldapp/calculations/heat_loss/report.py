"""The report of the heat-loss calculation."""

from collections.abc import Iterator

from fieldapp.calculations.blocks import Block, Paragraph, build_key_value_list, format_quantity, format_unrounded
from fieldapp.calculations.heat_loss.labels import LABELS
from fieldapp.calculations.report import ReportBuilders
from fieldapp.messages.language import gettext_noop, tr
from fieldapp.parsing.json_types import JsonObject

_LAYING_METHODS = {
    "buried-single": gettext_noop("The resistances of the layers and of the soil are in series."),
    "buried-pair": gettext_noop(
        "Each pipe has the resistances of its layers and of the soil, and warms the other's soil."
    ),
    "buried-twin": gettext_noop(
        "By Wallentén's first-order multipole method, which leaves out the steel and the casing. The total is surer "
        "than its split between supply and return."
    ),
    "above-ground": gettext_noop(
        "The resistances of the layers and of the air are in series. Unless it is given, the heat transfer to the air "
        "is 11.6 + 7 √(wind speed) W/(m² K)."
    ),
    "tunnel": gettext_noop("The resistances of the layers and of the tunnel's still air are in series."),
    "duct": gettext_noop("The duct's air settles where the pipes' losses equal the duct's loss to the ground."),
}


def build_summary(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    has_return = result["return_w_m"] is not None
    yield build_key_value_list(
        (tr("Supply pipe"), format_quantity(result["supply_w_m"], "W/m", 2)),
        (tr("Return pipe"), format_quantity(result["return_w_m"], "W/m", 2)),
        (tr("Both together"), format_quantity(result["total_w_m"] if has_return else None, "W/m", 2)),
        (LABELS.get_label("air_w_m2k"), format_quantity(result["air_w_m2k"], "W/(m² K)")),
        (tr("Air in the duct"), format_quantity(result["duct_air_c"], "°C", 1)),
        (tr("Loss over the route"), format_quantity(result["loss_w"], "W")),
        (tr("Energy lost in a year"), format_quantity(result["energy_kwh_per_year"], "kWh")),
        (tr("Its cost in a year"), format_quantity(result["cost_per_year"], inputs.get("currency", ""))),
        (tr("Temperature drop along the supply"), format_quantity(result["supply_drop_k"], "K")),
        (tr("Temperature drop along the return"), format_quantity(result["return_drop_k"], "K")),
    )


def describe_method(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    yield Paragraph(tr(_LAYING_METHODS[result["laying"]]))
    yield Paragraph(
        tr(
            "The loss is steady, through dry and whole insulation, and without valves, joints or supports. Watts per "
            "metre are at the temperatures at which water enters each pipe. A year's figure holds those temperatures "
            "for all its hours, so give their means."
        )
    )


def _format_layer(row: JsonObject) -> str:
    return f"{format_unrounded(row['thickness_mm'], 'mm')}, {format_unrounded(row['w_mk'], 'W/(m K)')}"


REPORT = ReportBuilders(summary=build_summary, method=describe_method, row_formatters={"layers": _format_layer})
