"""The device computes flows and targets as the server does."""

from itertools import product

import numpy as np
import pytest

from fieldapp.parsing import units
from fieldapp.spreadsheets.building_source import read_building
from tests.support.buildings import find_section
from tests.support.tablet import make_small_block

CUSTOM_TYPES = {
    "orifice": {"kv": [[1, 0.6], [2, 1.5], [4, 4.5]], "signal_kv": 4.95},
    "bench": {"kvs": 6, "signal": {"dp_kpa": 1.06, "at_lph": 1440, "exponent": 1.9}},
}
CONVERSION_SCRIPT = """async ([job, cases]) => {
    const folder = `./${document.documentElement.dataset.version}`;
    const [{ Gauge }, store] = await Promise.all([import(`${folder}/gauge.js`), import(`${folder}/store.js`)]);
    const { snapshot, reference } = await store.loadJob((await store.loadSettings()).user.id, job);
    return cases.map(([type, unit, position, flow, value]) => {
        const gauge = new Gauge(reference.types[type], unit, snapshot.density);
        return [gauge.computeFlow(value, position), gauge.computeValue(flow, position)];
    });
}"""


def test_conversions_match_server_for_every_valve_type_and_unit_in_glycol(tablet_factory, job_factory):
    """The device has the server's values at table rows and at round positions, and interpolates between them."""
    document = make_small_block(
        valve_types=CUSTOM_TYPES, fluid={"kind": "ethylene_glycol", "percent": 35, "temperature_c": 30}
    )
    for valve, name in zip(("riser 1", "riser 2"), CUSTOM_TYPES, strict=True):
        find_section(document, valve)["valve"] = {"type": name}
    building, rng, cases = read_building(document), np.random.default_rng(6), []
    density = building.network.fluid.density
    for valve_type in {
        valve_type.name: valve_type for valve_type in (*building.known_types, *building.valve_types)
    }.values():
        for unit, is_table_row in product(units.UNITS, (True, False)):
            position = None
            if valve_type.table:
                position = float(
                    rng.choice(valve_type.table)[0] if is_table_row else rng.uniform(0.1, valve_type.table[-1][0])
                )
            flow = float(rng.uniform(50, 9000)) / 3.6e6
            if unit in units.PRESSURE_UNITS:
                value = (
                    valve_type.get_meter_law(valve_type.interpolate_kv(position), density).compute_drop(flow)
                    / units.PRESSURE_UNITS[unit]
                )
            else:
                value = flow / units.to_flow(1, unit, density)
            cases.append([valve_type.name, unit, position, flow * 3.6e6, value])
    assert len({case[0] for case in cases}) > 40

    tablet = tablet_factory().open(job := job_factory(document), "anna")
    computed = tablet.page.evaluate(CONVERSION_SCRIPT, [job.removeprefix("/jobs/"), cases])
    computed, expected = np.array(computed), np.array([case[3:] for case in cases])
    assert computed[::2] == pytest.approx(expected[::2], rel=1e-6)
    assert computed[1::2, 0] == pytest.approx(expected[1::2, 0], rel=0.002)
