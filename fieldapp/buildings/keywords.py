"""Matching of the words in `config/headings.yaml`, ignoring letter case, accents and punctuation."""

import re
import unicodedata
from functools import cache, lru_cache

from fieldapp.buildings.catalog import read_config

MAX_HEADING_LENGTH = 120  # further characters are ignored
_WORD = re.compile(r"[^\W_]+")


@lru_cache(maxsize=4096)
def fold_text(text: str) -> str:
    """
    >>> fold_text("Przepływ [m³/h]"), fold_text("∆T")
    ('przeplyw [m3/h]', 'δt')
    """
    letters = unicodedata.normalize("NFKD", text[:MAX_HEADING_LENGTH].replace("∆", "Δ").replace("∑", "Σ")).casefold()
    return "".join(c for c in letters.replace("ł", "l") if not unicodedata.combining(c))


def split_words(text: str) -> list[str]:
    return _WORD.findall(fold_text(text))


def to_lookup_key(text: str) -> str:
    return "".join(split_words(text)) or text.strip()


class Vocabulary:
    """Spellings by meaning, from a file in `config/`. A spelling that ends in * matches any suffix."""

    def __init__(self, spellings: dict[str, list[str]]) -> None:
        self.spellings = spellings
        pairs = [(str(word), meaning) for meaning, words in spellings.items() for word in words]
        self._meanings_by_key = {to_lookup_key(word): meaning for word, meaning in reversed(pairs)}
        self._stems = [(to_lookup_key(word), meaning) for word, meaning in pairs if word.endswith("*")]

    def find_meaning(self, text: str) -> str | None:
        return self._meanings_by_key.get(to_lookup_key(text))

    def find_word_meaning(self, word: str) -> str | None:
        """Return the meaning of one word from `split_words`, matched exactly or by stem, or None."""
        return self._meanings_by_key.get(word) or next(
            (meaning for stem, meaning in self._stems if word.startswith(stem)), None
        )

    def extract_meanings(self, words: list[str]) -> tuple[list[str], list[str]]:
        """Return the meanings of `words`, matched singly or in pairs, and the unmatched words."""
        meanings, rest, n = [], [], 0
        while n < len(words):
            pair = self._meanings_by_key.get(words[n] + words[n + 1]) if words[n + 1 :] else None
            if meaning := pair or self.find_word_meaning(words[n]):
                meanings.append(meaning)
            else:
                rest.append(words[n])
            n += 2 if pair else 1
        return meanings, rest

    def split_compound(self, word: str) -> list[tuple[str, str]]:
        """Return (meaning, remainder) for each spelling that starts or ends a compound word such as
        Sollvolumenstrom.
        """
        return [
            (meaning, word.removeprefix(part) if word.startswith(part) else word.removesuffix(part))
            for part, meaning in self._meanings_by_key.items()
            if len(part) > 2 and (word.startswith(part) or word.endswith(part))
        ]


@cache
def get_vocabulary(part: str) -> Vocabulary:
    return Vocabulary(load_headings_config()[part])


@cache
def load_headings_config() -> dict[str, dict[str, list[str]]]:
    return dict(read_config("headings.yaml"))


def parse_cell_keyword(cell: str) -> str | None:
    """Return the keyword that the whole cell spells, such as bypass or open, or None."""
    return get_vocabulary("cells").find_meaning(cell) if cell else None
