"""Precomputed simulated passes, so that no client computes while a server is being timed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldapp.balancing.readings import ReadingKind
from tests.support.buildings import generate_block
from tests.support.crew import AGED, SimulatedCrew
from tests.support.service import to_reading_payload

GAUGE = {"error_percent": 3, "error_kpa": 0.03}


@dataclass(frozen=True)
class RecordedPass:
    file: dict[str, Any]
    log: list[dict[str, Any]]


def simulate_pass(risers: int, seed: int, min_reading_count: int = 0) -> RecordedPass:
    """Simulate a pass of an aged radial block, padded with verifications up to `min_reading_count` readings."""
    document = generate_block(risers, np.random.default_rng(seed), "radial", per_trunk=20 if risers > 24 else 8)
    crew = SimulatedCrew.from_document(document, seed, scatter=AGED)
    crew.finish_pass()
    while len(crew.site.log) < min_reading_count:
        crew.site.take_reading(f"riser {len(crew.site.log) % risers + 1}", ReadingKind.VERIFY)
    return RecordedPass(document, [to_reading_payload(reading) for reading in crew.site.log])
