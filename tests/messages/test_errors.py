import pickle

import pytest

import fieldapp
from fieldapp.errors import SolveError
from fieldapp.messages.errors import to_input_error
from fieldapp.messages.language import use_language
from tests.support.buildings import make_building, make_pump, make_riser, make_section


def test_plant_error_is_translated_where_it_is_shown():
    error = pickle.loads(pickle.dumps(SolveError("unknown_head", ["P1"], key="pump")))
    assert to_input_error(error).message == "The pump's head is not known."
    with use_language("hu"):
        (issue,) = to_input_error(error).mistakes
    assert (issue.where, issue.location) == ("section 'P1', pump", "„P1” szakasz, pump")


@pytest.mark.parametrize("name", ["solve", "plan", "rehearse", "survey"])
def test_library_function_raises_input_error_for_a_plant_error(name):
    building = make_building(make_pump(dp_kpa=30), make_riser("a"), make_section("short", "S", "R"))
    with pytest.raises(fieldapp.InputError, match=r"^The network cannot be solved\.\n  section '(short|pump)': "):
        getattr(fieldapp, name)(building)
