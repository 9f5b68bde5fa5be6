import pytest

from tests.support.sheets import SheetSpec, import_table, to_xlsx


@pytest.mark.parametrize("escaped", ["Stair 1_x000D_\ncellar", "Stair 1_x000D_cellar", "Stair 1_x000D__x000A_cellar"])
def test_excel_escaped_line_break_is_decoded(escaped):
    def import_location(text):
        rows = [["riser", "design flow [l/h]", "valve", "location"], ["1", 600, "STAD PN20 DN20", text]]
        return next(
            s["location"] for s in import_table(to_xlsx(SheetSpec(rows))).document["sections"] if "design_flow_lph" in s
        )

    assert import_location(escaped) == import_location("Stair 1\ncellar") != import_location("Stair 1cellar")
