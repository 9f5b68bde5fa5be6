"""Caching of results that are pure functions of their key. It affects speed only."""

import hashlib
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import fields, is_dataclass
from enum import Enum
from threading import Lock
from typing import Any, Protocol

from cachetools import LRUCache

from fieldapp.balancing.policy import DEFAULT_POLICY, get_policy


class Store(Protocol):
    """Persistent storage for cached values."""

    def load(self, key: Hashable) -> Any: ...

    def save(self, key: Hashable, value: Any) -> None:
        """Mark `key` as in use and persist `value`, which is None if it is not in memory."""


STORE: ContextVar[Store | None] = ContextVar("store", default=None)


class Cache[Value]:
    """A thread-safe LRU cache. The newest entry is always retained, regardless of its size.

    A cache with a `store_name` also uses the current `STORE`. Its keys must be accepted by `compute_fingerprint`, and
    its values must be numbers, arrays, or containers and dataclasses of those.
    """

    def __init__(self, limit: int, get_size: Callable[[Value], int], store_name: str = "") -> None:
        self._get_size, self._store_name, self._lock = get_size, store_name, Lock()
        self.limit = limit

    @property
    def limit(self) -> int:
        return int(self._entries.maxsize)

    @limit.setter
    def limit(self, limit: int) -> None:
        """Set the size limit and discard all entries."""
        self._entries: LRUCache[Hashable, Value] = LRUCache(limit, lambda value: min(self._get_size(value), limit))

    def touch(self, key: Hashable) -> Value | None:
        """Mark `key` as recently used, and return its value if it is in memory."""
        key = _qualify_key(key)
        with self._lock:
            value = self._entries.get(key)
        if store := self._get_store():
            store.save((self._store_name, key), value)
        return value

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Return the value for `key` from memory or the store, calling `compute` on a miss."""
        if (value := self.touch(key)) is not None:
            return value
        store = self._get_store()
        if not store or (value := store.load((self._store_name, _qualify_key(key)))) is None:
            value = compute()  # outside the lock, so that one slow job does not block the others
        with self._lock:
            self._entries[_qualify_key(key)] = value
        self.touch(key)
        return value

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()

    def _get_store(self) -> Store | None:
        return STORE.get() if self._store_name else None


def _qualify_key(key: Hashable) -> Hashable:
    """Return `key`, with the current policy unless that is the default, since cached values depend on it."""
    return key if (policy := get_policy()) is DEFAULT_POLICY else (policy, key)


def compute_fingerprint(value: object) -> str:
    """Return a SHA-256 hex digest of `value` that, unlike `hash`, is the same in every process.

    >>> fingerprint = compute_fingerprint(({"a", "b"}, 1.0))
    >>> compute_fingerprint(({"b", "a"}, 1.0)) == fingerprint != compute_fingerprint(({"a"}, 1.0))
    True
    """
    digests: dict[int, str] = {}  # many sections share one valve type

    def serialize(part: Any) -> str:
        match part:
            case None | str() | float() | int() | bytes() | Enum():
                return repr(part)
            case tuple() | list():
                return f"({','.join(map(serialize, part))})"
            case set() | frozenset():
                return f"{{{','.join(sorted(map(serialize, part)))}}}"
            case dict():
                return serialize(list(part.items()))
        if not is_dataclass(part):
            return serialize(part.tolist())  # a NumPy array or scalar
        if id(part) not in digests:
            digests[id(part)] = compute_digest(
                type(part).__name__ + serialize([getattr(part, f.name) for f in fields(part)])
            )
        return digests[id(part)]

    def compute_digest(content: str) -> str:
        return hashlib.sha256(content.encode()).hexdigest()

    return compute_digest(serialize(value))
