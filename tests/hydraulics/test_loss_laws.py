"""Loss laws and fluid properties, against the fluids and CoolProp libraries."""

import fluids
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx
from scipy.interpolate import PchipInterpolator

from fieldapp.buildings import catalog
from fieldapp.errors import PlantError
from fieldapp.hydraulics import tees
from fieldapp.hydraulics.fluid import create_fluid
from fieldapp.hydraulics.friction import Friction, compute_colebrook_friction
from fieldapp.hydraulics.valve import ValveType


@pytest.mark.parametrize("roughness", [0, 1e-5, 1e-3, 0.05])
def test_colebrook_agrees_with_fluids(roughness):
    reynolds = np.geomspace(4000, 1e8, 40)
    group, _ = compute_colebrook_friction(reynolds, np.full(40, roughness))
    assert group / reynolds**2 == approx([fluids.Clamond(re, roughness) for re in reynolds], rel=1e-7)


@pytest.mark.parametrize("exponent", [None, 1.85])
@pytest.mark.parametrize("roughness", [0.0, 0.003, 0.5])
def test_friction_rises_smoothly_and_its_slope_is_its_derivative(roughness, exponent):
    reynolds = np.linspace(500, 6000, 11001)
    group, slope = Friction(np.full(reynolds.shape, roughness), np.full(reynolds.shape, 5e4), exponent)(reynolds)
    assert group[0] / 500**2 == approx(64 / 500)
    assert (np.diff(group) > 0).all()
    assert np.diff(group) / 0.5 == approx((slope[1:] + slope[:-1]) / 2, rel=1e-4)


@pytest.mark.parametrize("celsius", [1, 5, 20, 35, 55, 70, 95, 105, 135, 150])
def test_water_agrees_with_coolprop(celsius):
    water, state = create_fluid("water", celsius), ("T", celsius + 273.15, "Q", 0, "Water")
    assert water.density == approx(PropsSI("D", *state), rel=5e-5)
    assert water.viscosity == approx(PropsSI("V", *state), rel=1e-3)


@pytest.mark.parametrize(("kind", "name"), [("ethylene_glycol", "AEG"), ("propylene_glycol", "APG")])
@pytest.mark.parametrize("percent", [20, 35, 50])
@pytest.mark.parametrize("celsius", [20, 50, 80])
def test_glycol_by_volume_agrees_with_coolprops_ashrae_data(kind, name, percent, celsius):
    """A source independent of Melinder's. Published viscosities of glycols differ by up to a sixth."""
    mixture, state = (
        create_fluid(kind, celsius, percent),
        ("T", celsius + 273.15, "P", 3e5, f"INCOMP::{name}[{percent / 100}]"),
    )
    assert mixture.density == approx(PropsSI("D", *state), rel=0.01)
    assert mixture.viscosity == approx(PropsSI("V", *state), rel=0.17)


@pytest.mark.parametrize("arguments", [("water", 151), ("ethylene_glycol", 110, 30), ("propylene_glycol", -30, 20)])
def test_out_of_range_temperature_is_rejected_not_clamped(arguments):
    with pytest.raises(PlantError, match="_temperature"):
        create_fluid(*arguments)


@pytest.mark.parametrize("ratio", [0.3, 0.55, 0.62, 0.75, 0.9, 1.0])
@pytest.mark.parametrize("share", [0.05, 0.2, 0.35, 0.5, 0.8, 1.0])
def test_tee_coefficients_agree_with_fluids(ratio, share):
    tee, arguments = (1, ratio, 1 - share, share), (np.array(share), np.array(ratio**2))
    assert tees.compute_dividing_coefficients(*arguments) == approx(
        (fluids.K_run_diverging_Crane(*tee), fluids.K_branch_diverging_Crane(*tee))
    )
    assert tees.compute_joining_coefficients(*arguments) == approx(
        (fluids.K_run_converging_Crane(*tee), fluids.K_branch_converging_Crane(*tee))
    )


def test_kv_is_monotone_cubic_in_log_kv_and_linear_to_zero():
    table = ((0.5, 0.4), (1, 0.6), (2, 1.5), (4, 4.5))
    valve = ValveType("v", 4.5, table)
    reference = PchipInterpolator([p for p, _ in table], np.log([kv for _, kv in table]))
    assert valve.interpolate_kv(2.7) == approx(np.exp(reference(2.7)))
    assert [valve.interpolate_kv(p) for p in (0, 0.25, 4, None)] == [0, 0.2, 4.5, 4.5]
    assert [valve.find_position(valve.interpolate_kv(p)) for p in (0.2, 1.24, 1.26, 4)] == [0.5, 1.2, 1.3, 4]


def test_stad_dn32_matches_published_setting():
    """Jerominko and Sabiniak (2020): Kv 5.64 at 2.2 turns."""
    assert catalog.deserialize_valve_type(*catalog.find_valve("STAD PN20 DN32", {})).find_position(5.64) == 2.2


@pytest.mark.parametrize("dn", [15, 20, 25, 32, 40, 50, 65, 80, 100, 125, 150])
def test_steel_bores_agree_with_the_medium_tube_in_fluids(dn):
    """The bores in fluids are for the maximum outside diameter, and so are up to 0.7 mm wider."""
    sizes, bores, *_ = fluids.piping.schedule_lookup["BS1387MEDIUM"]
    assert 0 <= bores[sizes.index(dn)] - catalog.find_pipe(f"steel DN{dn}")["bore_mm"] <= 0.71
