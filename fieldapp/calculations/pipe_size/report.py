"""The report of the pipe-size calculation: sizes and their costs."""

from collections.abc import Iterator

from fieldapp.calculations.blocks import Block, Chart, Heading, Paragraph, Table, build_key_value_list, format_quantity
from fieldapp.calculations.labels import format_price_unit
from fieldapp.calculations.report import ReportBuilders
from fieldapp.messages.language import tr
from fieldapp.parsing.json_types import JsonObject

_NEIGHBOUR_COUNT = 2  # sizes shown on each side of the selected one


def build_summary(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    has_valve = "valve_dp_kpa" in inputs.get("control_valve", ())
    authority = tr("Control valve's authority") if has_valve else tr("Authority of a control valve that takes 30 kPa")
    yield build_key_value_list(
        (tr("Optimum gradient, by table 3"), format_quantity(result["optimum_pa_m"], "Pa/m")),
        (tr("The size nearest to it"), result["size"]),
        (tr("Its real gradient"), format_quantity(result["gradient_pa_m"], "Pa/m")),
        (tr("Its velocity"), format_quantity(result["velocity_ms"], "m/s", 2)),
        (tr("Cheapest size at your prices"), result["own_prices"]["cheapest"] if result["own_prices"] else "–"),
        (authority, format_quantity(result["authority"], decimals=2)),
    )


def build_details(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    def format_row(size: JsonObject) -> list[str]:
        return [
            size["size"],
            format_quantity(size["bore_mm"], decimals=1),
            format_quantity(size["gradient_pa_m"]),
            format_quantity(size["velocity_ms"], decimals=2),
        ]

    def select_neighbours(sizes: list[JsonObject], name: str) -> tuple[list[JsonObject], int]:
        index = [size["size"] for size in sizes].index(name)
        first = max(index - _NEIGHBOUR_COUNT, 0)
        return sizes[first : index + _NEIGHBOUR_COUNT + 1], index - first

    headings = [tr("Size"), tr("Bore") + "\nmm", tr("Gradient") + "\nPa/m", tr("Velocity") + "\nm/s"]
    sizes, selected_index = select_neighbours(result["sizes"], result["size"])
    yield Heading(tr("The sizes around the optimum"))
    yield Table(headings, [format_row(size) for size in sizes], (2, 1, 1, 1), (1, 2, 3), [selected_index])
    if not (cost_comparison := result["own_prices"]):
        nearby_sizes, optimum = sizes[max(selected_index - 1, 0) :], {tr("optimum"): result["optimum_pa_m"]}
        series = {tr("Gradient"): [size["gradient_pa_m"] for size in nearby_sizes]}
        categories = [size["size"] for size in nearby_sizes]
        yield Chart(
            tr("The gradient in each size"),
            categories,
            dict(series),
            tr("Gradient, Pa/m"),
            True,
            reference_lines=optimum,
        )
        return
    cost_unit = format_price_unit("¤/m", inputs.get("currency", ""))
    costs = {"pipe_cost_per_m": tr("Pipe"), "pumping_cost_per_m": tr("Pumping"), "total_cost_per_m": tr("Total")}
    yield Heading(tr("The cost of each size at your prices"))
    yield Table(
        [headings[0], *(f"{name}\n{cost_unit}" for name in costs.values()), *headings[1:]],
        [
            [size["size"], *(format_quantity(size[key]) for key in costs), *format_row(size)[1:]]
            for size in cost_comparison["sizes"]
        ],
        (2, 1, 1, 1, 1, 1, 1),
        range(1, 7),
        [n for n, size in enumerate(cost_comparison["sizes"]) if size["size"] == cost_comparison["cheapest"]],
    )
    sizes, selected_index = select_neighbours(cost_comparison["sizes"], cost_comparison["cheapest"])
    sizes = [size for size in sizes if size["total_cost_per_m"] < 6 * sizes[selected_index]["total_cost_per_m"]]
    series = {costs[key]: [size[key] for size in sizes] for key in ("pipe_cost_per_m", "pumping_cost_per_m")}
    yield Chart(
        tr("The cost of each size"), [s["size"] for s in sizes], dict(series), tr("Cost, {unit}", unit=cost_unit), True
    )


def describe_method(inputs: JsonObject, result: JsonObject) -> Iterator[Block]:
    yield Paragraph(
        tr(
            "After Gergely (2015), for water at 65 °C and a speed-controlled pump. Continuous operation is 4500 hours "
            "a year, and intermittent 2300. Gradients are by Colebrook-White, without fittings."
        )
    )
    if cost_comparison := result["own_prices"]:
        yield Paragraph(
            tr(
                "Pumping is priced at the mean price of electricity over the years, {price}, without discounting. "
                "The flow is 100, 75, 50 and 25 % of design for 6, 15, 35 and 44 % of the time, and the pump's "
                "efficiency at a load x is (−40 x² + 83 x + 5) %.",
                price=format_quantity(
                    cost_comparison["mean_electricity_price_per_kwh"],
                    format_price_unit("¤/kWh", inputs.get("currency", "")),
                ),
            )
        )


REPORT = ReportBuilders(summary=build_summary, details=build_details, method=describe_method)
