"""The crew's messages about dials, presets, missing valves, spill valves and headers. Arguments are in SI units."""

from collections.abc import Callable, Iterator, Sequence

from fieldapp.balancing.assessment.spreads import Spread
from fieldapp.findings import FindingCode
from fieldapp.messages.formatting import format_kpa, format_list, format_lph, format_number, format_percent
from fieldapp.messages.language import gettext_noop, localize_decimal, tr

type Sentences = Iterator[str]
_PRESET_STATE_LABELS = {
    "set": gettext_noop("set"),
    "no_access": gettext_noop("no access"),
    "open": gettext_noop("not set"),
    "outdated": gettext_noop("set to an earlier preset"),
}
PRESET_PROBLEM_MESSAGES = {
    "too_large": gettext_noop("{type} cannot go low enough at: {radiators}."),
    "too_small": gettext_noop("{type} passes too little even fully open at: {radiators}."),
    "low_pressure": gettext_noop("{type} does not get its minimum pressure at: {radiators}."),
}


def get_preset_state_label(state: str) -> str:
    return tr(_PRESET_STATE_LABELS[state])


def format_kelvin(value: float | None) -> str:
    return "–" if value is None else localize_decimal(f"{value:.1f}")


def format_spread_remark(spread: Spread) -> str:
    """Return a remark if the spread is negative or contradicts the flow, otherwise an empty string."""
    if spread.spread < 0:
        return tr("The return is warmer than the supply. The sensors may be swapped.")
    if spread.points_to == "less":
        return tr("The spread points to less flow than is stated.")
    return tr("The spread points to more flow than is stated, or to shut radiators.") if spread.points_to else ""


def format_spread(spread: Spread) -> str:
    measured = tr("Spread: {spread} K.", spread=format_kelvin(spread.spread))
    design = tr("Design: {spread} K.", spread=format_kelvin(spread.design)) if spread.design else ""
    return " ".join(filter(None, [measured, design, format_spread_remark(spread)]))


def format_assumed_setpoint(setpoint: float) -> Sentences:
    yield tr(
        "The file gives this controller no setting. {setting} is assumed, as the plan chooses.",
        setting=format_kpa(setpoint),
    )


def format_out_of_range(wanted: float, lowest: float, highest: float, is_flow: bool) -> Sentences:
    format_value = format_lph if is_flow else format_kpa
    yield tr(
        "The setting that is needed, {wanted}, is outside this valve's range of {lowest} to {highest}.",
        wanted=format_value(wanted),
        lowest=format_value(lowest),
        highest=format_value(highest),
    )


def _format_no_valve(flow: float, design: float, kv: float, serving: str | None) -> Sentences:
    yield tr(
        "This riser has no valve, so its flow cannot be set. It gets about {flow} for a design flow of {design}.",
        flow=format_lph(flow),
        design=format_lph(design),
    )
    yield from format_required_valve(kv, serving)


def format_required_valve(kv: float, serving: str | None) -> Sentences:
    yield tr("It needs a balancing valve that can be set to Kv {kv}.", kv=format_number(kv))
    if serving:
        yield tr("{type} would serve.", type=serving)


def format_limiter_off(flow: float, design: float) -> Sentences:
    yield tr(
        "The flow limiter passed {flow} for a design flow of {design}.",
        flow=format_lph(flow),
        design=format_lph(design),
    )
    yield tr("Check its dial, and read the pressure across it.")


def format_not_dialled(valves: Sequence[str]) -> Sentences:
    yield tr("No setting is recorded for these automatic valves: {valves}.", valves=format_list(valves))


def format_preset_out_of_range(
    trouble: str, valve_type: str, radiators: Sequence[str], worst: str, flow: float, design: float
) -> Sentences:
    yield tr(PRESET_PROBLEM_MESSAGES[trouble], type=valve_type, radiators=format_list(radiators))
    if trouble != "low_pressure":
        yield tr(
            "At worst, {radiator} gets {flow} for {design}.",
            radiator=worst,
            flow=format_lph(flow),
            design=format_lph(design),
        )
    if trouble == "too_large":
        yield tr("A finer valve insert, or less pressure, would serve.")


def format_spilling(flow: float, drop: float) -> Sentences:
    yield tr(
        "The spill valve is open at {drop}, and passes {flow} round the risers. It hides the effect of throttling.",
        drop=format_kpa(drop),
        flow=format_lph(flow),
    )
    yield tr("Set it higher, or lower the pump's head.")


def format_header_mixing(primary: float, secondary: float) -> Sentences:
    yield tr(
        "The low-loss header gets {primary} from the boiler side, and the house takes {secondary}. So {share} of the "
        "supply is return water, and it is too cool.",
        primary=format_lph(primary),
        secondary=format_lph(secondary),
        share=format_percent(1 - primary / secondary),
    )
    yield tr("Raise the flow on the boiler side.")


FORMATTERS: dict[FindingCode, Callable[..., Sentences]] = {
    FindingCode.ASSUMED_SETPOINT: format_assumed_setpoint,
    FindingCode.OUT_OF_RANGE: format_out_of_range,
    FindingCode.NO_VALVE: _format_no_valve,
    FindingCode.LIMITER_OFF: format_limiter_off,
    FindingCode.NOT_DIALLED: format_not_dialled,
    FindingCode.PRESET_OUT_OF_RANGE: format_preset_out_of_range,
    FindingCode.SPILLING: format_spilling,
    FindingCode.HEADER_MIXING: format_header_mixing,
}
