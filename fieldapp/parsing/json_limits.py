"""Size and depth limits for JSON. A value of three bytes takes about a hundred in memory once it is parsed."""

from typing import Any

_CONTAINER_TYPES = (dict, list)


def has_more_values(data: bytes, max_count: int) -> bool:
    """
    >>> has_more_values(b"[1, 2, 3]", 2), has_more_values(b'["1, 2, 3"]', 2)
    (True, False)
    """
    if _count_values(data) <= max_count:
        return False
    segments = data.replace(b"\\\\", b"").replace(b'\\"', b"").split(b'"', 4 * max_count + 4)
    return sum(map(_count_values, segments[::2])) > max_count


def _count_values(data: bytes) -> int:
    return data.count(b",") + data.count(b"[") + data.count(b"{")


def is_deeper(document: Any, max_depth: int) -> bool:
    level = [document]
    for _ in range(max_depth):
        inner = (
            value.values() if isinstance(value, dict) else value
            for value in level
            if isinstance(value, _CONTAINER_TYPES)
        )
        level = [value for values in inner for value in values if isinstance(value, _CONTAINER_TYPES)]
    return bool(level)
