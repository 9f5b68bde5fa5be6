"""Failure rate of Newton's method, and of the whole solver, on random looped networks with tee losses.

python -m benchmarks.convergence [FIRST_SEED]
"""

import sys
import time
from functools import partial
from unittest.mock import patch

from fieldapp.errors import SolveError
from fieldapp.hydraulics.circuit import Circuit
from fieldapp.hydraulics.solver import Solver
from fieldapp.spreadsheets.building_source import read_building
from tests.support.networks import generate_tee_network

NETWORK_COUNT = 250
WIDE_BORE_RANGE_MM = (10, 15, 20, 25, 32, 40, 50, 65, 80, 100, 150)
FAMILIES = {
    "Bores of 20 to 50 mm, from 2 m long": generate_tee_network,
    "The same with limiters and check valves": partial(generate_tee_network, limiters=True),
    "Bores of 10 to 150 mm, from 0.5 m long": partial(generate_tee_network, bores=WIDE_BORE_RANGE_MM, shortest=0.5),
}

if __name__ == "__main__":
    first_seed = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(f"| {NETWORK_COUNT} networks | Need the continuation | Unsolved | Slowest, s of CPU |")
    for name, network in FAMILIES.items():
        unsolved, max_seconds = [], 0.0
        with patch.object(
            Solver, "_solve_by_continuation", autospec=True, side_effect=Solver._solve_by_continuation
        ) as calls:
            for seed in range(first_seed, first_seed + NETWORK_COUNT):
                circuit, start = Circuit(read_building(network(seed)).network), time.process_time()
                try:
                    Solver(circuit).solve(circuit.build_states(circuit.file_kv))
                except SolveError:
                    unsolved.append(seed)
                max_seconds = max(max_seconds, time.process_time() - start)
        print(f"| {name} | {calls.call_count} | {len(unsolved)} {unsolved or ''}| {max_seconds:.1f} |")
