"""The line numbers of a JSON text's keys and values, which `json.loads` does not report."""

import json
import re
from collections.abc import Iterator

from fieldapp.parsing.json_types import KeyPath

_TOKEN = re.compile(r'(?P<string>"(?:[^"\\]++|\\.)*+")(?P<colon>\s*+:)?|[{}\[\]]|[^\s{}\[\],"]++')


def scan_json(text: str) -> Iterator[tuple[KeyPath, int, str]]:
    """Yield (path, line of its key or list item, first token) for each nested value, in the order of the text.

    The syntax of `text` must be valid as far as the iterator is consumed.

    >>> list(scan_json('{"a":\\n [1]}'))
    [(('a',), 1, '['), (('a', 0), 2, '1')]
    """
    keys: list[str | int] = []  # for each open container, its current key or index
    line, key_line, position = 1, 1, 0
    for token in _TOKEN.finditer(text):
        line, position = line + text.count("\n", position, token.start()), token.start()
        if token["colon"]:
            keys[-1], key_line = json.loads(token["string"]), line
        elif token[0] in ("}", "]"):
            keys.pop()
        else:
            if keys:
                if isinstance(index := keys[-1], int):
                    keys[-1], key_line = index + 1, line
                yield tuple(keys), key_line, token[0]
            if token[0] in ("{", "["):
                keys.append("" if token[0] == "{" else -1)
