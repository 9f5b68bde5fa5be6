"""A pump's head over its flow, by curve, speed and control mode."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from fieldapp.hydraulics.arrays import Floats, Ints
from fieldapp.numerics import find_root
from fieldapp.numerics.interpolation import PiecewiseCubic, fit_monotone_cubic

_MIN_SPEED = 0.01


class PumpMode(IntEnum):
    SPEED = 0  # the setting is a share of full speed
    CONSTANT = 1  # the setting is the head
    PROPORTIONAL = 2  # the setting is the head at `at_flow`; at no flow the head is half that


@dataclass(frozen=True)
class Pump:
    mode: PumpMode
    setting: float | None  # None where the head is not known
    curve: tuple[tuple[float, float], ...] = ()  # flow and head at full speed
    at_flow: float | None = None
    adjustable: bool = False
    duty_point: tuple[float, float] | None = None  # where the file gives only that, and the curve is assumed

    def compute_head(self, flow: Floats, mode: Ints, setting: Floats) -> tuple[Floats, Floats]:
        """Return the head in Pa and its slope with respect to the flow q in m³/s, for each state.

            by speed        n² · H(q / n)                     the affinity law; n is the share of full speed, 0.01 to 1
            constant        min(S, H(q))                      S is the setting
            proportional    min(S/2 · (1 + q / q₀), H(q))     q₀ is `at_flow`

        H is the curve at full speed. Without a curve, nothing limits a controlled pump.

        >>> pump = Pump(PumpMode.SPEED, 1.0, curve=((0, 100), (1, 90), (2, 60)))
        >>> pump.compute_head(np.array([0.5]), np.array([PumpMode.SPEED]), np.array([0.5]))[0].round(6)
        array([22.5])
        """
        # This is the solver's innermost loop, so the usual cases come first. NumPy is slow to compare with an enum.
        if self.curve and not np.count_nonzero(mode):
            return self._compute_head_at_speed(flow, setting)
        proportional = mode == int(PumpMode.PROPORTIONAL)
        if not self.curve and not np.count_nonzero(proportional):
            return setting + 0 * flow, np.zeros(flow.shape)
        gradient = np.where(proportional & (flow > 0), setting / (2 * (self.at_flow or np.inf)), 0.0)
        line = np.where(proportional, setting / 2, setting) + gradient * flow
        if not self.curve:
            return line, gradient
        by_speed = mode == int(PumpMode.SPEED)
        head, slope = self._compute_head_at_speed(flow, np.where(by_speed, setting, 1.0))
        on_curve = by_speed | (head < line)
        return np.where(on_curve, head, line), np.where(on_curve, slope, gradient)

    def find_setting(self, mode: PumpMode, flow: float, head: float) -> float:
        """Return the setting that gives `head` at `flow` in `mode`. A speed is clamped to the range 0.01 to 1."""
        if mode != PumpMode.SPEED:
            gradient = max(flow, 0) / (self.at_flow or np.inf)
            return head if mode == PumpMode.CONSTANT else 2 * head / (1 + gradient)

        def compute_excess_head(speed: float) -> float:
            return float(speed**2 * self._full_speed_curve.evaluate_scalar(flow / speed)[0]) - head

        if compute_excess_head(_MIN_SPEED) >= 0:
            return _MIN_SPEED
        return 1.0 if compute_excess_head(1) <= 0 else find_root(compute_excess_head, _MIN_SPEED, 1, xtol=1e-12)

    def get_max_curve_flow(self, mode: PumpMode, setting: float) -> float:
        """Return the flow at the curve's last point, beyond which the head is extrapolated. It is infinite without a
        curve.
        """
        return self.curve[-1][0] * (setting if mode == PumpMode.SPEED else 1) if self.curve else np.inf

    def _compute_head_at_speed(self, flow: Floats, speed: Floats) -> tuple[Floats, Floats]:
        if flow.size == speed.size == 1:
            n = speed.item()
            scalar_head, scalar_slope = self._full_speed_curve.evaluate_scalar(flow.item() / n)
            return np.array([n * n * scalar_head]), np.array([n * scalar_slope])
        head, slope = self._full_speed_curve.evaluate_with_slope(flow / speed)
        return speed**2 * head, speed * slope

    @cached_property
    def _full_speed_curve(self) -> PiecewiseCubic:
        """H(q) at any flow.

        Three points give H = r q² + s q + t (Tóth 2023, equations 22 to 25). More points, or three whose parabola would
        sag, give a monotone cubic, which stays between each point and the next. Outside the points it is extrapolated.
        """
        flows, heads = np.array(self.curve, dtype=float).T
        last_flow, peak = flows[-1], heads.max()
        parabola = _fit_parabola(flows, heads)
        curve = parabola or fit_monotone_cubic(flows, heads)
        curvature = min(parabola.coefficients[1, 0], 0) if parabola else 0.0
        if flows[0] > 0:
            lead_in = _extrapolate_to_zero_flow(curve, flows[0], heads, along_tangent=not parabola)
            curve = PiecewiseCubic(np.c_[lead_in, curve.coefficients], np.r_[0, curve.knots])
        # Each further piece is given by its coefficients, the highest power first.
        # Past its last point the curve must not turn upwards.
        tail = [
            0,
            curvature,
            min(float(curve.evaluate_with_slope(last_flow)[1]), (heads[-1] - peak) / last_flow),
            heads[-1],
        ]
        # Driven backwards, the pump is a resistance on top of its shut-off head.
        resistance, shutoff_slope = -curvature or peak / last_flow**2, min(float(curve.evaluate_with_slope(0)[1]), 0)
        reverse = [
            0,
            resistance,
            shutoff_slope - 2 * resistance * last_flow,
            float(curve(0)) - shutoff_slope * last_flow + resistance * last_flow**2,
        ]
        return PiecewiseCubic(np.c_[reverse, curve.coefficients, tail], np.r_[-last_flow, curve.knots, 2 * last_flow])


def build_typical_curve(flow: float, head: float) -> tuple[tuple[float, float], ...]:
    """Return three points of H = H₀ · (4 − (q / q₀)²) / 3, for a pump of which only the duty point (q₀, H₀) is known.

    It is what EPANET assumes for a curve of one point, and says nothing of the pump that is fitted.

    >>> build_typical_curve(1.0, 30.0)
    ((0.0, 40.0), (1.0, 30.0), (2.0, 0.0))
    """
    return (0.0, 4 * head / 3), (flow, head), (2 * flow, 0.0)


def _fit_parabola(flows: Floats, heads: Floats) -> PiecewiseCubic | None:
    """Return the parabola through exactly three points. Return None for other counts, or if it rises at the
    last point.
    """
    if len(flows) != 3:
        return None
    span = flows[-1] - flows[0]
    r, s, t = np.polyfit((flows - flows[0]) / span, heads, 2)
    if 2 * r + s > 1e-9 * heads.max():
        return None
    return PiecewiseCubic(np.array([[0.0], [r / span**2], [s / span], [t]]), [flows[0], flows[-1]])


def _extrapolate_to_zero_flow(
    curve: PiecewiseCubic, first_flow: float, heads: Floats, along_tangent: bool
) -> list[float]:
    """Return the coefficients of the piece from zero flow: the extrapolated curve, or a constant if that falls below
    the first two points.
    """
    r, slope = 0.0 if along_tangent else curve.coefficients[1, 0], curve.coefficients[2, 0]
    shutoff = heads[0] - slope * first_flow + r * first_flow**2
    return [0, r, slope - 2 * r * first_flow, shutoff] if shutoff >= heads[:2].min() else [0, 0, 0, heads[0]]
