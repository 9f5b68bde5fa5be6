"""Parsing of YAML or JSON text to plain data, with line numbers on demand.

YAML scalars stay strings, so that the ids `1.10`, `010` and `NO` are preserved. The schema converts numbers.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import yaml

from fieldapp.errors import InputError, ValidationIssue
from fieldapp.messages.language import tr
from fieldapp.messages.locations import locate_line
from fieldapp.parsing.json_limits import has_more_values
from fieldapp.parsing.json_scanner import scan_json
from fieldapp.parsing.json_types import KeyPath
from fieldapp.parsing.syntax_messages import translate_context, translate_problem

MAX_DEPTH = 16
MAX_VALUES = 500_000  # counted with aliases expanded
_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass(frozen=True)
class Document:
    data: Any
    text: str = ""

    def find_line_numbers(self) -> dict[KeyPath, int]:
        """Return the line number of each key and list item. Only error reports need them, so the text is parsed
        again.
        """
        if is_json(self.text):
            return {path: line for path, line, _ in scan_json(self.text)}
        lines: dict[KeyPath, int] = {}
        with suppress(InputError):
            _YamlReader(self.text, lines).read_document()
        return lines


def parse_document(text: str) -> Document:
    """Return the document in `text`, which is parsed as JSON if `is_json`, and else as YAML. Raises InputError."""
    return Document(_parse_json(text) if is_json(text) else _YamlReader(text).read_document(), text)


def _parse_json(text: str) -> Any:
    if has_more_values(text.encode(errors="replace"), MAX_VALUES):
        raise _build_value_limit_error(1)
    try:
        return json.loads(text, parse_float=str, object_pairs_hook=_build_unique_mapping)
    except json.JSONDecodeError as error:
        cause = tr("{problem}, at column {column}.", problem=translate_problem(error.msg), column=error.colno)
        raise _build_syntax_error(error.lineno, cause) from None
    except ValueError, RecursionError:
        _validate_json_values(text)
        raise


def _validate_json_values(text: str) -> None:
    """Raise InputError at the first duplicate key, overlong integer or excessive nesting.

    `json.loads` rejects these without a position.
    """
    paths: set[KeyPath] = set()
    for path, line, token in scan_json(text):
        if len(path) > MAX_DEPTH:
            raise _build_depth_error(line)
        if path in paths:
            raise _build_duplicate_key_error(line, str(path[-1]))
        if (digits := token.removeprefix("-")).isdigit() and len(digits) > sys.get_int_max_str_digits() > 0:
            raise _build_syntax_error(line, tr("Number too large."))
        paths.add(path)


def is_json(text: str) -> bool:
    """Return whether `text` starts like a JSON object. Flow-style YAML, whose first key is unquoted, does not."""
    return text.lstrip().startswith("{") and text.lstrip()[1:].lstrip()[:1] in ('"', "}")


def _build_unique_mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise ValueError
    return mapping


def _build_syntax_error(line: int, cause: str) -> InputError:
    return InputError(tr("The file is not valid YAML or JSON."), [ValidationIssue(locate_line(line), cause)])


def _build_depth_error(line: int) -> InputError:
    return _build_syntax_error(line, tr("The nesting is deeper than the limit of {most}.", most=MAX_DEPTH))


def _build_duplicate_key_error(line: int, key: str) -> InputError:
    return _build_syntax_error(line, tr("The key '{key}' is given twice.", key=key))


def _build_value_limit_error(line: int) -> InputError:
    return _build_syntax_error(
        line, tr("The file holds more than the limit of {most} values, counting aliases.", most=MAX_VALUES)
    )


class _YamlReader:
    def __init__(self, text: str, lines: dict[KeyPath, int] | None = None) -> None:
        self._text, self._lines = text, lines
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._value_count = 0

    def read_document(self) -> Any:
        try:
            self._events: Iterator[Any] = yaml.parse(self._text, _PARSER)
            starts = (event for event in self._events if isinstance(event, yaml.DocumentStartEvent))
            documents = [(start, self._read_value(next(self._events), ())) for start in starts]
        except yaml.MarkedYAMLError as error:
            line, context_line = (getattr(mark, "line", 0) + 1 for mark in (error.problem_mark, error.context_mark))
            problem = translate_problem(str(error.problem).capitalize(), getattr(error.problem_mark, "column", 0) + 1)
            if error.context_mark and (context := translate_context(str(error.context))):
                problem = tr(
                    "{problem} ({context} from line {line})", problem=problem, context=context, line=context_line
                )
            tab_hint = " " + tr("Indent with spaces, not tabs.") if "\n\t" in self._text else ""
            raise _build_syntax_error(line, f"{problem}.{tab_hint}") from None
        except yaml.reader.ReaderError as error:
            line = self._text.encode()[: error.position].count(b"\n") + 1
            raise _build_syntax_error(line, tr("There is a control character here.")) from None
        non_empty: list[tuple[Any, Any]] = [(start, data) for start, data in documents if data is not None]
        if len(non_empty) > 1:
            raise _build_syntax_error(
                non_empty[1][0].start_mark.line + 1, tr("A second document begins here. Keep one to a file.")
            )
        return non_empty[0][1] if non_empty else None

    def _read_value(self, event: Any, path: KeyPath) -> Any:
        line, initial_count = event.start_mark.line + 1, self._value_count
        if len(path) > MAX_DEPTH:
            raise _build_depth_error(line)
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _build_syntax_error(line, tr("The alias '{name}' is not defined above.", name=event.anchor))
            value, size = self._anchors[str(event.anchor)]
        elif isinstance(event, yaml.ScalarEvent):
            value, size = None if not event.style and event.value in ("", "~", "null") else event.value, 1
        else:
            value, size = (
                self._read_mapping(path) if isinstance(event, yaml.MappingStartEvent) else self._read_list(path),
                1,
            )
        self._value_count += size
        if self._value_count > MAX_VALUES:
            raise _build_value_limit_error(line)
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, self._value_count - initial_count
        return value

    def _read_list(self, path: KeyPath) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            if self._lines is not None:
                self._lines[*path, len(items)] = event.start_mark.line + 1
            items.append(self._read_value(event, (*path, len(items))))
        return items

    def _read_mapping(self, path: KeyPath) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise _build_syntax_error(line, tr("A key must be plain text."))
            if event.value in mapping:
                raise _build_duplicate_key_error(line, event.value)
            if self._lines is not None:
                self._lines[*path, event.value] = line
            mapping[event.value] = self._read_value(next(self._events), (*path, event.value))
        merged = mapping.get("<<")
        for other in merged if isinstance(merged, list) else [merged]:
            if isinstance(other, dict):
                mapping = {key: value for key, value in (other | mapping).items() if key != "<<"}
        return mapping
