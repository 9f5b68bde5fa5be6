"""Seeded random networks, and a check of their solution that shares no code with the solver."""

import math
from collections import Counter

import numpy as np
from fluids.friction import Colebrook

from tests.support.buildings import make_building, make_resistance, make_section

DENSITY, VISCOSITY = 977.73, 403.5e-6


def _generate_loss_law(rng, flow):
    """Return section fields for a random element that drops a few kPa at about `flow` l/h."""
    kind = rng.integers(3)
    if kind == 0:
        return {
            "resistance": make_resistance(
                float(10 ** rng.uniform(-1, 1.5)), flow, exponent=float(rng.choice([1, 1.85, 2, 2.3]))
            )
        }
    if kind == 1:
        return {"resistance": {"kv": flow / float(rng.uniform(100, 1000))}}
    bore = max(0.6 * flow**0.5 * float(rng.uniform(0.7, 2)), 1.0)
    return {"pipe": {"length_m": float(rng.uniform(1, 60)), "bore_mm": bore, "zeta": float(rng.uniform(0, 10))}}


def generate_looped_network(seed, limiters=False):
    """Return a random looped network with flows of about 1 to 100,000 l/h."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(4, 16))
    rows = [make_section("pump", f"n{count - 1}", "n0", pump={"curve": [[0, 120], [1e5, 100], [2e5, 30]]})]
    ends = [(n, n + 1) for n in range(count - 1)] + [rng.choice(count, 2, replace=False) for _ in range(2 * count)]
    for n, (a, b) in enumerate(ends):
        flow = float(10 ** rng.uniform(0, 5))
        parts = _generate_loss_law(rng, flow)
        if limiters and rng.random() < 0.4:
            parts |= (
                {"check_valve": True} if rng.random() < 0.5 else {"fixed_flow_lph": flow * float(rng.uniform(0.1, 1))}
            )
        rows.append(make_section(f"s{n}", f"n{a}", f"n{b}", **parts))
    return make_building(*rows)


def generate_tee_network(seed, bores=(20, 25, 32, 40, 50), shortest=2.0, limiters=False):
    """Return a network of random pipes, three at nearly every node, so that the run changes bore at most tees."""
    rng = np.random.default_rng(seed)
    count = 2 * int(rng.integers(3, 10))
    ends = [(n, n + 1) for n in range(count - 1)] + list(rng.permutation(count).reshape(-1, 2))
    rows = [make_section("pump", f"n{count - 1}", "n0", pump={"curve": [[0, 60], [2e4, 50], [4e4, 20]]})]
    for n, (a, b) in enumerate(ends):
        length = float(np.exp(rng.uniform(np.log(shortest), np.log(40))))
        parts = {"pipe": {"length_m": length, "bore_mm": float(rng.choice(bores))}}
        if limiters and rng.random() < 0.3:
            parts |= {"check_valve": True} if rng.random() < 0.5 else {"fixed_flow_lph": float(rng.uniform(100, 3000))}
        rows.append(make_section(f"s{n}", f"n{a}", f"n{b}", **parts))
    return make_building(*rows, tee_losses=True)


def generate_meshed_network(seed):
    """Return a network of risers between two meshes of mains, downstream of a main valve."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 10))
    flows = [float(10 ** rng.uniform(0, 5)) for _ in range(count)]
    total, types, rows = sum(flows), {}, []
    for side in "SR":
        ends = [(int(rng.integers(n)), n) for n in range(1, count)]
        ends += [rng.choice(count, 2, replace=False) for _ in range(count // 2)]
        rows += [
            make_section(f"{side} main {n}", f"{side}{a}", f"{side}{b}", **_generate_loss_law(rng, 3 * total))
            for n, (a, b) in enumerate(ends)
        ]
    for n, (flow, return_index) in enumerate(zip(flows, rng.permutation(count), strict=True)):
        types[f"t{n}"] = {"kvs": flow / 150, "signal_kv": flow / 150}
        parts = {"resistance": make_resistance(float(rng.uniform(1, 20)), flow), "valve": {"type": f"t{n}"}}
        rows.append(make_section(f"riser {n}", f"S{n}", f"R{return_index}", design_flow_lph=flow, **parts))
    types["main"] = {"kvs": total / 200, "signal_kv": total / 200}
    plant = [
        make_section("pump", "R0", "P", pump={"curve": [[0, 400], [total, 350], [2 * total, 200]]}),
        make_section("main", "P", "S0", valve={"type": "main"}),
    ]
    return make_building(*plant, *rows, valve_types=types)


def shuffle_sections(building, seed):
    """Return `building` with its sections shuffled and about half reversed, and the flow sign by section id."""
    rng = np.random.default_rng(seed)
    signs = {
        s["id"]: 1 if {"pump", "check_valve"} & s.keys() else int(rng.choice([-1, 1])) for s in building["sections"]
    }
    rows = [s if signs[s["id"]] > 0 else s | {"from": s["to"], "to": s["from"]} for s in building["sections"]]
    return building | {"sections": [rows[n] for n in rng.permutation(len(rows))]}, signs


def compute_loss_kpa(row, flow):
    """Return the reference loss of section `row` at `flow` l/h, or None in the laminar-turbulent transition."""
    size, loss = abs(flow), 0.0
    if "pump" in row:
        return -np.polyval(np.polyfit(*np.array(row["pump"]["curve"]).T, 2), flow)
    if law := row.get("resistance"):
        by_kv = "kv" in law and 0.1 * DENSITY * (size / 1000 / law["kv"]) ** 2
        loss += by_kv if "kv" in law else law["dp_kpa"] * (size / law["at_lph"]) ** law["exponent"]
    if (pipe := row.get("pipe")) and size:
        bore = pipe["bore_mm"] / 1000
        speed = size / 3.6e6 / (math.pi / 4 * bore**2)
        reynolds = DENSITY * speed * bore / VISCOSITY
        if 2000 < reynolds < 4000:
            return None
        friction = 64 / reynolds if reynolds <= 2000 else Colebrook(reynolds, 0.06e-3 / bore)
        loss += (friction * pipe["length_m"] / bore + pipe["zeta"]) * DENSITY * speed**2 / 2000
    return math.copysign(loss, flow)


def compute_mass_imbalance(building, solution):
    """Return the maximum, over all nodes, of the net flow divided by the gross flow."""
    net, gross = Counter(), Counter()
    for row, result in zip(building["sections"], solution["sections"], strict=True):
        for node, sign in ((row["from"], -1), (row["to"], 1)):
            net[node] += sign * result["flow_lph"]
            gross[node] += abs(result["flow_lph"])
    return max(abs(net[node]) / max(gross[node], 1) for node in net)


def compute_loop_imbalance_kpa(building, solution):
    """Return the maximum residual of a least-squares fit of node pressures to the drops. It is zero iff every loop
    balances.
    """
    nodes = {node: n for n, node in enumerate({s[end] for s in building["sections"] for end in ("from", "to")})}
    incidence = np.zeros((len(building["sections"]), len(nodes)))
    for line, row in zip(incidence, building["sections"], strict=True):
        line[nodes[row["from"]]], line[nodes[row["to"]]] = 1, -1
    drops = np.array([result["dp_kpa"] for result in solution["sections"]])
    return np.abs(incidence @ np.linalg.lstsq(incidence, drops)[0] - drops).max()
