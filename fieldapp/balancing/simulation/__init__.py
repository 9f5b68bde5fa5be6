"""Simulated plants and crews, for rehearsals, the demo and the benchmarks."""
