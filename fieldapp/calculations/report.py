"""The report sections that each calculation supplies, and the builders that all calculations share."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from fieldapp.calculations.blocks import Block, KeyValueList, Notice, format_unrounded
from fieldapp.calculations.labels import LabelCatalogue
from fieldapp.parsing.json_types import JsonObject

type SectionBuilder = Callable[
    [JsonObject, JsonObject], Iterable[Block]
]  # takes the inputs, with defaults, and the result
type RowFormatters = Mapping[str, Callable[[JsonObject], str]]


def _build_no_blocks(*_: object) -> Iterable[Block]:
    return ()


@dataclass(frozen=True, kw_only=True)
class ReportBuilders:
    summary: SectionBuilder
    method: SectionBuilder
    details: SectionBuilder = _build_no_blocks
    on_site: Callable[[JsonObject, JsonObject, Mapping[str, float]], Iterable[Block]] = (
        _build_no_blocks  # also takes the recorded values
    )
    input_tables: Callable[[JsonObject], Iterable[Block]] = _build_no_blocks  # inputs that are shown as tables
    row_formatters: RowFormatters = field(default_factory=dict)  # by list-valued input key


def build_notices(findings: Iterable[JsonObject], labels: LabelCatalogue) -> Iterator[Notice]:
    """Yield a notice for each finding, prefixed with the valve's role if it concerns a valve."""
    for finding in findings:
        role = f"{labels.get_choice_label('role', finding['valve'])}: " if finding["valve"] else ""
        yield Notice(role + finding["message"])


def build_input_list(
    inputs: JsonObject, keys: Iterable[str], labels: LabelCatalogue, row_formatters: RowFormatters
) -> Iterator[KeyValueList]:
    """Yield one block of the scalar inputs, grouped inputs and lists that have `row_formatters`, in the order of
    `keys`.
    """
    currency, pairs = inputs.get("currency", ""), []

    def format_pair(key: str, value: str | float) -> tuple[str, str]:
        if isinstance(value, str):
            return labels.get_label(key), labels.get_choice_label(key, value) if key in labels.choices else value
        return labels.get_label(key), format_unrounded(value, labels.get_unit(key, currency))

    for key in keys:
        value = inputs.get(key)
        if isinstance(value, dict):
            pairs += [format_pair(name, inner) for name, inner in value.items() if isinstance(inner, str | int | float)]
        elif key in row_formatters and value:
            pairs.append((labels.get_label(key), "; ".join(map(row_formatters[key], value))))
        elif isinstance(value, str | int | float) and key != "currency":
            pairs.append(format_pair(key, value))
    if pairs:
        yield KeyValueList(pairs)
