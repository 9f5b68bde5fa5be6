"""An in-memory EPANET model of a building. Only the input values come from fieldapp; all loss laws are EPANET's."""

import math

import numpy as np

from tests.support import epanet_toolkit as en

_GRAVITY = 32.2 * 0.3048  # EPANET's value of g
_PER_LPH = 1 / 3600  # EPANET's flows are in l/s


class Epanet:
    """An EPANET project with one link per section: a pump, a limiter, or a combination of pipe, resistance and
    valve.
    """

    def __init__(self, building, hazen_williams=None):
        """Build the model. If `hazen_williams` is given, it maps a pipe to its C, and pipes use that formula."""
        network = building.network
        self._density, self._sections = network.fluid.density, building.sections
        self._project = project = en.Project(en.HW if hazen_williams else en.DW)
        project.set_option(en.SP_VISCOS, network.fluid.viscosity / self._density / (1.1e-5 * 0.3048**2))
        project.set_option(en.ACCURACY, 1e-5)
        datum = next(s.start for s in network.sections if s.pump)
        names = dict.fromkeys(node for s in network.sections for node in (s.start, s.end) if node != datum)
        nodes = {name: f"n{n}" for n, name in enumerate([*names, datum])}
        for name in names:
            project.add_junction(nodes[name])
        project.add_reservoir(nodes[datum])
        self._links, self._fixed_zeta, self._area = {}, {}, {}
        for n, section in enumerate(network.sections):
            self._add_link(section, f"l{n}", nodes[section.start], nodes[section.end], hazen_williams)
        project.open_solver()

    def _add_link(self, section, link, start, end, hazen_williams):
        project, pipe = self._project, section.pipe
        kind = (
            en.PUMP if section.pump else en.FCV if section.flow_limit else en.CVPIPE if section.check_valve else en.PIPE
        )
        index = self._links[section.id] = project.add_link(link, kind, start, end)
        if section.pump:
            self._add_curve(section.pump, link, index)
            return
        bore = pipe.bore if pipe else 0.1
        self._area[section.id] = math.pi / 4 * bore**2
        assert section.resistance is None or section.resistance.exponent == 2
        resistance = self._compute_zeta(section.id, section.resistance.coefficient) if section.resistance else 0
        self._fixed_zeta[section.id] = (pipe.zeta if pipe else 0) + resistance
        if section.flow_limit:
            assert pipe is None
            project.set_link_value(index, en.DIAMETER, 1000 * bore)
            project.set_link_value(index, en.INITSETTING, 1000 * section.flow_limit)
            project.set_link_value(index, en.MINORLOSS, resistance)
            return
        roughness = (
            (hazen_williams(pipe) if pipe else 150) if hazen_williams else 1000 * (pipe.roughness if pipe else 1e-6)
        )
        project.set_pipe_data(
            index, pipe.length if pipe else 1e-4, 1000 * bore, roughness, self._fixed_zeta[section.id]
        )
        if section.valve:
            self.set_kv(section.id, section.valve.type.kvs)

    def _add_curve(self, pump, link, index):
        """Add the pump curve. EPANET's three-point curve is exact for a parabola with its maximum at zero flow."""
        flows, heads = np.array(pump.curve).T
        r, s, t = np.polyfit(flows, heads, 2)
        if abs(s * flows[-1]) > 1e-3 * t:
            flows = np.linspace(max(-s / (2 * r), 0), flows[-1], 400)
        heads = np.polyval([r, s, t], flows) / (self._density * _GRAVITY)
        self._project.set_pump_curve(index, link, 1000 * flows, heads)
        self._project.set_link_value(index, en.INITSETTING, pump.setting)

    def _compute_zeta(self, name, pascal_per_flow_squared):
        return 2 * pascal_per_flow_squared * self._area[name] ** 2 / self._density

    def set_kv(self, name, kv):
        valve = self._compute_zeta(name, 1e5 * self._density / 1000 * (3600 / (kv or 1e-6)) ** 2)
        self._project.set_link_value(self._links[name], en.MINORLOSS, self._fixed_zeta[name] + valve)

    def set_speed(self, name, speed_ratio):
        self._project.set_link_value(self._links[name], en.SETTING, speed_ratio)

    def solve(self):
        """Solve the network, warm-started from the previous flows."""
        relative_error = self._project.solve()
        assert relative_error <= 1e-5, "EPANET did not converge"

    def get_flow_lph(self, name):
        return self._project.get_flow_lps(self._links[name]) / _PER_LPH

    def replay(self, steps):
        """Apply `steps`, and return the flow in l/h immediately before and after each `set` step."""
        flows = []
        self.solve()
        for step in steps:
            before = self.get_flow_lph(step["valve"])
            if step["action"] == "dial":
                self._project.set_link_value(self._links[step["valve"]], en.SETTING, step["setting"] * _PER_LPH)
            elif step["action"] == "pump":
                self.set_speed(step["valve"], step["setting"] / 100)
            else:
                self.set_kv(step["valve"], step["kv"])
            self.solve()
            if step["action"] == "set":
                flows.append((before, self.get_flow_lph(step["valve"])))
        return flows

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._project.close()


def compute_max_replay_error(building, steps):
    """Return the maximum relative error of the check, setting and final flows when `steps` are replayed in EPANET."""
    with Epanet(building) as peer:
        replayed = peer.replay(steps)
        planned = [(s["check_flow_lph"], s["setting_flow_lph"]) for s in steps if s["action"] == "set"]
        final_flows = [
            (peer.get_flow_lph(s.id), s.design_flow * 3.6e6) for s in building.network.sections if s.design_flow
        ]
    pairs = [*zip(np.ravel(replayed), np.ravel(planned), strict=True), *final_flows]
    return max(abs(expected - actual) / max(actual, 10) for expected, actual in pairs)


def convert_to_square_laws(building):
    """Convert the pipes of `building` in place to fixed resistances, which both programs model identically.
    Return it.
    """
    for section in building["sections"]:
        if pipe := section.get("pipe"):
            pipe["zeta"] = pipe.get("zeta", 0) + pipe["length_m"]
            pipe["length_m"] = 1e-3
    return building
