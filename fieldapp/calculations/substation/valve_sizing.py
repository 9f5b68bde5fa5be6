"""Choosing a substation valve's size by velocity, opening and cavitation (Jerominko and Sabiniak 2020)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fieldapp.hydraulics.valve import ValveType, kv_to_resistance, resistance_to_kv
from fieldapp.messages.language import gettext_noop, tr
from fieldapp.units import KPA

MAX_VELOCITY = 3.0  # m/s
MIN_OPENING, GOOD_OPENING = 0.2, 0.3
ATMOSPHERE = 1e5  # Pa, as the paper rounds it
PAPER_DENSITY = 1000.0  # the paper leaves density out of Kv
SEASONS = {"winter": gettext_noop("Winter"), "summer": gettext_noop("Summer")}
_CRITICAL_K, _CRITICAL_PA = 647.096, 22.064e6
_SATURATION = (
    (-7.85951783, 1), (1.84408259, 1.5), (-11.7866497, 3), (22.6807411, 3.5), (-15.9618719, 4), (1.80122502, 7.5),
)  # fmt: skip


def compute_vapour_pressure(temperature_c: float) -> float:
    """Return water's absolute vapour pressure in Pa, by the IAPWS equation of Wagner and Pruss. Valid from 0 to 373 °C.

    >>> round(compute_vapour_pressure(120) / 1000)
    199
    """
    kelvin = temperature_c + 273.15
    series = sum(factor * (1 - kelvin / _CRITICAL_K) ** power for factor, power in _SATURATION)
    return _CRITICAL_PA * math.exp(_CRITICAL_K / kelvin * series)


def compute_velocity(flow: float, dn: int) -> float:
    """Return the velocity in m/s for `flow` in m³/s. As in the paper, the bore is the nominal size `dn`."""
    return flow / (math.pi / 4 * (dn / 1000) ** 2)


@dataclass(frozen=True)
class Duty:
    """The required operating conditions of a valve in one season."""

    flow: float
    drop: float
    inlet: float  # gauge pressure
    temperature_c: float

    @property
    def kv(self) -> float:
        return float(resistance_to_kv(self.drop / self.flow**2, PAPER_DENSITY))

    @property
    def boiling_margin(self) -> float:
        """The inlet pressure above the vapour pressure, in Pa. As in the paper, return valves use the supply
        temperature.
        """
        return max(self.inlet + ATMOSPHERE - compute_vapour_pressure(self.temperature_c), 0.0)


@dataclass(frozen=True)
class ValveSize:
    """A candidate size: of a balancing valve if `valve` is set, otherwise of a self-acting regulator."""

    dn: int
    kvs: float
    z: float | None = None  # the maker's cavitation factor
    valve: ValveType | None = None


@dataclass(frozen=True)
class OperatingPoint:
    """The selected size's operating point in one season. If no size fits, only `drop` and `kv` are set."""

    drop: float
    kv: float
    velocity: float | None = None
    opening: float | None = None
    cavitation_limit: float | None = None
    drop_as_set: float | None = None  # a balancing valve has one position for all seasons


@dataclass(frozen=True)
class RejectionReason:
    code: str
    season: str
    message: str


@dataclass(frozen=True)
class RejectedSize:
    size: ValveSize
    reasons: list[RejectionReason]


@dataclass(frozen=True)
class ValveSelection:
    role: str
    size: ValveSize | None
    position: float | None
    seasons: dict[str, OperatingPoint]
    rejected: list[RejectedSize]


def partition_sizes(sizes: Sequence[ValveSize], duties: dict[str, Duty]) -> tuple[list[ValveSize], list[RejectedSize]]:
    """Return the sizes that pass every check, in ascending order of Kvs, and the rejected sizes with their reasons."""
    checked_sizes = [
        (size, _find_rejection_reasons(size, duties)) for size in sorted(sizes, key=lambda size: (size.dn, size.kvs))
    ]
    suitable_sizes = sorted(
        (size for size, reasons in checked_sizes if not reasons), key=lambda size: (size.kvs, size.dn)
    )
    return suitable_sizes, [RejectedSize(size, reasons) for size, reasons in checked_sizes if reasons]


def select_size(role: str, sizes: Sequence[ValveSize], duties: dict[str, Duty]) -> ValveSelection:
    suitable_sizes, rejected = partition_sizes(sizes, duties)
    if not suitable_sizes:
        return ValveSelection(
            role, None, None, {name: OperatingPoint(d.drop, d.kv) for name, d in duties.items()}, rejected
        )
    return build_selection(role, suitable_sizes[0], duties, rejected)


def build_selection(
    role: str, size: ValveSize, duties: dict[str, Duty], rejected: list[RejectedSize]
) -> ValveSelection:
    """Return the selection of `size`. A balancing valve is set for the season with the highest Kv, so every season gets
    its flow.
    """
    position = size.valve.find_position(max(duty.kv for duty in duties.values())) if size.valve else None
    set_kv = size.valve.interpolate_kv(position) if size.valve and position else None
    seasons = {
        name: OperatingPoint(
            duty.drop,
            duty.kv,
            compute_velocity(duty.flow, size.dn),
            duty.kv / size.kvs,
            size.z * duty.boiling_margin if size.z else None,
            kv_to_resistance(set_kv, PAPER_DENSITY) * duty.flow**2 if set_kv else None,
        )
        for name, duty in duties.items()
    }
    return ValveSelection(role, size, position, seasons, rejected)


def _find_rejection_reasons(size: ValveSize, duties: dict[str, Duty]) -> list[RejectionReason]:
    reasons, max_kv = [], max(duty.kv for duty in duties.values())
    for name, duty in duties.items():
        messages, speed = {}, compute_velocity(duty.flow, size.dn)
        if speed > MAX_VELOCITY:
            messages["velocity"] = tr("The velocity is {speed:.2f} m/s, above 3 m/s.", speed=speed)
        if duty.kv > size.kvs:
            messages["capacity"] = tr("It needs Kv {kv:.2f}, but opens only to {kvs:g}.", kv=duty.kv, kvs=size.kvs)
        if size.valve and duty.kv == max_kv and max_kv < size.valve.lowest_kv:
            messages["opening"] = tr(
                "It needs Kv {kv:.2f}, but its table begins at {lowest:g}.", kv=duty.kv, lowest=size.valve.lowest_kv
            )
        if not size.valve and duty.kv < MIN_OPENING * size.kvs * (1 - 1e-9):
            messages["opening"] = tr("It is only {share:.1f} % open, under 20 %.", share=100 * duty.kv / size.kvs)
        if size.z and duty.drop >= size.z * duty.boiling_margin:
            messages["cavitation"] = tr(
                "It cavitates: the drop is {drop:.0f} kPa, and the limit {limit:.0f} kPa.",
                drop=duty.drop / KPA,
                limit=size.z * duty.boiling_margin / KPA,
            )
        reasons += [RejectionReason(code, name, message) for code, message in messages.items()]
    return reasons


def format_remedy(selection: ValveSelection, duties: dict[str, Duty], is_balancing_valve: bool) -> str:
    """Return advice for when no size fits: the valve that would fit, or the required change of duty."""
    kv = [duty.kv for duty in duties.values()]
    dn = math.ceil(1000 * math.sqrt(4 * max(duty.flow for duty in duties.values()) / math.pi / MAX_VELOCITY))
    advice = [tr("None of the sizes fits.")]
    if is_balancing_valve:
        message = tr("Look for a valve of DN{dn} or more that can be set to Kv {kv:.2f}.", dn=dn, kv=max(kv))
    elif max(kv) > min(kv) / MIN_OPENING:
        message = tr(
            "The seasons need Kv {low:.2f} and {high:.2f}, which no one valve spans. Fit a small valve beside a large "
            "one, or use another reduced pressure in each season.",
            low=min(kv),
            high=max(kv),
        )
    else:
        message = tr(
            "Look for a valve of DN{dn} or more with a Kvs from {low:.2f} to {high:.2f}.",
            dn=dn,
            low=max(kv),
            high=min(kv) / MIN_OPENING,
        )
    advice.append(message)
    if any(reason.code == "cavitation" for size in selection.rejected for reason in size.reasons):
        z = max(duty.drop / max(duty.boiling_margin, 1) for duty in duties.values())
        if z < 0.9:
            advice.append(tr("Against cavitation it needs a factor z above {z:.2f}.", z=z))
        if selection.role == "reducer":
            advice.append(tr("To lessen its drop, raise the reduced pressure, or reduce in two stages."))
        elif selection.role == "controller":
            advice.append(tr("To lessen its drop, lower the reduced pressure, so that the reducer takes more."))
        else:
            advice.append(tr("To lessen its drop, use full stabilisation."))
    return " ".join(advice)
