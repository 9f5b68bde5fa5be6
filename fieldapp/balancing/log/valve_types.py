"""The valve types over time. A corrected type applies from the start, and a replacement only from its reading."""

from fieldapp.balancing.building import Building
from fieldapp.balancing.questions import Topic
from fieldapp.balancing.readings import Reading, get_effective_readings
from fieldapp.hydraulics.valve import ValveType


def apply_reported_changes(building: Building, log: list[Reading]) -> Building:
    """Return `building` with the valve types and pump modes reported in `log`."""
    log = get_effective_readings(log)
    if types := {reading.valve: reading.valve_type for reading in log if reading.valve_type}:
        building = building.with_valve_types(_propagate_pasted_tables(building, types))
    modes = {reading.valve: reading.answer for reading in log if reading.topic == Topic.PUMP_MODE}
    proportional = {name for name, mode in modes.items() if mode == "proportional"}
    return building.with_proportional_pumps(proportional) if proportional else building


def _propagate_pasted_tables(building: Building, types: dict[str, ValveType]) -> dict[str, ValveType]:
    """Return `types` extended so that a table reported for one valve applies to all tableless valves of that
    type name.
    """
    types_by_name = {valve_type.name: valve_type for valve_type in types.values()}
    fitted = {s.id: s.valve.type for s in building.network.sections if s.valve} | types
    return types | {
        valve: types_by_name[valve_type.name]
        for valve, valve_type in fitted.items()
        if valve_type.kvs_basis != "given" and valve_type.name in types_by_name
    }


def find_former_types(file_building: Building, readings: list[Reading]) -> dict[str, list[ValveType]]:
    """Return the types of the removed valves, oldest first, by the id of each replaced valve."""
    fitted: dict[str, ValveType] = {}
    former: dict[str, list[ValveType]] = {}
    for reading in readings:
        valve = file_building.sections[reading.valve].valve
        if reading.valve_type and valve:
            if reading.replaced:
                former.setdefault(reading.valve, []).append(fitted.get(reading.valve, valve.type))
            fitted[reading.valve] = reading.valve_type
    return former
