import pickle
from dataclasses import asdict

import pytest

from fieldapp.errors import ValidationIssue
from fieldapp.messages.language import use_language
from fieldapp.messages.locations import (
    join_locations,
    locate_column,
    locate_item,
    locate_line,
    locate_row,
    locate_rows,
    locate_section,
)


@pytest.mark.parametrize(
    ("build_parts", "where", "label"),
    [
        (
            lambda: [locate_row(3), locate_column("C", "flow, row 2")],
            "row 3, column C (flow, row 2)",
            "3. sor, C oszlop (flow, row 2)",
        ),
        (lambda: [locate_row(0), locate_column("AB")], "row 0, column AB", "fejléc, AB oszlop"),
        (
            lambda: [locate_line(7), locate_section("a, line 2"), "pump.curve", locate_item(2)],
            "line 7, section 'a, line 2', pump.curve, item 2",
            "7. sor, „a, line 2” szakasz, pump.curve, 2. elem",
        ),
        (lambda: [locate_rows([2, 3, 5])], "rows 2, 3 and 5", "sorok: 2, 3 és 5"),
        (lambda: ["main_valve"], "main_valve", "main_valve"),
        (lambda: [locate_section("1.10")], "section '1.10'", "„1.10” szakasz"),
    ],
)
def test_location_is_english_for_programs_and_translated_for_display(build_parts, where, label):
    with use_language("hu"):
        issue = ValidationIssue(join_locations(*build_parts()), "x")
    assert asdict(issue) == {"where": where, "message": "x"}
    assert type(issue.where) is str
    assert str(issue) == str(pickle.loads(pickle.dumps(issue))) == f"{label}: x"
