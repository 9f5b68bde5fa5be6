"""Replanning from the estimate: the remaining settings, their order, and the next step."""
