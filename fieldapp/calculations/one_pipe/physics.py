"""Water and room temperatures down a one-pipe riser (Tóth 2023, chapter 3)."""

import math
from dataclasses import dataclass

from fieldapp.balancing.building import OnePipe, Temperatures
from fieldapp.calculations.common import build_input_error
from fieldapp.messages.language import gettext_noop, tr
from fieldapp.numerics import find_root

MIN_FLOW_RATIO, MAX_FLOW_RATIO = 0.01, 100.0
MAX_ROOM_DEVIATION_K = 1.0
FREEZING_C = 0.0
MODEL_LIMITS_NOTICE = gettext_noop(
    "These temperatures are an estimate, not measurements. Air leakage is not modelled, though Tóth (2023) reports "
    "that it, and not the flow, caused much of the difference between storeys. Nor are sun, open windows, thermostats "
    "or heat from neighbours."
)


@dataclass(frozen=True)
class Storey:
    number: int  # 1 is the lowest
    inlet_c: float
    radiator_outlet_c: float
    outlet_c: float  # after mixing with the bypass
    room_c: float
    output: float  # relative to the design output
    radiator_size: float  # relative to the top storey's

    @property
    def frozen(self) -> bool:
        """Whether the radiator's outlet, the storey's coldest water, is at or below 0 °C. Ice is not modelled."""
        return self.radiator_outlet_c <= FREEZING_C


class OnePipeRiser:
    """A top-fed one-pipe riser with the same design load on each storey, and each radiator sized to meet it.

    Along a radiator W dθ = −k θⁿ dA, where θ is the water's excess temperature over the room, and W is the heat
    capacity rate of the flow through the radiator. The room temperature is that at which this heat equals the room's
    loss, which is proportional to its excess over the outside. Temperatures are in °C, and must satisfy
    supply > return > room > outside.
    """

    def __init__(self, design: Temperatures, riser: OnePipe) -> None:
        if design.return_c >= design.supply_c:
            raise build_input_error("return_c", tr("Must be below supply_c."))
        if design.return_c <= design.room_c + 0.01:
            raise build_input_error(
                "return_c", tr("Must be above room_c: a radiator cannot cool water below its room.")
            )
        if design.outside_c is None or design.outside_c > design.room_c - 2 * MAX_ROOM_DEVIATION_K:
            raise build_input_error("outside_c", tr("Must be at least 2 K below room_c, or there is nothing to heat."))
        self._design, self._riser, self._outside_c = design, riser, design.outside_c
        self._drop_per_storey = (design.supply_c - design.return_c) / riser.storeys
        excess = [design.supply_c - n * self._drop_per_storey - design.room_c for n in range(riser.storeys)]
        radiator_drop = self._drop_per_storey / riser.inflow_factor
        if radiator_drop >= excess[-1] * (1 - 1e-9):
            message = tr(
                "Must be above {least:.3f}, or the lowest radiator gets too little water to heat its room.",
                least=self._drop_per_storey / excess[-1],
            )
            raise build_input_error("inflow_factor", message)
        self._sizes = [self._compute_transfer_units(inlet, inlet - radiator_drop) for inlet in excess]

    def _compute_transfer_units(self, inlet: float, outlet: float) -> float:
        """Return k A / W of a radiator that cools water from the excess temperature `inlet` to `outlet`."""
        exponent_offset = self._riser.radiator_exponent - 1
        log_ratio = math.log(inlet / outlet)
        return (
            float(math.expm1(exponent_offset * log_ratio) / exponent_offset / inlet**exponent_offset)
            if exponent_offset
            else log_ratio
        )

    def _compute_temperature_drop(self, inlet: float, transfer_units: float) -> float:
        """Return the water's temperature drop in a radiator, in K. The inverse of `_compute_transfer_units`."""
        exponent_offset = self._riser.radiator_exponent - 1
        log_ratio = (
            math.log1p(exponent_offset * transfer_units * max(inlet, 0) ** exponent_offset) / exponent_offset
            if exponent_offset
            else transfer_units
        )
        return -inlet * math.expm1(-log_ratio)

    def compute_storeys(self, flow_ratio: float) -> list[Storey]:
        """Return the storeys from the top down, at `flow_ratio` times the design flow."""
        if not MIN_FLOW_RATIO <= flow_ratio <= MAX_FLOW_RATIO:
            raise build_input_error("flow_ratio", tr("The model holds from 0.01 to 100 times the design flow."))
        storeys, water, inflow = [], self._design.supply_c, self._riser.inflow_factor
        for n, size in enumerate(self._sizes):
            room = self._solve_room_temperature(water, size / flow_ratio, flow_ratio * inflow)
            cooling = self._compute_temperature_drop(water - room, size / flow_ratio)
            mixed, output = water - inflow * cooling, flow_ratio * inflow * cooling / self._drop_per_storey
            storeys.append(
                Storey(len(self._sizes) - n, water, water - cooling, mixed, room, output, size / self._sizes[0])
            )
            water = mixed
        return storeys

    def _solve_room_temperature(self, water_c: float, transfer_units: float, flow: float) -> float:
        def compute_heat_surplus(room_c: float) -> float:
            relative_loss = (room_c - self._outside_c) / (self._design.room_c - self._outside_c)
            return (
                flow * self._compute_temperature_drop(water_c - room_c, transfer_units) / self._drop_per_storey
                - relative_loss
            )

        if water_c <= self._outside_c + 1e-9:
            return self._outside_c
        return find_root(compute_heat_surplus, self._outside_c, water_c, xtol=2e-12)

    def compute_flow_tolerance(self) -> tuple[float | None, float | None]:
        """Return the relative flow shortfall and excess at which a room first deviates by 1 K.

        Each is None if no flow within the model's range causes that deviation.
        """

        def compute_excess_deviation(ratio: float) -> float:
            return (
                max(abs(storey.room_c - self._design.room_c) for storey in self.compute_storeys(ratio))
                - MAX_ROOM_DEVIATION_K
            )

        low, high = (
            abs(find_root(compute_excess_deviation, end, 1, xtol=1e-7) - 1)
            if compute_excess_deviation(end) > 0
            else None
            for end in (MIN_FLOW_RATIO, MAX_FLOW_RATIO)
        )
        return low, high
