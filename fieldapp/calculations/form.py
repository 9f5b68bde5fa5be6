"""The input form of a calculation. Inputs are named by dotted key, so a form and a file share one validation."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fieldapp.buildings.document import ValveTypes
from fieldapp.calculations.labels import LabelCatalogue
from fieldapp.calculations.schema import MAX_ROWS
from fieldapp.errors import InputError
from fieldapp.messages.language import localize_decimal, tr
from fieldapp.parsing.json_types import JsonObject
from fieldapp.parsing.units import format_unambiguous

type Options = list[tuple[str, str]]  # (value, label) pairs
_SPARE_ROWS, _MIN_ROWS = 2, 3


@dataclass(frozen=True)
class FieldGroup:
    title: str
    keys: tuple[str, ...]
    parent_key: str = ""  # empty for top-level keys
    note: str = ""
    is_repeated: bool = False
    is_collapsed: bool = False  # until one of its inputs has a value


@dataclass(frozen=True)
class FormInput:
    name: str
    label: str
    value: str
    hint: str
    uses_keypad: bool
    options: Options
    hidden_in: list[str]  # the values of the form's `switch_key` that hide this input
    is_invalid: bool


@dataclass(frozen=True)
class FormSection:
    title: str
    note: str
    rows: list[list[FormInput]]
    is_repeated: bool
    is_open: bool
    hidden_in: list[str]


@dataclass(frozen=True)
class Form:
    labels: LabelCatalogue
    groups: Sequence[FieldGroup]
    defaults: Mapping[str, float] = field(default_factory=dict)  # shown as placeholders
    no_keypad: Collection[str] = ()  # text and signed numbers: a phone's keypad has no minus sign
    empty_inputs: JsonObject = field(default_factory=dict)  # base inputs, so that errors refer to form fields
    # By key, the options that `labels` does not define. Each provider is called with the firm's valve types.
    option_providers: Mapping[str, Callable[[ValveTypes], Options]] = field(default_factory=dict)
    # A choice key that hides other keys, and the keys that each of its values hides. calculations.css has a rule for
    # each value.
    switch_key: str = ""
    hidden_keys: Mapping[str, Collection[str]] = field(default_factory=dict)

    def parse_form_values(self, form_values: Mapping[str, str]) -> JsonObject:
        """Return the nested raw inputs for flat `form_values`, without empty values, empty rows and hidden keys."""
        raw: JsonObject = {}
        hidden = self.hidden_keys.get(form_values.get(self.switch_key, ""), ())
        for group in self.groups:
            prefixes = (
                [_join_key(group.parent_key, n) for n in range(MAX_ROWS)] if group.is_repeated else [group.parent_key]
            )
            group_values = [
                {
                    key: value
                    for key in group.keys
                    if (value := form_values.get(_join_key(prefix, key), "").strip())
                    and (group.parent_key or key) not in hidden
                }
                for prefix in prefixes
            ]
            if not group.parent_key:
                raw |= group_values[0]
            elif any(group_values):
                outer_key, _, inner_key = group.parent_key.rpartition(".")
                parent = raw.setdefault(outer_key, {}) if outer_key else raw
                parent[inner_key] = list(filter(None, group_values)) if group.is_repeated else group_values[0]
        return self.empty_inputs | raw

    def to_form_values(self, inputs: JsonObject) -> dict[str, str]:
        """Return `inputs` as flat form values, omitting keys that the form lacks. The inverse of
        `parse_form_values`.
        """
        form_keys = {group.parent_key.partition(".")[0] or key for group in self.groups for key in group.keys}
        return dict(_flatten_inputs({key: value for key, value in inputs.items() if key in form_keys}, ""))

    def build_sections(self, raw: JsonObject, error: InputError | None, firm_types: ValveTypes) -> list[FormSection]:
        values, invalid_keys = self.to_form_values(raw), {issue.where for issue in error.mistakes} if error else set()

        def build_input(prefix: str, key: str) -> FormInput:
            name = _join_key(prefix, key)
            value = values.get(name, "")
            label = ", ".join(
                filter(None, [self.labels.get_label(key), self.labels.get_unit(key).replace(" ", "\xa0")])
            )
            options = (
                self.option_providers[key](firm_types) if key in self.option_providers else self.labels.get_options(key)
            )
            if options and value and value not in dict(options):
                options.append((value, value))
            hint = localize_decimal(f"{self.defaults[key]:g}") if key in self.defaults else ""
            return FormInput(
                name,
                label,
                value,
                hint,
                key not in self.no_keypad,
                options,
                self._find_hiding_values(key),
                name in invalid_keys,
            )

        sections = []
        for group in self.groups:
            row_count = min(max(len(raw.get(group.parent_key, ())) + _SPARE_ROWS, _MIN_ROWS), MAX_ROWS)
            prefixes = (
                [_join_key(group.parent_key, n) for n in range(row_count)] if group.is_repeated else [group.parent_key]
            )
            rows = [[build_input(prefix, key) for key in group.keys] for prefix in prefixes]
            is_used = group.parent_key in invalid_keys or any(
                entry.value or entry.is_invalid for row in rows for entry in row
            )
            hidden = self._find_hiding_values(group.parent_key)
            sections.append(
                FormSection(
                    tr(group.title), tr(group.note), rows, group.is_repeated, is_used or not group.is_collapsed, hidden
                )
            )
        return sections

    def format_errors(self, error: InputError) -> list[tuple[str, str, str]]:
        """Return (input name, label, message) for each issue. The label includes the key, because messages name
        keys.
        """
        errors = []
        for issue in error.mistakes:
            segments = issue.where.split(".")
            label_parts = [
                tr("row {number}", number=int(segment) + 1) if segment.isdigit() else self.labels.get_label(segment)
                for segment in segments
                if segment.isdigit() or segment in self.labels.field_labels
            ]
            errors.append((issue.where, f"{', '.join(label_parts)} ({segments[-1]})".lstrip(), issue.message))
        return errors

    def _find_hiding_values(self, key: str) -> list[str]:
        return [value for value, keys in self.hidden_keys.items() if key in keys]


def _join_key(*segments: str | int) -> str:
    return ".".join(str(segment) for segment in segments if segment != "")


def _flatten_inputs(value: Any, name: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flatten_inputs(inner, _join_key(name, key))
    else:
        yield name, value if isinstance(value, str) else localize_decimal(format_unambiguous(value))
