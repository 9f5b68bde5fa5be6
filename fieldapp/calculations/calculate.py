"""Running a calculation by name: input validation, computation and report assembly."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from marshmallow import ValidationError

from fieldapp.buildings.document import ValveTypes
from fieldapp.calculations.blocks import Block, Heading
from fieldapp.calculations.registry import KINDS
from fieldapp.calculations.report import build_input_list, build_notices
from fieldapp.errors import InputError, ValidationIssue
from fieldapp.messages.errors import build_input_error, convert_plant_errors
from fieldapp.messages.language import gettext_noop, tr
from fieldapp.messages.locations import join_locations, locate_line
from fieldapp.parsing.decode import decode_text, read_bytes
from fieldapp.parsing.document import Document, parse_document
from fieldapp.parsing.fields import extract_issues
from fieldapp.parsing.json_types import JsonObject


@dataclass(frozen=True)
class AttachedCalculation:
    """A calculation attached to a building. Its `inputs` are validated and self-contained."""

    id: str
    kind: str
    title: str
    inputs: JsonObject


@dataclass(frozen=True)
class Calculation:
    kind: str
    inputs: JsonObject  # validated, with the valve tables that it uses embedded
    result: JsonObject

    def build_report(self, *, with_inputs: bool = True, recorded: Mapping[str, float] | None = None) -> list[Block]:
        """Return the report blocks: summary, findings, details, inputs and method.

        Args:
            recorded: The values that a technician recorded on site, by site field key. None if there is no job.
        """
        kind = KINDS[self.kind]
        sections, inputs, result = kind.report, kind.apply_defaults(self.inputs), self.result
        blocks = [*sections.summary(inputs, result), *build_notices(result["findings"], kind.labels)]
        if recorded is not None:
            blocks += sections.on_site(inputs, result, recorded)
        blocks += sections.details(inputs, result)
        if with_inputs:
            blocks += [Heading(tr("Inputs, with what is assumed")), *sections.input_tables(inputs)]
            blocks += build_input_list(inputs, kind.input_schema().fields, kind.labels, sections.row_formatters)
        return [*blocks, Heading(tr("Method")), *sections.method(inputs, result)]


def load_example_inputs(kind: str) -> JsonObject:
    file = resources.files(f"fieldapp.calculations.{kind.replace('-', '_')}") / "example.yaml"
    return dict(KINDS[kind].input_schema().load(parse_document(file.read_text(encoding="utf-8")).data))


@convert_plant_errors()
def compute_calculation(kind: str, inputs: JsonObject) -> Calculation:
    """Return the calculation for `inputs` that are already validated, possibly by an earlier release."""
    return Calculation(kind, inputs, dict(KINDS[kind].result_schema().dump(KINDS[kind].compute(inputs))))


def validate_and_compute(
    kind: str, raw: Any, firm_types: ValveTypes | None = None, *, strict_types: bool = False
) -> Calculation:
    """Validate `raw` and return the computed calculation.

    Raises InputError, with each issue located by its dotted key. With `strict_types`, "5" is not accepted as a number.
    """
    try:
        inputs = dict(KINDS[kind].input_schema().load(raw))
    except ValidationError as error:
        raise InputError(tr("The calculation cannot be made."), extract_issues(error)) from None
    if strict_types and (issues := _find_type_mismatches(raw, inputs, ())):
        raise InputError(tr("The calculation cannot be made."), issues)
    return compute_calculation(kind, KINDS[kind].embed_valve_tables(inputs, firm_types or {}))


def _find_type_mismatches(raw: Any, loaded: Any, path: tuple[str, ...]) -> list[ValidationIssue]:
    if isinstance(loaded, dict):
        return [
            issue
            for key in loaded
            if key in raw
            for issue in _find_type_mismatches(raw[key], loaded[key], (*path, key))
        ]
    if isinstance(loaded, list | tuple):
        pairs = enumerate(zip(raw, loaded, strict=False))
        return [issue for n, pair in pairs for issue in _find_type_mismatches(*pair, (*path, str(n)))]
    if isinstance(raw, str) == isinstance(loaded, str):
        return []
    return [
        ValidationIssue(
            ".".join(path), tr("Must be text.") if isinstance(loaded, str) else tr("Must be a number, without quotes.")
        )
    ]


def read_calculation(kind: str, source: str | Path | JsonObject) -> Calculation:
    """Return the calculation for a YAML or JSON file path, or for a dict. Errors in a file include line numbers."""
    if isinstance(source, dict):
        return validate_and_compute(kind, source)
    document = parse_document(decode_text(read_bytes(source)))
    if document.data is None:
        raise InputError(
            tr("This is not a calculation's file."), [ValidationIssue(str(source), tr("The file is empty."))]
        )
    if not isinstance(document.data, dict) or "sections" in document.data:
        cause = tr("It must hold the calculation's keys. For a building, use: fieldapp calc building FILE")
        raise InputError(tr("This is not a calculation's file."), [ValidationIssue(str(source), cause)])
    try:
        return validate_and_compute(kind, document.data)
    except InputError as error:
        raise _add_line_numbers(error, document) from None


def _add_line_numbers(error: InputError, document: Document) -> InputError:
    lines = {".".join(map(str, path)): line for path, line in document.find_line_numbers().items()}
    located_issues = []
    for issue in error.mistakes:
        keys = issue.where.split(".")
        line = next(filter(None, (lines.get(".".join(keys[:n])) for n in range(len(keys), 0, -1))), 0)
        location = join_locations(locate_line(line), issue.where) if line else issue.where
        located_issues.append((line, ValidationIssue(location, issue.message)))
    return build_input_error(
        gettext_noop("The file"), [issue for _, issue in sorted(located_issues, key=lambda pair: pair[0])]
    )
