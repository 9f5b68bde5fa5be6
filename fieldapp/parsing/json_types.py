"""The type of JSON that has not been validated yet, or is about to be sent."""

from typing import Any

type JsonObject = dict[str, Any]
type KeyPath = tuple[str | int, ...]  # the keys and list indices that lead to a nested value
