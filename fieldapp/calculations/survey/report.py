"""The report of the whole-building calculations."""

from collections.abc import Iterator

from fieldapp.calculations.blocks import (
    MISSING_VALUE,
    Block,
    Heading,
    Notice,
    Paragraph,
    Table,
    build_key_value_list,
    format_quantity,
)
from fieldapp.calculations.one_pipe.physics import MODEL_LIMITS_NOTICE
from fieldapp.calculations.pipe_size.labels import LABELS, OLD_PRICES_NOTICE
from fieldapp.messages.formatting import format_list
from fieldapp.messages.language import tr, trn
from fieldapp.parsing.json_types import JsonObject


def build_planned_report(survey: JsonObject) -> list[Block]:
    blocks = [*build_notices(survey), *_build_sizes_section(survey)]
    if survey["heat_loss"]:
        blocks += build_mains_section(survey["heat_loss"], by_section=True)
    if survey["rooms_after"]:
        blocks += build_rooms_section(survey, tr("Valves as in the file"), tr("Balanced as planned"))
    if not survey["findings"] and not (survey["heat_loss"] and survey["rooms_after"]):
        hint = tr(
            "For the mains' heat loss, give temperatures and insulation in the building file. For the rooms, give "
            "temperatures and one_pipe."
        )
        blocks += [Heading(tr("What else can be calculated")), Paragraph(hint)]
    return blocks


def build_notices(survey: JsonObject) -> list[Block]:
    return [Notice(finding["message"]) for finding in survey["findings"]]


def _build_sizes_section(survey: JsonObject) -> Iterator[Block]:
    sizes = survey["pipe_sizes"]
    outliers = [size for size in sizes if size["verdict"] != "near"]
    yield Heading(tr("Sections far from their economic size"))
    if not sizes:
        yield Paragraph(tr("The building gives no pipe that carries water."))
        return
    yield build_key_value_list(
        (tr("Pipes compared"), str(len(sizes))),
        (tr("Far from their economic size"), str(len(outliers))),
        (LABELS.get_label("operation"), LABELS.get_choice_label("operation", survey["operation"])),
        (
            LABELS.get_label("material"),
            format_list(sorted({LABELS.get_choice_label("material", size["material"]) for size in sizes})),
        ),
    )
    if outliers:
        headings = (
            tr("Section"), tr("Verdict"), tr("Economic size"), tr("Flow") + "\nl/h", tr("Bore") + "\nmm",
            tr("Gradient") + "\nPa/m", tr("Optimum") + "\nPa/m",
        )  # fmt: skip
        rows = [
            (
                size["id"],
                tr("too small") if size["verdict"] == "too_small" else tr("too large"),
                size["economic_size"],
                *(format_quantity(size[key]) for key in ("flow_lph", "bore_mm", "gradient_pa_m", "optimum_pa_m")),
            )
            for size in outliers
        ]
        yield Table(headings, rows, (2, 1.3, 1.9, 1, 1, 1, 1), range(3, 7))
    explanation = tr(
        "Far means a gradient, at the planned flow, above four times the optimum or under an eighth of it. A pipe that "
        "is too large cost more to lay, but is no fault in service."
    )
    yield Paragraph(f"{explanation} {tr(OLD_PRICES_NOTICE)}")


def build_mains_section(loss: JsonObject, by_section: bool) -> Iterator[Block]:
    loss_percent = 100 * loss["total_w"] / loss["risers_output_w"] if loss["risers_output_w"] else None
    yield Heading(tr("Heat loss of the mains, computed"))
    yield build_key_value_list(
        (tr("Total loss"), format_quantity(loss["total_w"], "W")),
        (tr("As a share of the risers' design output"), format_quantity(loss_percent, "%", 1)),
        (tr("Pipe counted"), format_quantity(sum(main["length_m"] for main in loss["sections"]), "m")),
    )
    if freezing_mains := loss["freezing"]:
        yield Notice(tr("On the design day the water would freeze in: {names}.", names=format_list(freezing_mains)))
    if loss["uncounted"]:
        yield Notice(
            tr("Not counted, since their insulation is not given: {names}.", names=format_list(loss["uncounted"]))
        )
    yield Paragraph(
        tr("At the design temperatures and the planned flows, from the insulation that the building file gives.")
    )
    if loss["risers"]:
        rows = [
            (r["id"], format_quantity(r["supply_c"], decimals=2), format_quantity(r["drop_k"], decimals=2))
            for r in loss["risers"]
        ]
        headings = (tr("Riser"), tr("Supply that reaches it") + "\n°C", tr("Drop from the plant") + "\nK")
        yield Table(headings, rows, (2, 1, 1), (1, 2))
    if by_section:
        section_rows = [
            (
                m["id"],
                format_quantity(m["length_m"]),
                format_quantity(m["inlet_c"], decimals=1),
                format_quantity(m["loss_w"] / m["length_m"]),
                format_quantity(m["loss_w"]),
            )
            for m in loss["sections"]
        ]
        columns = (
            tr("Section"),
            tr("Length") + "\nm",
            tr("Water in") + "\n°C",
            tr("Loss") + "\nW/m",
            tr("Loss") + "\nW",
        )
        yield Table(columns, section_rows, (2, 1, 1, 1, 1), range(1, 5))


def build_rooms_section(survey: JsonObject, before_label: str, after_label: str) -> Iterator[Block]:
    def format_room(room_data: JsonObject | None) -> str:
        if room_data is None:
            return MISSING_VALUE
        return tr("{room_c:.1f} °C at {riser}, storey {storey}", **room_data)

    states = {before_label: survey["rooms_before"], after_label: survey["rooms_after"]}
    yield Heading(tr("Coldest and warmest room, an estimate"))
    yield Paragraph(
        tr("On the design day, from the risers' flows. Storey 1 is the lowest.") + " " + tr(MODEL_LIMITS_NOTICE)
    )
    rows = [
        (name, format_room(state["coldest"]), format_room(state["warmest"]), str(state["risers"]))
        for name, state in states.items()
    ]
    yield Table((tr("State"), tr("Coldest room"), tr("Warmest room"), tr("Risers counted")), rows, (2, 3, 3, 1.1), [3])
    for name, state in states.items():
        if names := state["freezing"]:
            yield Notice(
                f"{name}: {tr('On the design day the water would freeze in: {names}.', names=format_list(names))}"
            )
        if names := state["beyond_model"]:
            message = tr(
                "Beyond the model, with under 1 % of the design flow or over 100 times it: {names}. Rooms there may be "
                "far colder or warmer than shown.",
                names=format_list(names),
            )
            yield Notice(f"{name}: {message}")
        if names := state["flow_unknown"]:
            message = trn(
                "The flow of {count} riser is not known: {names}.",
                "The flows of {count} risers are not known: {names}.",
                len(names),
                names=format_list(names),
            )
            yield Notice(f"{name}: {message}")
