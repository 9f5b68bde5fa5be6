"""Deterministic tie-breaking, so that rounding differences between linear algebra backends never change a step."""

from collections.abc import Mapping


def find_first_max_key(values: Mapping[int, float]) -> int | None:
    """Return the first key whose value is within 0.1 % of the maximum, or None if `values` is empty.

    >>> find_first_max_key({3: 1.0, 7: 1.0000001, 9: 0.5})
    3
    """
    largest = max(values.values(), default=0.0)
    return next((key for key, value in values.items() if value >= largest - 1e-3 * abs(largest)), None)
