"""A network compiled to arrays, and its loss laws for many states at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fieldapp.hydraulics.arrays import Floats, Ints, Mask
from fieldapp.hydraulics.friction import Friction
from fieldapp.hydraulics.network import Network, Pipe
from fieldapp.hydraulics.resistance import compute_power_loss, compute_quadratic_loss
from fieldapp.hydraulics.tees import Tees
from fieldapp.hydraulics.valve import kv_to_resistance
from fieldapp.numerics import build_sparse_matrix, find_strong_components
from fieldapp.numerics.interface import Matrix

_NO_PIPE = Pipe(length=0.0, bore=1e-6, roughness=0.0)  # has zero loss, so all sections share one formula
PLACEHOLDER_HEAD = 1e5  # Pa, used until a plan has found the head that serves the design
UNREACHABLE_SETPOINT = 1e9  # Pa; keeps a controller fully open
type LossAndSlope = tuple[Floats, Floats]  # a loss and its derivative with respect to the flow


@dataclass(frozen=True)
class States:
    """The values that vary between states of one circuit. Each array has one row per state, or one row shared
    by all.
    """

    throttle: Floats  # R in Δp = R·q² that the valve adds to each section
    lower: Floats  # bounds on each section's flow; both are zero where it is shut
    upper: Floats
    scale: Floats  # multiplies the loss of each section's pipe and resistance
    lift: Floats  # a constant head added to each section
    pump_mode: Ints  # of each pump
    pump_setting: Floats  # a speed or a head: see `pump.Mode`
    pump_gain: Floats  # multiplies each pump's head
    setpoint: Floats  # of each controller

    def __len__(self) -> int:
        return max(map(len, vars(self).values()))

    def select_rows(self, selection: slice | Ints) -> Self:
        return type(self)(*[array[selection] if len(array) > 1 else array for array in vars(self).values()])


class Circuit:
    """The sections' nodes and loss laws as arrays, in the order of the network's sections.

    Attributes ending in `_indices` hold the indices of the sections with that part. A circuit is immutable, so threads
    may share it.
    """

    def __init__(self, network: Network) -> None:
        sections = self.sections = network.sections
        self.density, self.size = network.fluid.density, len(sections)
        self.index = {s.id: i for i, s in enumerate(sections)}
        nodes: dict[str, int] = {}
        self.start = np.array([nodes.setdefault(s.start, len(nodes)) for s in sections], dtype=np.intp)
        self.end = np.array([nodes.setdefault(s.end, len(nodes)) for s in sections], dtype=np.intp)
        self.nodes = list(nodes)
        links = np.arange(self.size)
        entries = np.repeat([1.0, -1.0], self.size), np.r_[self.start, self.end], np.r_[links, links]
        # A row for each node: +1 where a section starts, and −1 where it ends.
        self.incidence = build_sparse_matrix(*entries, shape=(len(nodes), self.size))

        self.pumps = [s.pump for s in sections if s.pump]
        self.pump_indices = np.flatnonzero([s.pump is not None for s in sections])
        self.controllers = [s.controller for s in sections if s.controller]
        self.controller_indices = np.flatnonzero([s.controller is not None for s in sections])
        self.sensed = np.array([(nodes[c.high], nodes[c.low]) for c in self.controllers], np.intp).reshape(-1, 2)
        self.tees = Tees(sections, self.start, self.end, self.density) if network.tee_losses else None

        self.limit = np.array([s.flow_limit or np.inf for s in sections])
        self.one_way = np.array([bool(s.check_valve or s.controller or s.spill_valve) for s in sections])
        self.open_kv: Floats = np.array([s.valve.type.kvs if s.valve else np.inf for s in sections])
        self.file_kv = np.array(
            [s.valve.type.interpolate_kv(s.valve.position) if s.valve else np.inf for s in sections]
        )
        self.is_manual = np.array([s.is_manual for s in sections])
        self.dial_indices = np.flatnonzero([s.has_dial for s in sections])
        self.spill_indices = np.flatnonzero([s.spill_valve is not None for s in sections])
        self._compile_losses(network)

    def _compile_losses(self, network: Network) -> None:
        pipes = [s.pipe or _NO_PIPE for s in self.sections]
        length, bore, roughness, zeta = np.array([(p.length, p.bore, p.roughness, p.zeta) for p in pipes]).T
        density, viscosity, area = self.density, network.fluid.viscosity, np.pi / 4 * bore**2
        self.area = np.where(length > 0, area, np.inf)
        self.inertance = density * length / area  # the pressure that accelerates a pipe's flow by 1 m³/s per second
        self._reynolds_per_flow = density * bore / (viscosity * area)
        self._friction_scale = length * viscosity**2 / (2 * density * bore**3)
        self._friction_slope_scale = self._friction_scale * self._reynolds_per_flow
        reynolds_at_1_ms = density * bore / viscosity
        self._friction = Friction(roughness / bore, reynolds_at_1_ms, network.pipe_exponent)

        laws = [(s.resistance.coefficient, s.resistance.exponent) if s.resistance else (0, 2) for s in self.sections]
        coefficient, exponent = np.array(laws, dtype=float).T
        self._quadratic = zeta * density / (2 * area**2) + np.where(exponent == 2, coefficient, 0)
        open_kv = np.array([c.kvs or np.inf for c in self.controllers])
        self._quadratic[self.controller_indices] += kv_to_resistance(open_kv, density)
        self._quadratic += [s.radiator_valves for s in self.sections]
        spills = [s.spill_valve for s in self.sections if s.spill_valve]
        self._quadratic[self.spill_indices] += kv_to_resistance(np.array([spill.kvs for spill in spills]), density)
        self._opening_drop = np.array([spill.opening_drop for spill in spills])
        self._power_law_indices = np.flatnonzero(exponent != 2)
        self._power = coefficient[self._power_law_indices], exponent[self._power_law_indices]

    @cached_property
    def laplacian(self) -> tuple[Ints, Ints, Matrix]:
        """The upper triangle of A C Aᵀ without node 0: its cells' rows and columns, and the map from C to them."""
        size, links = len(self.nodes) - 1, np.arange(self.size)
        low, high = np.minimum(self.start, self.end) - 1, np.maximum(self.start, self.end) - 1
        row, column = np.concatenate([low, high, low]), np.concatenate([low, high, high])
        included = row >= 0
        cells, cell_indices = np.unique((column * size + row)[included], return_inverse=True)
        # The excess on the diagonal keeps rounding from cancelling a pivot. It slows Newton, but cannot bias it.
        weights = np.repeat([1 + 1e-14, 1 + 1e-14, -1], self.size)[included]
        assembly = build_sparse_matrix(weights, cell_indices, np.tile(links, 3)[included], (len(cells), self.size))
        return cells % size, cells // size, assembly

    def build_states(self, kv: Floats) -> States:
        """Return the file's plant with its valves at `kv`, which is 0 for a shut valve and infinite for no valve."""
        pipework = States(
            throttle=np.zeros((1, self.size)),
            lower=np.where(self.one_way, 0, -self.limit)[None],
            upper=self.limit[None],
            scale=np.ones((1, self.size)),
            lift=np.zeros((1, self.size)),
            pump_mode=np.array([[p.mode for p in self.pumps]], dtype=np.intp),
            pump_setting=np.array([[PLACEHOLDER_HEAD if p.setting is None else p.setting for p in self.pumps]]),
            pump_gain=np.ones((1, len(self.pumps))),
            setpoint=np.array([[c.setpoint or UNREACHABLE_SETPOINT for c in self.controllers]]),
        )
        return self.apply_valves(pipework, kv)

    def apply_valves(self, pipework: States, kv: Floats) -> States:
        """Return `pipework` with valves at `kv` added. A shut valve bounds its flow to zero instead of adding
        resistance.
        """
        kv, lower, upper = np.atleast_2d(kv), pipework.lower, pipework.upper
        shut = kv == 0
        if shut.any():
            kv, lower, upper = np.where(shut, np.inf, kv), np.where(shut, 0, lower), np.where(shut, 0, upper)
        return replace(
            pipework, throttle=pipework.throttle + kv_to_resistance(kv, self.density), lower=lower, upper=upper
        )

    def compute_friction(self, flow: Floats) -> LossAndSlope:
        """Return the unscaled friction loss and slope of the pipes. It is the most expensive law, and independent of
        the state.
        """
        group, slope = self._friction(np.abs(flow) * self._reynolds_per_flow)
        group *= self._friction_scale
        slope *= self._friction_slope_scale
        return np.copysign(group, flow, out=group), slope

    def compute_passive_loss(
        self, flow: Floats, scale: Floats, throttle: Floats | float = 0.0, friction: LossAndSlope | None = None
    ) -> LossAndSlope:
        """Return the loss and slope of each section's pipe, resistance and valve in series:

            Δp = scale · (friction + fittings + resistance) + throttle · q |q|

        A controller's body, fully open, counts as a resistance, and so does a spill valve with its opening pressure.
        See `friction.py` and `resistance.py` for the laws. `friction` is the precomputed friction at `flow`.
        """
        pipe_loss, pipe_slope = friction or self.compute_friction(flow)
        loss, slope = compute_quadratic_loss(flow, scale * self._quadratic + throttle)
        loss += scale * pipe_loss
        slope += scale * pipe_slope

        if (indices := self._power_law_indices).size:
            local, local_slope = compute_power_loss(flow[:, indices], *self._power)
            loss[:, indices] += scale[:, indices] * local
            slope[:, indices] += scale[:, indices] * local_slope
        if (indices := self.spill_indices).size:
            loss[:, indices] += scale[:, indices] * self._opening_drop
        return loss, slope

    def apply_dials(self, states: States, sections: Ints, settings: Floats) -> States:
        """Return `states` with new controller setpoints or limiter flows. `settings` has shape (states,
        len(sections)).
        """
        if not sections.size:
            return states
        count, is_controller = max(len(settings), len(states)), np.isin(sections, self.controller_indices)
        lower, upper, setpoint = (
            np.broadcast_to(rows, (count, rows.shape[1])).copy()
            for rows in (states.lower, states.upper, states.setpoint)
        )
        setpoint[:, np.searchsorted(self.controller_indices, sections[is_controller])] = settings[:, is_controller]
        limiters = sections[~is_controller]
        upper[:, limiters] = settings[:, ~is_controller]
        lower[:, limiters] = -settings[:, ~is_controller] * ~self.one_way[limiters]
        return replace(states, lower=lower, upper=upper, setpoint=setpoint)

    def compute_pump_head(self, flow: Floats, states: States) -> tuple[Floats, Floats]:
        """Return the head and slope of each pump. `flow` has shape (states, sections)."""
        head, slope = np.zeros((2, len(flow), len(self.pumps)))
        for k, pump in enumerate(self.pumps):
            head[:, k], slope[:, k] = pump.compute_head(
                flow[:, self.pump_indices[k]], states.pump_mode[:, k], states.pump_setting[:, k]
            )
        return head * states.pump_gain, slope * states.pump_gain

    def compute_loss(self, flow: Floats, states: States, friction: LossAndSlope | None = None) -> LossAndSlope:
        """Return h(q) = passive loss + tee losses − pump head − lift for each section, and ∂h/∂q for its own flow.

        The slope leaves out the tees, since they depend on other sections' flows too: see `Tees.compute_slopes`.
        """
        loss, slope = self.compute_passive_loss(flow, states.scale, states.throttle, friction)
        for k, (i, pump) in enumerate(zip(self.pump_indices.tolist(), self.pumps, strict=True)):
            head, head_slope = pump.compute_head(flow[:, i], states.pump_mode[:, k], states.pump_setting[:, k])
            loss[:, i] -= head * states.pump_gain[:, k]
            slope[:, i] -= head_slope * states.pump_gain[:, k]
        loss -= states.lift
        if self.tees:
            np.add.at(loss.T, self.tees.legs, self.tees.compute_loss(flow[:, self.tees.legs]).transpose(1, 2, 0))
        return loss, slope

    def compute_drop(self, pressure: Floats) -> Floats:
        """Return Aᵀp: the pressure at each section's start minus that at its end."""
        return pressure.take(self.start, axis=1) - pressure.take(self.end, axis=1)

    def compute_sensed_drop(self, pressure: Floats) -> Floats:
        """Return the pressure difference that each controller senses."""
        return pressure[:, self.sensed[:, 0]] - pressure[:, self.sensed[:, 1]]

    def compute_outflow(self, flow: Floats) -> Floats:
        """Return A q: the net flow out of each node."""
        return np.asarray((self.incidence @ flow.T).T)

    def is_pressure_known(self, closed: Mask, first: Ints, second: Ints) -> Mask:
        """Return whether the plant determines the pressure between each pair of nodes while the `closed` sections are
        shut.

        It does where open sections join the two to each other and to a pump. Water that is shut in keeps whatever
        pressure it had, and the solver's value for it is arbitrary.
        """
        start, end = self.start[~closed], self.end[~closed]
        component = find_strong_components(np.r_[start, end], np.r_[end, start], len(self.nodes))
        pumped = component[np.r_[self.start[self.pump_indices], self.end[self.pump_indices]]]
        return np.asarray((component[first] == component[second]) & np.isin(component[first], pumped))

    def compute_static_drop(self, flow: Floats, pressure: Floats) -> Floats:
        """Return the static pressure drop of each section in one state, as a gauge would show it.

        With tee losses the solver's pressures are total ones, and the static pressure is p − ρ v² / 2, with v the
        velocity in the pipe that carries the node's largest flow.
        """
        dynamic = np.zeros(len(self.nodes))
        if self.tees:
            # In order of rising flow, so that each node ends with the velocity of its largest.
            rising = np.argsort(np.abs(flow) * np.isfinite(self.area), kind="stable")
            for i in rising[np.isfinite(self.area[rising])]:
                dynamic[[self.start[i], self.end[i]]] = self.density / 2 * (flow[i] / self.area[i]) ** 2
        return np.asarray(self.compute_drop((pressure - dynamic)[None])[0])
