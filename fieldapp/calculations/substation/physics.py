"""The valves on the district-heating side of a substation (Jerominko and Sabiniak 2020).

Balancing valves take half the surplus each. They are set for the season that needs them most open, within their
tables, and `dp_as_set_kpa` is what they take at that handwheel step. The relief valve carries 30 % of the largest
flow: it gets the smallest DN within 3 m/s, and its least Kvs. The heating exchanger's valve is the smallest size with
a step that gives a margin of 20 to 25 %. As in the paper, Kv leaves the density out. The vapour pressure is by the
IAPWS equation, at the supply temperature.
"""

from dataclasses import dataclass, field

from fieldapp.calculations.common import CalculationFinding, build_input_error
from fieldapp.calculations.substation import valve_sizing as sizing
from fieldapp.calculations.substation.valve_sizing import (
    ATMOSPHERE,
    Duty,
    ValveSelection,
    ValveSize,
    compute_vapour_pressure,
)
from fieldapp.messages.language import tr
from fieldapp.units import KPA

EITHER_SCHEME_MIN_DP, EITHER_SCHEME_MAX_DP = 250 * KPA, 300 * KPA
RELIEF_FLOW_FRACTION = 0.3
MIN_MARGIN, MAX_MARGIN = 0.2, 0.25
_NOMINAL_SIZES = (15, 20, 25, 32, 40, 50, 65, 80, 100, 125, 150, 200, 250, 300, 400)


@dataclass(frozen=True)
class Season:
    flow: float
    supply_pressure: float  # gauge pressures at the substation's boundary
    return_pressure: float
    substation_drop: float  # exchanger, heat meter and control valve
    supply_c: float

    @property
    def available_dp(self) -> float:
        return self.supply_pressure - self.return_pressure


@dataclass(frozen=True)
class Priority:
    """The two exchangers' paths, each at its design flow. The heating path's loss is without the valve."""

    heating_flow: float
    heating_drop: float
    hot_water_drop: float
    margin: float


@dataclass(frozen=True)
class Substation:
    seasons: dict[str, Season]
    balancing_sizes: list[ValveSize]
    reducers: list[ValveSize]
    controllers: list[ValveSize]
    reduced_pressure: float | None = None
    scheme: str | None = None
    preferred_scheme: str = "balancing"  # recommended from 250 to 300 kPa, where both schemes work
    priority: Priority | None = None


@dataclass(frozen=True)
class Relief:
    flow: float
    dn: int
    kv: float


@dataclass(frozen=True)
class PrioritySetting:
    target: float  # the required loss of the heating path
    valve: ValveSelection | None  # None if the path loses enough without a valve
    margin: float | None  # achieved at the selected handwheel step


@dataclass(frozen=True)
class Design:
    scheme: str
    recommended: str
    available: float
    valves: list[ValveSelection]
    reduced: float | None = None
    relief: Relief | None = None
    priority: PrioritySetting | None = None
    findings: list[CalculationFinding] = field(default_factory=list)


def design_substation(station: Substation) -> Design:
    """Return the recommended scheme and its valves, sized for each season.

    Kv = 10 · flow [m³/h] / √(Δp [kPa]). A size fits if the velocity in its nominal bore is at most 3 m/s, Kv / Kvs is
    from 0.2 to 1, and Δp < z · (inlet pressure + 100 kPa − vapour pressure). Pressures are in Pa above the atmosphere,
    and flows in m³/s. The water must stay liquid, and the network must offer more than the substation loses.
    """
    for name, season in station.seasons.items():
        _validate_season(name, season)
    available = max(season.available_dp for season in station.seasons.values())
    is_either_scheme = EITHER_SCHEME_MIN_DP < available <= EITHER_SCHEME_MAX_DP
    recommended = (
        station.preferred_scheme
        if is_either_scheme
        else "balancing"
        if available <= EITHER_SCHEME_MIN_DP
        else "stabilised"
    )
    scheme, findings = station.scheme or recommended, []
    if is_either_scheme:
        message = tr("From 250 to 300 kPa either scheme will do. Stabilise if the network's pressure swings.")
        findings.append(CalculationFinding("either_scheme", None, message))
    elif scheme == "balancing" != recommended:
        message = tr("Above 300 kPa balancing valves are likely to hiss and wear. Full stabilisation is recommended.")
        findings.append(CalculationFinding("other_scheme", None, message))
    elif scheme != recommended:
        findings.append(CalculationFinding("other_scheme", None, tr("Up to 250 kPa two balancing valves would do.")))

    reduced = _resolve_reduced_pressure(station, findings) if scheme == "stabilised" else None
    if reduced is None:
        valves, relief = _size_balancing_valves(station, findings), None
    else:
        valves, relief = _size_regulators(station, reduced, findings), _size_relief_valve(station, reduced)
    priority = _compute_priority_setting(station, station.priority, findings) if station.priority else None
    return Design(scheme, recommended, available, valves, reduced, relief, priority, findings)


def _validate_season(name: str, season: Season) -> None:
    if season.available_dp <= 0:
        raise build_input_error(f"seasons.{name}.return_kpa", tr("Must be below supply_kpa, or no water flows."))
    if season.available_dp - season.substation_drop < 1:
        message = tr(
            "Must be below the {available:g} kPa that the network offers. Nothing is left to throttle.",
            available=season.available_dp / KPA,
        )
        raise build_input_error(f"seasons.{name}.substation_dp_kpa", message)
    _require_liquid(f"seasons.{name}.supply_kpa", season.supply_pressure, season)


def _require_liquid(key: str, pressure: float, season: Season) -> None:
    if pressure <= (boiling_pressure := compute_vapour_pressure(season.supply_c) - ATMOSPHERE):
        message = tr(
            "Water at a supply_c of {temperature:g} °C boils below {boiling:.0f} kPa, and here it has {left:.0f} kPa.",
            temperature=season.supply_c,
            boiling=boiling_pressure / KPA,
            left=pressure / KPA,
        )
        raise build_input_error(key, message)


def _size_balancing_valves(station: Substation, findings: list[CalculationFinding]) -> list[ValveSelection]:
    supply_duties, return_duties = {}, {}
    for name, season in station.seasons.items():
        drop_per_valve = (season.available_dp - season.substation_drop) / 2
        _require_liquid(f"seasons.{name}.supply_kpa", season.supply_pressure - drop_per_valve, season)
        supply_duties[name] = Duty(season.flow, drop_per_valve, season.supply_pressure, season.supply_c)
        return_duties[name] = Duty(
            season.flow, drop_per_valve, season.return_pressure + drop_per_valve, season.supply_c
        )
    if len(supply_duties) > 1:
        message = tr(
            "A balancing valve keeps one position all year. It is set for the season that needs it most open; in the "
            "other, the control valves take the rest of the surplus."
        )
        findings.append(CalculationFinding("one_position", None, message))
    sizes = station.balancing_sizes
    return [
        _size_valve("supply", sizes, supply_duties, findings),
        _size_valve("return", sizes, return_duties, findings),
    ]


def _resolve_reduced_pressure(station: Substation, findings: list[CalculationFinding]) -> float:
    min_pressure = max(season.return_pressure + season.substation_drop for season in station.seasons.values())
    max_pressure = min(season.supply_pressure for season in station.seasons.values())
    if max_pressure - min_pressure < 4:
        message = tr("No one reduced pressure suits both seasons. Calculate each season alone.")
        raise build_input_error("reduced_kpa", message)
    if station.reduced_pressure is None:
        middle = (min_pressure + max_pressure) / 2
        reduced = round(middle, -4) if max_pressure - min_pressure > 40 * KPA else middle
        message = tr(
            "No reduced pressure is given. {reduced:g} kPa is assumed, which shares the surplus between the reducer "
            "and the controller.",
            reduced=reduced / KPA,
        )
        findings.append(CalculationFinding("assumed_pressure", "reducer", message))
        return reduced
    if not min_pressure + 1 <= station.reduced_pressure <= max_pressure - 1:
        message = tr(
            "Must be above {lowest:g} kPa, the return pressure plus the substation's loss, and below {highest:g} kPa, "
            "the lowest supply pressure.",
            lowest=min_pressure / KPA,
            highest=max_pressure / KPA,
        )
        raise build_input_error("reduced_kpa", message)
    return station.reduced_pressure


def _size_regulators(station: Substation, reduced: float, findings: list[CalculationFinding]) -> list[ValveSelection]:
    reducer_duties, controller_duties = {}, {}
    for name, season in station.seasons.items():
        inlet = reduced - season.substation_drop  # the controller sits in the return
        _require_liquid("reduced_kpa", reduced, season)
        reducer_duties[name] = Duty(
            season.flow, season.supply_pressure - reduced, season.supply_pressure, season.supply_c
        )
        controller_duties[name] = Duty(season.flow, inlet - season.return_pressure, inlet, season.supply_c)
    if len(reducer_duties) == 1:
        message = tr("Only one season is given. A valve that suits the winter is often too large for the summer.")
        findings.append(CalculationFinding("one_season", None, message))
    return [
        _size_valve("reducer", station.reducers, reducer_duties, findings),
        _size_valve("controller", station.controllers, controller_duties, findings),
    ]


def _size_valve(
    role: str, sizes: list[ValveSize], duties: dict[str, Duty], findings: list[CalculationFinding]
) -> ValveSelection:
    selection = sizing.select_size(role, sizes, duties)
    if selection.size is None:
        findings.append(
            CalculationFinding(
                "none_fits", role, sizing.format_remedy(selection, duties, any(size.valve for size in sizes))
            )
        )
    elif (min_opening := min(duty.kv for duty in duties.values()) / selection.size.kvs) < sizing.GOOD_OPENING and (
        not selection.size.valve
    ):
        message = tr(
            "It closes to {share:.0f} %. That is allowed, but 30 % or more controls better.", share=100 * min_opening
        )
        findings.append(CalculationFinding("low_opening", role, message))
    return selection


def _size_relief_valve(station: Substation, reduced: float) -> Relief:
    """Return the relief valve between supply and return. It opens only in a surge, so the paper has no opening
    check.
    """
    season = max(station.seasons.values(), key=lambda season: season.flow)
    duty = Duty(RELIEF_FLOW_FRACTION * season.flow, reduced - season.return_pressure, reduced, season.supply_c)
    dn = next(
        (n for n in _NOMINAL_SIZES if sizing.compute_velocity(duty.flow, n) <= sizing.MAX_VELOCITY), _NOMINAL_SIZES[-1]
    )
    return Relief(duty.flow, dn, duty.kv)


def _compute_priority_setting(
    station: Substation, paths: Priority, findings: list[CalculationFinding]
) -> PrioritySetting:
    name, season = max(station.seasons.items(), key=lambda item: item[1].flow)
    if paths.heating_flow > season.flow:
        raise build_input_error(
            "hot_water_priority.heating_flow_m3h", tr("Must not exceed the substation's whole flow.")
        )
    target, open_margin = (1 + paths.margin) * paths.hot_water_drop, paths.heating_drop / paths.hot_water_drop - 1
    if open_margin >= MIN_MARGIN - 1e-9:
        message = tr(
            "The heating path already loses {margin:.0f} % more than the hot-water path. Leave its valve open.",
            margin=100 * open_margin,
        )
        findings.append(CalculationFinding("priority_holds", "heating", message))
        return PrioritySetting(target, None, open_margin)
    if target > season.substation_drop:
        message = tr(
            "With priority the heating path loses {target:.1f} kPa, more than the {own:g} kPa given for the whole "
            "substation. Raise that figure.",
            target=target / KPA,
            own=season.substation_drop / KPA,
        )
        findings.append(CalculationFinding("priority_loss", "heating", message))
    duties = {name: Duty(paths.heating_flow, target - paths.heating_drop, season.supply_pressure, season.supply_c)}
    # Its drop is small and its water cooled, so cavitation is not checked.
    sizes = [ValveSize(size.dn, size.kvs, None, size.valve) for size in station.balancing_sizes]
    suitable_sizes, rejected = sizing.partition_sizes(sizes, duties)
    if not suitable_sizes:
        return PrioritySetting(target, _size_valve("heating", sizes, duties, findings), None)

    def compute_margin(selection: ValveSelection) -> float:
        return (paths.heating_drop + (selection.seasons[name].drop_as_set or 0)) / paths.hot_water_drop - 1

    def compute_margin_error(selection: ValveSelection) -> float:
        return max(MIN_MARGIN - compute_margin(selection), compute_margin(selection) - MAX_MARGIN, 0)

    best = min(
        (sizing.build_selection("heating", size, duties, rejected) for size in suitable_sizes), key=compute_margin_error
    )
    if compute_margin_error(best):
        message = tr(
            "No handwheel step gives 20 to 25 %. Set the valve between two steps, to a drop of {drop:.1f} kPa.",
            drop=duties[name].drop / KPA,
        )
        findings.append(CalculationFinding("priority_step", "heating", message))
    return PrioritySetting(target, best, compute_margin(best))
