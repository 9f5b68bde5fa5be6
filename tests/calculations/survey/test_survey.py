import math

import pytest
import yaml
from pytest import approx

import fieldapp
from fieldapp.calculations.survey.report import build_planned_report
from tests.support.buildings import EXAMPLES
from tests.support.calculations import get_error_locations, get_finding_messages, load_inputs, load_one_pipe_block

THERMAL = {key: load_one_pipe_block()[key] for key in ("temperatures", "insulation", "one_pipe")}


def test_single_riser_heat_loss_matches_closed_form():
    main = {"pipe": {"length_m": 200, "bore_mm": 27.2}, "insulation": {"thickness_mm": 20, "pipe_od_mm": 33.7}}
    sections = [
        {"id": "pump", "from": "R", "to": "P", "pump": {"dp_kpa": 40}},
        {"id": "out", "from": "S", "to": "P", **main},  # declared against the flow direction
        {"id": "riser", "from": "S", "to": "B", "design_flow_lph": 400, "valve": {"type": "STAD PN20 DN15"}},
        {"id": "back", "from": "B", "to": "R", **main},
    ]
    loss = fieldapp.survey(load_one_pipe_block(sections=sections))["heat_loss"]
    rate = 0.4 / 3600 * 977.73 * 4190.2
    retained_fraction = math.exp(
        -200 / rate / (math.log(73.7 / 33.7) / (2 * math.pi * 0.04) + 1 / (9 * math.pi * 0.0737))
    )
    assert loss["risers"][0]["supply_c"] == approx(10 + 80 * retained_fraction, rel=1e-5)
    assert loss["total_w"] == approx(rate * (80 + 60) * (1 - retained_fraction), rel=1e-4)


@pytest.mark.parametrize("name", ["ring-main", "reverse-return", "top-distribution", "radial-trunks", "plant-room"])
def test_supply_main_loss_equals_riser_heat_deficit_in_every_layout(name):
    document = yaml.safe_load((EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8"))
    return_at_ambient = {
        "temperatures": {"supply_c": 90, "return_c": 25},
        "insulation": {"thickness_mm": 20, "ambient_c": 25},
    }
    loss = fieldapp.survey(document | return_at_ambient)["heat_loss"]
    design = {s["id"]: s["design_flow_lph"] for s in document["sections"] if "design_flow_lph" in s}
    mean_drop = sum(design[r["id"]] * r["drop_k"] for r in loss["risers"]) / sum(
        design[r["id"]] for r in loss["risers"]
    )
    assert all(0 < riser["drop_k"] < 3 for riser in loss["risers"])
    if name != "plant-room":  # its limiter lets warm water bypass the risers
        assert loss["total_w"] == approx(loss["risers_output_w"] * mean_drop / 65, rel=1e-3)


def test_sections_far_from_economic_size_are_reported():
    sizes = fieldapp.survey(load_one_pipe_block())["pipe_sizes"]
    missized = {size["id"]: (size["verdict"], size["economic_size"]) for size in sizes if size["verdict"] != "near"}
    assert missized == {"supply 1": ("too_large", "steel DN32"), "supply 4": ("too_small", "steel DN20")}
    assert sizes[0]["optimum_pa_m"] == approx(338.36 * 3**-0.397, rel=1e-3)


def test_room_temperatures_before_and_after_balancing():
    survey = fieldapp.survey(load_one_pipe_block())
    flow = next(s["flow_lph"] for s in fieldapp.solve(load_one_pipe_block())["sections"] if s["id"] == "riser 4")
    single_riser = fieldapp.one_pipe(load_inputs("one-pipe", storeys=11, flow_ratio=flow / 900))
    assert survey["rooms_before"]["coldest"] == {
        "riser": "riser 4",
        "storey": 1,
        "room_c": approx(single_riser["room_c"][-1]),
    }
    assert [survey["rooms_after"][end]["room_c"] for end in ("coldest", "warmest")] == approx([20, 20], abs=0.01)


def test_section_can_opt_out_and_thermal_keys_round_trip_through_export(tmp_path):
    document = load_one_pipe_block()
    document["sections"][2]["insulation"] = document["sections"][-1]["one_pipe"] = None
    survey = fieldapp.survey(document)
    assert (survey["heat_loss"]["uncounted"], survey["rooms_after"]["risers"]) == (["supply 1"], 3)
    (tmp_path / "b.yaml").write_text(fieldapp.export(document), encoding="utf-8")
    assert fieldapp.survey(tmp_path / "b.yaml") == survey


def test_riser_table_gives_only_pipe_sizes():
    survey = fieldapp.survey(EXAMPLES / "risers.csv")
    assert survey["pipe_sizes"] and survey["heat_loss"] is survey["rooms_after"] is None


def test_input_outside_model_range_gives_finding():
    survey = fieldapp.survey(load_one_pipe_block(one_pipe={"storeys": 10, "inflow_factor": 0.02}))
    assert (
        survey["heat_loss"]
        and survey["rooms_after"] is None
        and "inflow_factor" in get_finding_messages(survey)["not_calculated"]
    )


@pytest.mark.parametrize(
    ("changes", "fields"),
    [
        ({"temperatures": ...}, ["insulation", "one_pipe"]),
        ({"temperatures": {"supply_c": 90, "return_c": 70}}, ["one_pipe"]),
        ({"temperatures": THERMAL["temperatures"] | {"return_c": 95}}, ["temperatures.return_c"]),
        ({"insulation": {"thickness_mm": -1}}, ["insulation.thickness_mm"]),
    ],
)
def test_invalid_thermal_input_reports_its_keys(changes, fields):
    assert sorted(get_error_locations(fieldapp.survey, load_one_pipe_block(**changes))) == fields


def test_freezing_is_reported_for_undersupplied_riser_and_uninsulated_main():
    """Half a turn passes under 4 % of the design flow. 10 l/h in 200 m of bare pipe cools to the air temperature."""
    valve = {"type": "STAD PN20 DN10", "position": 0.5}
    main = {"pipe": {"length_m": 200, "bore_mm": 27.2}, "insulation": {"thickness_mm": 0, "ambient_c": -5}}
    sections = [
        {"id": "pump", "from": "R", "to": "S", "pump": {"dp_kpa": 10}},
        {"id": "starved", "from": "S", "to": "R", "design_flow_lph": 400, "valve": valve},
        {"id": "yard", "from": "S", "to": "R", "fixed_flow_lph": 10, **main},
    ]
    survey = fieldapp.survey(load_one_pipe_block(sections=sections))
    assert [survey[part]["freezing"] for part in ("rooms_before", "rooms_after", "heat_loss")] == [
        ["starved"], [], ["yard"],
    ]  # fmt: skip
    notices = [report_block.text for report_block in build_planned_report(survey) if report_block.shape == "notice"]
    assert sum("would freeze" in notice for notice in notices) == 2
