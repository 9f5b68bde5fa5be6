"""Kv values of valve types without a table, learnt from a gauge that has its own valve data.

Such a gauge shows a flow q and the pressure Δp that it came from. Together they give the Kv that the gauge used:

    Kv = (q in m³/h) · √(100 kPa / Δp · ρ / 1000 kg/m³)

Where the taps span the seat, that is the valve's Kv at its position, and holds for every valve of the type. Where
they span a fixed orifice it is the same at every position, and says little about the seat.
"""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from statistics import median, mode

import numpy as np

from fieldapp.balancing.building import Building
from fieldapp.balancing.policy import get_policy
from fieldapp.balancing.readings import Reading, ReadingKind
from fieldapp.hydraulics.valve import ValveType, resistance_to_kv

type _KvSample = tuple[Reading, float, bool]  # the reading, the gauge's Kv, and whether the valve was still unturned


def compute_gauge_kv(reading: Reading, density: float) -> float | None:
    """Return the Kv that the gauge used, or None unless `reading` has a flow and a pressure large enough to ignore
    rounding.

    >>> round(compute_gauge_kv(Reading("", ReadingKind.CHECK, "a", flow=1 / 3600, drop_beside=25000), 1000), 9)
    2.0
    """
    flow, drop = reading.flow or 0, reading.drop_beside or 0
    if flow <= 1e-9 or drop < get_policy().min_learning_signal_pa or reading.position == 0:
        return None
    return float(resistance_to_kv(drop / flow**2, density))


def is_same_kv(first: float, second: float) -> bool:
    return abs(math.log(first / second)) <= get_policy().kv_match_tolerance


def apply_learnt_types(building: Building, log: list[Reading]) -> Building:
    """Return `building` with each typical Kvs replaced by the Kvs that the gauge showed. `log` holds the effective
    readings.
    """
    valves = {s.id: s.valve.type for s in building.network.sections if s.valve and s.valve.type.kvs_basis == "typical"}
    samples_by_valve: dict[str, list[_KvSample]] = defaultdict(list)
    turned: set[str] = set()
    for reading in (reading for reading in log if reading.valve in valves):
        if reading.replaced:
            samples_by_valve.pop(reading.valve, None)
            turned.discard(reading.valve)
        elif reading.kind in (ReadingKind.SETTING, ReadingKind.MOVE):
            turned.add(reading.valve)
        if kv := compute_gauge_kv(reading, building.network.fluid.density):
            samples_by_valve[reading.valve].append(
                (reading, kv, reading.kind == ReadingKind.CHECK and reading.valve not in turned)
            )
    by_type: dict[ValveType, list[_KvSample]] = defaultdict(list)
    for name, samples in samples_by_valve.items():
        by_type[valves[name]] += samples
    learnt: dict[str, ValveType] = {}
    for valve_type, samples in by_type.items():
        learnt |= (
            _learn_valve_types(valve_type, samples, [name for name in valves if valves[name] == valve_type])
            if valve_type.has_seat_taps
            else {}
        )
    if not learnt:
        return building
    sections = tuple(
        replace(s, valve=replace(s.valve, type=learnt[s.id])) if s.valve and s.id in learnt else s
        for s in building.network.sections
    )
    return replace(building, network=replace(building.network, sections=sections))


def _learn_valve_types(valve_type: ValveType, samples: list[_KvSample], names: list[str]) -> dict[str, ValveType]:
    """Return the learnt type of each valve in `names`. One type name may cover several models; an unread valve gets the
    most common.

    A valve read before it was turned counts as open, unless a valve of its type was read at a higher position.
    """
    min_kv, max_kv = (share * valve_type.kvs for share in get_policy().plausible_kvs_range)
    plausible = [(reading, kv, is_unturned) for reading, kv, is_unturned in samples if min_kv <= kv <= max_kv]
    if not any(is_unturned for *_, is_unturned in plausible):
        return {}
    max_position = max(reading.position or 0 for reading, *_ in plausible)
    open_kv = {
        r.valve: kv for r, kv, is_unturned in plausible if (r.position == max_position if r.position else is_unturned)
    }
    models: list[float] = []  # each model keeps its first Kvs, because a new value invalidates all cached fits
    for name, kv in open_kv.items():
        open_kv[name] = next((kvs for kvs in models if is_same_kv(kvs, kv)), kv)
        models.append(open_kv[name])
    common_kvs = mode(models)
    kvs = dict.fromkeys(names, common_kvs)
    kvs |= {
        name: kv
        for name, kv in open_kv.items()
        if 1 / get_policy().max_model_kvs_ratio < kv / common_kvs < get_policy().max_model_kvs_ratio
    }
    unchanged = [
        is_same_kv(kv, kvs[r.valve])
        for r, kv, _ in samples
        if r.position and r.position <= get_policy().throttled_position_ratio * max_position
    ]
    has_orifice = 2 * sum(unchanged) > len(unchanged)
    types = {
        kv: replace(valve_type, kvs=kv, signal_kv=kv) if has_orifice else replace(valve_type, kvs=kv, kvs_basis="read")
        for kv in set(models)
    }
    return {name: types[kv] for name, kv in kvs.items()}


class LearntCurve:
    """Kv by handwheel position, from all valves of one type. ln Kv is linear between the sampled positions."""

    def __init__(self) -> None:
        self._log_kv_samples: dict[float, dict[int, float]] = {}  # by position and section: ln Kv

    def add_sample(self, section: int, position: float, kv: float) -> bool:
        """Store the sample, and return False if the other samples contradict it. It counts towards the median either
        way.
        """
        self._log_kv_samples.get(position, {}).pop(section, None)
        expected = self.interpolate_kv(position)
        self._log_kv_samples.setdefault(position, {})[section] = math.log(kv)
        return (
            expected is None or abs(math.log(kv / expected[0])) <= get_policy().kv_mismatch_threshold + 3 * expected[1]
        )

    def _compute_median_rows(self) -> list[tuple[float, float]]:
        return sorted(
            (position, median(samples.values())) for position, samples in self._log_kv_samples.items() if samples
        )

    @property
    def has_seat_response(self) -> bool:
        """Whether Kv varies with the position, which rules out taps on a fixed orifice."""
        rows = self._compute_median_rows()
        return bool(rows) and rows[-1][1] - rows[0][1] > get_policy().kv_mismatch_threshold

    def interpolate_kv(self, position: float) -> tuple[float, float] | None:
        """Return Kv and the interpolation standard deviation of ln Kv, or None outside the sampled positions."""
        if samples := self._log_kv_samples.get(position):
            return math.exp(median(samples.values())), 0.0
        for (low, low_kv), (high, high_kv) in pairwise(self._compute_median_rows()):
            if low < position < high:
                t, rise = (position - low) / (high - low), high_kv - low_kv
                return math.exp(low_kv + t * rise), get_policy().learnt_interpolation_std * 4 * t * (1 - t) * abs(rise)
        return None

    def find_position(self, kv: float, step: float) -> float | None:
        """Return the multiple of `step` nearest to the position that gives `kv`, or None if the samples are too
        sparse.
        """
        rows, target_log_kv = self._compute_median_rows(), math.log(kv)
        for (low, low_kv), (high, high_kv) in pairwise(rows):
            if low_kv < target_log_kv <= high_kv:
                position = low + (high - low) * (target_log_kv - low_kv) / (high_kv - low_kv)
                if (self.interpolate_kv(position) or (0, 0))[1] <= get_policy().kv_mismatch_threshold:
                    return round(round(position / step) * step, 9)
        return next((position for position, log_kv in rows if is_same_kv(math.exp(log_kv), kv)), None)

    def compute_steepness(self, kv: float) -> float:
        """Return d ln Kv / d turns near `kv`, as in `planning/plant.py`. It is zero at the fully open stop."""
        rows = self._compute_median_rows()
        if len(rows) < 2 or kv >= math.exp(rows[-1][1] - get_policy().kv_match_tolerance):
            return 0.0
        positions, log_kv = np.array(rows).T
        middle, half_width = np.interp(math.log(kv), np.maximum.accumulate(log_kv), positions), positions[-1] / 16
        bounds = np.clip([middle - half_width, middle + half_width], positions[0], positions[-1])
        slope = np.diff(np.interp(bounds, positions, log_kv))[0] / (bounds[1] - bounds[0])
        return float(max(slope, 0.0) * max(positions[-1] / get_policy().max_handwheel_turns, 1))
