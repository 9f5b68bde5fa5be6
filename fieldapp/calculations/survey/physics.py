"""The calculations over a whole building: its mains' heat loss, its pipe sizes and its rooms.

A pipe is too small above four times the optimum gradient, and too large under an eighth of it: with a price in
proportion to the bore, each costs about a quarter more. The mains run in air. Rooms have the supply temperature at
every riser. Before and after balancing, the command compares the file's valve positions with the plan, and a protocol
the job's own flows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from fieldapp.balancing.building import Building, Insulation, OnePipe
from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.calculations.common import build_input_error
from fieldapp.calculations.heat_loss.physics import Layer, Wall
from fieldapp.calculations.one_pipe.physics import FREEZING_C, MAX_FLOW_RATIO, MIN_FLOW_RATIO, OnePipeRiser
from fieldapp.calculations.pipe_size import physics as pipe_size
from fieldapp.calculations.pipe_size.physics import Candidate, PipeSize
from fieldapp.hydraulics.arrays import Floats
from fieldapp.hydraulics.network import Pipe
from fieldapp.hydraulics.solver import Solver
from fieldapp.messages.language import tr
from fieldapp.units import LPH

_STAGNANT_FLOW = 0.01 * LPH


def compute_planned_flows(compiled: CompiledBuilding) -> Floats:
    """Return each section's flow in m³/s with the planned valve and pump settings."""
    plant = compiled.plant.with_pumps(compiled.settings.pumps)
    return np.asarray(Solver(compiled.circuit).solve(plant.build_states(compiled.settings.kv)).flow[0])


def compute_riser_flows(compiled: CompiledBuilding, flows: Floats | None = None) -> dict[str, float]:
    """Return the riser flows in m³/s by id, from the section `flows` or else at the file's valve positions."""
    if flows is None:
        flows = Solver(compiled.circuit).solve(compiled.plant.build_states(compiled.plant.kv)).flow[0]
    return {compiled.sections[i].id: float(flows[i] * compiled.topology.direction[i]) for i in compiled.topology.risers}


@dataclass(frozen=True)
class MainLoss:
    id: str
    length: float
    inlet_c: float | None  # None if the water is stagnant
    loss: float


@dataclass(frozen=True)
class RiserSupply:
    id: str
    supply_c: float | None
    drop: float | None


@dataclass(frozen=True)
class MainsLoss:
    total: float
    delivered: float  # by the risers, at their design temperatures
    sections: list[MainLoss]
    risers: list[RiserSupply]
    uncounted: list[str]  # mains whose insulation is not given
    freezing: list[str]  # mains whose water cools to 0 °C, or is stagnant in frost


def compute_mains_loss(compiled: CompiledBuilding, flows: Floats) -> MainsLoss:
    """Return the heat loss of the mains and the supply temperature at each riser, for the section `flows` in m³/s.

    Water leaves the plant's pump at the supply temperature, and each riser at the return temperature. Along a main, its
    excess over the air decays by exp(−L / (R W)). Flows mix at nodes.
    """
    building, circuit, topology = compiled.building, compiled.circuit, compiled.topology
    design, liquid, node_count = building.temperatures, building.network.fluid, len(circuit.nodes)
    if design is None:
        raise build_input_error("temperatures", tr("Give supply_c and return_c in the building file."))
    is_flowing = np.abs(flows) > _STAGNANT_FLOW
    rate = np.where(is_flowing, np.abs(flows), 0) * liquid.density * liquid.heat_capacity
    inlet, outlet = np.where(flows > 0, circuit.start, circuit.end), np.where(flows > 0, circuit.end, circuit.start)

    # Each section's outlet temperature is gain · inlet temperature + offset.
    gain, offset = np.ones(circuit.size), np.zeros(circuit.size)
    mains = [
        (i, s.pipe, building.insulation[s.id])
        for i, s in enumerate(compiled.sections)
        if s.pipe and s.id in building.insulation
    ]
    for i, pipe, insulation in mains:
        if is_flowing[i]:
            gain[i] = np.exp(-pipe.length / (_compute_thermal_resistance(pipe, insulation) * rate[i]))
            offset[i] = (1 - gain[i]) * insulation.ambient_c
    loss_fraction, ambient_offset = 1 - gain, offset.copy()
    plant_pumps = _find_plant_pumps(compiled)
    offset[plant_pumps] += gain[plant_pumps] * design.supply_c
    gain[plant_pumps] = 0
    gain[topology.risers], offset[topology.risers] = 0, design.return_c

    inflow = np.bincount(outlet, rate, node_count)
    upstream = sparse.csc_array((rate * gain, (outlet, inlet)), shape=(node_count, node_count))
    # The small diagonal term keeps the system nonsingular at a node without flow or in an unheated loop.
    balance = sparse.diags_array(inflow * (1 + 1e-12) + 1e-12, format="csc") - upstream
    inlet_temperature = spsolve(balance, np.bincount(outlet, rate * offset, node_count))[inlet]
    inlet_temperature[plant_pumps] = design.supply_c
    loss = rate * (loss_fraction * inlet_temperature - ambient_offset)

    outlet_temperature = (1 - loss_fraction) * inlet_temperature + ambient_offset
    freezing = [
        i
        for i, _, insulation in mains
        if (outlet_temperature[i] if is_flowing[i] else insulation.ambient_c) <= FREEZING_C
    ]

    def get_if_flowing(i: int, value: float) -> float | None:
        return float(value) if is_flowing[i] else None

    ids, risers = [section.id for section in compiled.sections], set(topology.risers)
    return MainsLoss(
        total=float(loss.sum()),
        delivered=float(rate[topology.risers].sum() * (design.supply_c - design.return_c)),
        sections=[
            MainLoss(ids[i], pipe.length, get_if_flowing(i, inlet_temperature[i]), float(loss[i]))
            for i, pipe, _ in mains
        ],
        risers=[
            RiserSupply(
                ids[i],
                get_if_flowing(i, inlet_temperature[i]),
                get_if_flowing(i, design.supply_c - inlet_temperature[i]),
            )
            for i in topology.risers
        ],
        uncounted=[
            s.id
            for i, s in enumerate(compiled.sections)
            if s.pipe and i not in risers and s.id not in building.insulation
        ],
        freezing=[ids[i] for i in freezing] if liquid.kind == "water" else [],
    )


def _compute_thermal_resistance(pipe: Pipe, insulation: Insulation) -> float:
    steel_outer_diameter = 1.044 * pipe.bore + 0.0044  # within 3 % of the catalogue's outside diameters
    return Wall(
        insulation.pipe_outside or steel_outer_diameter, (Layer(insulation.thickness, insulation.conductivity),)
    ).compute_resistance_to_air(insulation.film)


def _find_plant_pumps(compiled: CompiledBuilding) -> list[int]:
    """Return the section indices of the pumps that serve every riser. The heat source is assumed to be there."""
    pumps, topology = compiled.circuit.pump_indices.tolist(), compiled.topology
    return [i for i in pumps if len(topology.behind.get(i, topology.risers)) == len(topology.risers)] or list(pumps)


@dataclass(frozen=True)
class SectionSize:
    id: str
    material: str
    flow: float
    bore: float
    gradient: float
    optimum: float
    economic: Candidate
    verdict: str  # too_small, too_large or near


def evaluate_section_sizes(
    compiled: CompiledBuilding,
    flows: Floats,
    catalogue: Mapping[str, Sequence[PipeSize]],
    operation: str,
    material: str | None,
) -> list[SectionSize]:
    """Compare each pipe that carries flow with table 3. If `material` is None, it is inferred from the roughness."""
    rows, liquid = [], compiled.building.network.fluid
    for section, flow in zip(compiled.sections, np.abs(flows).tolist(), strict=True):
        if (pipe := section.pipe) is None or flow < LPH:
            continue
        pipe_material = material or (
            "steel" if pipe.roughness > 2e-5 else "multilayer" if pipe.roughness > 3e-6 else "copper"
        )
        optimum = pipe_size.compute_optimum_gradient(pipe_material, operation, flow)
        best = pipe_size.find_nearest_size(pipe_size.evaluate_sizes(catalogue[pipe_material], flow, liquid), optimum)
        gradient = float(pipe_size.compute_gradients([PipeSize("", pipe.bore, pipe.roughness)], flow, liquid)[0])
        verdict = "near"
        if gradient > pipe_size.MAX_GRADIENT_RATIO * optimum and best.size.bore > 1.05 * pipe.bore:
            verdict = "too_small"
        elif gradient < pipe_size.MIN_GRADIENT_RATIO * optimum and best.size.bore < pipe.bore / 1.05:
            verdict = "too_large"
        rows.append(SectionSize(section.id, pipe_material, flow, pipe.bore, gradient, optimum, best, verdict))
    return rows


@dataclass(frozen=True)
class Room:
    riser: str
    storey: int
    room_c: float


@dataclass(frozen=True)
class RoomExtremes:
    coldest: Room | None
    warmest: Room | None
    counted: int
    beyond_model: list[str]  # risers whose flow ratio is outside the model's range
    unknown: list[str]  # risers whose flow is not given
    freezing: list[str]  # risers whose water would freeze


def estimate_room_extremes(building: Building, flows: Mapping[str, float]) -> RoomExtremes:
    """Return the coldest and the warmest room over all one-pipe risers, on the design day."""
    if building.temperatures is None:
        raise build_input_error("temperatures", tr("Give supply_c, return_c and outside_c in the building file."))
    models: dict[OnePipe, OnePipeRiser] = {
        one_pipe: OnePipeRiser(building.temperatures, one_pipe) for one_pipe in set(building.one_pipe.values())
    }
    rooms, out_of_range, unknown, freezing = [], [], [], []
    for name, one_pipe in building.one_pipe.items():
        if name not in flows:
            unknown.append(name)
        elif MIN_FLOW_RATIO <= (ratio := flows[name] / (building.sections[name].design_flow or 1)) <= MAX_FLOW_RATIO:
            storeys = models[one_pipe].compute_storeys(ratio)
            rooms += [Room(name, storey.number, storey.room_c) for storey in storeys]
            if building.network.fluid.kind == "water" and any(storey.frozen for storey in storeys):
                freezing.append(name)
        else:
            out_of_range.append(name)
    rooms.sort(key=lambda room: room.room_c)
    riser_count = len(building.one_pipe) - len(out_of_range) - len(unknown)
    return RoomExtremes(
        rooms[0] if rooms else None, rooms[-1] if rooms else None, riser_count, out_of_range, unknown, freezing
    )
