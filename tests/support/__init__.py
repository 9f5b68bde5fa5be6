"""Fictitious buildings, reference implementations and server helpers for the tests and benchmarks."""
