"""Incremental learning of the openings of valves without a table. The formulas are in `learnt_kv.py`.

Only earlier readings are used, so a later reading never changes an opening on which a cached fit depends.
"""

from collections import defaultdict
from dataclasses import replace

from fieldapp.balancing.learnt_kv import LearntCurve, compute_gauge_kv, is_same_kv
from fieldapp.balancing.log.observations import Opening
from fieldapp.balancing.policy import get_policy
from fieldapp.balancing.readings import Reading, ReadingKind
from fieldapp.hydraulics.valve import Resistance, ValveType


class KvLearner:
    def __init__(self, density: float) -> None:
        self._density = density
        self._curves: dict[ValveType, LearntCurve] = defaultdict(LearntCurve)
        self._measured_openings: set[int] = set()  # indices of the openings whose Kv comes from their own reading
        self._max_positions: dict[ValveType, float] = defaultdict(float)

    def get_curves(self, types: dict[int, ValveType]) -> dict[int, LearntCurve]:
        """Return the learnt curve by section index, for the valves in `types` that have no table."""
        return {
            i: self._curves[valve_type]
            for i, valve_type in types.items()
            if not valve_type.table and valve_type in self._curves
        }

    def infer_meter(self, reading: Reading, valve_type: ValveType) -> Resistance | None:
        """Return the meter law implied by the reading's flow and pressure, or None if the type defines one or a value
        is missing.
        """
        has_given_law = valve_type.kvs_basis == "given" and (
            valve_type.is_in_table(reading.position) or not valve_type.has_seat_taps
        )
        if (
            has_given_law
            or not reading.flow
            or not reading.drop_beside
            or reading.flow < 1e-9
            or reading.drop_beside < 0
        ):
            return None
        return Resistance(reading.drop_beside / reading.flow**2)

    def complete_opening(self, opening: Opening) -> Opening:
        """Return `opening` with its Kv interpolated from other valves of its type, if only its position is known."""
        valve_type = opening.valve_type
        if opening.known or opening.position is None or valve_type is None or valve_type.kvs_basis == "typical":
            return opening
        if valve_type not in self._curves or not (
            interpolated := self._curves[valve_type].interpolate_kv(opening.position)
        ):
            return opening
        kv, log_kv_std = interpolated
        if log_kv_std > get_policy().kv_match_tolerance:  # too imprecise to convert a pressure to a flow
            return replace(opening, value=kv)
        return replace(
            opening, value=kv, known=True, learnt=(log_kv_std, self._curves[valve_type].compute_steepness(kv))
        )

    def apply_reading(self, reading: Reading, opening: Opening, opening_index: int, is_repeat: bool) -> Opening:
        """Return `opening` updated by `reading`. With `is_repeat`, a consistent reading overrides the first one."""
        valve_type, position, kv = opening.valve_type, reading.position, compute_gauge_kv(reading, self._density)
        if kv is None or valve_type is None or not valve_type.has_seat_taps or valve_type.is_in_table(position):
            return opening
        self._max_positions[valve_type] = max_position = max(self._max_positions[valve_type], position or 0)
        is_throttled = (
            position <= get_policy().throttled_position_ratio * max_position
            if position
            else reading.kind == ReadingKind.SETTING
        )
        if is_throttled and is_same_kv(kv, valve_type.kvs):  # the taps may span an orifice
            return opening
        is_consistent = position is None or self._curves[valve_type].add_sample(opening.section, position, kv)
        is_consistent &= kv < valve_type.kvs * (1 + get_policy().kv_mismatch_threshold)
        if valve_type.kvs_basis == "typical" or (
            opening_index in self._measured_openings and not (is_repeat and is_consistent)
        ):
            return opening
        if not is_consistent:
            return replace(opening, known=False, learnt=(0.0, 0.0))
        self._measured_openings.add(opening_index)
        if opening.known and reading.kind != ReadingKind.SETTING and is_same_kv(kv, opening.value):
            return opening
        return replace(opening, value=kv, known=True, learnt=(0.0, self._curves[valve_type].compute_steepness(kv)))
