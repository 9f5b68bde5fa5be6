"""The report of the one-pipe calculation: room temperatures and flow tolerance."""

from collections.abc import Iterator

from fieldapp.calculations.blocks import Block, Chart, Heading, Paragraph, Table, build_key_value_list, format_quantity
from fieldapp.calculations.one_pipe.physics import FREEZING_C
from fieldapp.calculations.report import ReportBuilders
from fieldapp.messages.language import tr
from fieldapp.parsing.json_types import JsonObject


def _format_water_temperature(temperature_c: float, unit: str = "") -> str:
    return tr("frozen") if temperature_c <= FREEZING_C else format_quantity(temperature_c, unit, 1)


def build_summary(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    def format_limit(percent: float | None) -> str:
        return tr("no limit") if percent is None else format_quantity(percent, "%", 1)

    yield build_key_value_list(
        (tr("Top storey's room, estimated"), format_quantity(result["room_c"][0], "°C", 1)),
        (tr("Lowest storey's room, estimated"), format_quantity(result["room_c"][-1], "°C", 1)),
        (tr("Return temperature at this flow"), _format_water_temperature(result["return_c"], "°C")),
        (tr("Shortfall of flow that keeps each room within 1 K"), format_limit(result["tolerance_below_percent"])),
        (tr("Excess of flow that keeps each room within 1 K"), format_limit(result["tolerance_above_percent"])),
        (tr("Tolerance given by Tóth (2023)"), tr("10 % for flow-through risers, 5 to 7 % with bypasses")),
    )


def build_details(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    storeys = result["storeys"]
    yield Heading(tr("Storey by storey"))
    yield Chart(
        tr("The room temperature on each storey"),
        [str(storey["storey"]) for storey in storeys],
        {tr("Room"): result["room_c"]},
        tr("Room, °C"),
        x_label=tr("Storey, from the top down"),
        reference_lines={tr("design"): inputs["room_c"], "−1 K": inputs["room_c"] - 1, "+1 K": inputs["room_c"] + 1},
    )
    headings = (
        tr("Storey"), tr("Room") + "\n°C", tr("Water in") + "\n°C", tr("Out of the radiator") + "\n°C",
        tr("Water onward") + "\n°C", tr("Output of design") + "\n%", tr("Radiator size, top = 1"),
    )  # fmt: skip
    rows = [
        (
            str(storey["storey"]),
            format_quantity(storey["room_c"], decimals=1),
            *(_format_water_temperature(storey[key]) for key in ("inlet_c", "radiator_outlet_c", "outlet_c")),
            format_quantity(100 * storey["output_ratio"], decimals=1),
            format_quantity(storey["radiator_size"], decimals=2),
        )
        for storey in storeys
    ]
    yield Table(headings, rows, (0.7, 1, 1, 1, 1, 1, 1), range(1, 7))


def describe_method(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    yield Paragraph(
        tr(
            "After Tóth (2023), chapter 3. The riser is fed from the top, each storey has the same design load, and "
            "each radiator is sized to meet it. A radiator's output follows a power of its excess over the room, and "
            "the room settles where that equals its loss to the outside."
        )
    )
    yield Paragraph(
        tr(
            "The more a riser cools its water, the narrower its tolerance. The paper's bypassed risers carried less "
            "water, which counts for more than the bypass itself."
        )
    )


REPORT = ReportBuilders(summary=build_summary, details=build_details, method=describe_method)
