"""Flows, verdicts and findings derived from the estimate."""
