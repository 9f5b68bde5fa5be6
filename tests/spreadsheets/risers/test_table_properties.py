"""Every random variant of a known table gives its risers or asks for an option, and every row is classified."""

import pytest

from fieldapp.errors import InputError
from fieldapp.server.pages.editor_form import EditorState
from fieldapp.spreadsheets.building_source import build_table_draft, parse_riser_table
from tests.support.seeds import parametrize_seeds
from tests.support.sheets import get_note_text, get_riser_rows, import_table
from tests.support.table_variants import TableVariant


def assert_variant_imports(variant):
    try:
        draft = import_table(variant.data)
        assert not variant.answers.keys() - {"sheet"}
    except InputError as error:
        assert any(option in str(error) for option in variant.answers), str(error)
        draft = import_table(variant.data, **variant.answers)
    assert get_riser_rows(draft) == variant.risers
    assert ("main" in [section["id"] for section in draft.document["sections"]]) == variant.main_valve
    assert "add up" not in get_note_text(draft, "queried")
    assert draft.table.diagnostics.rows.keys() == {
        row.key for sheet in draft.table.structure.sheets for row in sheet.rows
    }
    assert ("measured" in variant.columns) == ("measured, and not of the design" in get_note_text(draft))

    # The stored editor grid must reproduce the building without the source file.
    editor_state = EditorState().with_grid(draft.grid)
    assert (
        build_table_draft(parse_riser_table(editor_state.sheets, editor_state.options, {}), {}).document
        == draft.document
    )


@parametrize_seeds(30, 120)
def test_csv_and_xlsx_variants_import(seed):
    assert_variant_imports(TableVariant(seed))


@pytest.mark.parametrize("seed", range(6))
def test_xls_and_ods_variants_import(seed):
    assert_variant_imports(TableVariant(seed, ["xls", "ods"][seed % 2 :][:1]))
