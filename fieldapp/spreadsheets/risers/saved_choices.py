"""A firm's saved parsing choices for a table layout, matched to later files by a fingerprint of the headings."""

from collections.abc import Callable, Collection

from fieldapp.parsing.json_types import JsonObject
from fieldapp.spreadsheets.readers.cells import Sheet
from fieldapp.spreadsheets.risers.table import RiserTable
from fieldapp.spreadsheets.tables.choices import ALL_SHEETS, ChoiceOptions
from fieldapp.spreadsheets.tables.header import compute_fingerprint
from fieldapp.spreadsheets.tables.structure import iter_header_fingerprints

# Hidden rows and the decimal mark vary between files, so those choices are not saved.
_SAVED_CHOICE_KEYS = ("sheet", "header_row", "columns")
type ChoiceLookup = Callable[
    [Collection[str]], dict[str, ChoiceOptions]
]  # maps heading fingerprints to their latest saved choices


def get_headings_key(table: RiserTable) -> str | None:
    """Return the fingerprint under which the table's choices are saved, or None if it has no such choices."""
    header = table.structure.blocks[0].header
    return compute_fingerprint(header) if header and table.options.keys.keys() & _SAVED_CHOICE_KEYS else None


def find_saved_choices(sheets: list[Sheet], options: JsonObject, recall: ChoiceLookup) -> dict[str, str]:
    """Return the saved choices that match `sheets`, for the keys that `options` does not set."""
    explicit_choices = {key: options[key] for key in _SAVED_CHOICE_KEYS if options.get(key)}
    selected_sheets = [
        sheet for sheet in sheets if explicit_choices.get("sheet", ALL_SHEETS) in (ALL_SHEETS, sheet.name)
    ]
    candidates = list(iter_header_fingerprints(selected_sheets))
    saved_choices = recall({key for key, _, _ in candidates})
    key = next((key for key, _, _ in candidates if key in saved_choices), None)
    if key is None:
        return {}
    spans = {sheet.name: span for candidate_key, sheet, span in reversed(candidates) if candidate_key == key}
    sheet = saved_choices[key].get("sheet", "")
    first, last = spans.get(sheet) or next(span for candidate_key, _, span in candidates if candidate_key == key)
    if explicit_choices.get("header_row", str(first)) not in (f"{first}-{last}", str(first), str(last)):
        return {}
    choices = {
        "sheet": sheet if sheet in (ALL_SHEETS, *spans) else "",
        "header_row": f"{first}-{last}",
        "columns": saved_choices[key].get("columns", ""),
    }
    return {key: value for key, value in choices.items() if value and key not in explicit_choices}
