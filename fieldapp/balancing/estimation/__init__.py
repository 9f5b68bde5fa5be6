"""Bayesian estimation, from the readings, of how the real plant differs from its file."""
