"""Linear finite-element solver for steady conduction in the ground, independent of the product's formulas."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay, cKDTree

FAR_FIELD_RADIUS = 300.0  # m, where the ground is undisturbed


class Circle:
    def __init__(self, x, depth, diameter):
        self.centre, self.radius = np.array([x, -depth]), diameter / 2

    def sample_outline(self, count):
        angles = 2 * np.pi * (np.arange(count) + 0.25) / count
        return self.centre + self.radius * np.c_[np.cos(angles), np.sin(angles)]

    def contains_points(self, points):
        return np.linalg.norm(points - self.centre, axis=1) <= self.radius * (1 + 1e-9)


class Box:
    def __init__(self, depth, width, height):
        self.centre, self.half, self.radius = np.array([0, -depth]), np.array([width, height]) / 2, height / 2

    def sample_outline(self, count):
        along = np.linspace(-1, 1, count // 2, endpoint=False)
        side = np.c_[along, np.ones_like(along)]
        rotated = side[:, ::-1] * [1, -1]
        return self.centre + self.half * np.r_[side, rotated, -side, -rotated]

    def contains_points(self, points):
        return (np.abs(points - self.centre) <= self.half * (1 + 1e-9)).all(axis=1)


def _generate_nodes(sources, shapes, count):
    """Return mesh nodes: widening rings around each heat source, thinned near the outlines and the surface."""
    step, centres = 2 * np.pi / count, cKDTree([shape.centre for shape in sources])
    rings = []
    for n, shape in enumerate(sources):
        radii = shape.radius * np.exp(np.arange(step, np.log(FAR_FIELD_RADIUS / shape.radius), step))
        ring = np.concatenate([Circle(shape.centre[0], -shape.centre[1], 2 * r).sample_outline(count) for r in radii])
        rings.append(ring[(centres.query(ring)[1] == n) & (ring[:, 1] < 0)])
    depth = -sources[0].centre[1]
    reach = depth * np.sinh(np.arange(0, np.arcsinh(FAR_FIELD_RADIUS / depth), step / 2))
    surface = np.c_[np.r_[-reach[:0:-1], reach], np.zeros(2 * len(reach) - 1)]
    fixed, free = (
        np.concatenate([surface, *(shape.sample_outline(2 * count) for shape in shapes)]),
        np.concatenate(rings),
    )
    return np.r_[fixed, free[cKDTree(fixed).query(free)[0] > 0.5 * step * centres.query(free)[0]]]


def solve_heat_losses(sources, layers, soil, surface=0.0, count=96):
    """Return the heat loss of each source, in W/m.

    Args:
        sources: Pairs of shape and temperature above the undisturbed ground, in K.
        layers: Pairs of shape and conductivity in W/(m K), outermost first.
        soil: Conductivity of the ground, in W/(m K).
        surface: Thermal resistance from the ground to the air, in m² K/W.
        count: Number of nodes in each ring.
    """
    nodes = _generate_nodes([shape for shape, _ in sources], [shape for shape, _ in (*sources, *layers)], count)
    cells = Delaunay(nodes).simplices
    corners = nodes[cells]
    edges = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    area = np.abs(edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0]) / 2
    conductivity = np.full(len(cells), float(soil))
    for shape, layer_conductivity in layers:
        conductivity[shape.contains_points(corners.mean(axis=1))] = layer_conductivity
    blocks = np.einsum("cik,cjk,c->cij", edges, edges, conductivity / (4 * np.maximum(area, 1e-30)))
    indices = np.repeat(cells, 3, axis=1).ravel(), np.tile(cells, 3).ravel()
    stiffness = sparse.csr_array((blocks.ravel(), indices), shape=(len(nodes),) * 2)

    top, is_fixed = np.flatnonzero(nodes[:, 1] == 0), np.linalg.norm(nodes, axis=1) > 0.8 * FAR_FIELD_RADIUS
    if surface:
        to_air = np.zeros(len(nodes))
        to_air[top] = np.gradient(nodes[top, 0]) / surface
        stiffness = (stiffness + sparse.diags_array(to_air)).tocsr()
    else:
        is_fixed[top] = True
    excess = np.zeros(len(nodes))
    for shape, kelvin in sources:
        excess[shape.contains_points(nodes)], is_fixed[shape.contains_points(nodes)] = kelvin, True
    excess[~is_fixed] = spsolve(stiffness[~is_fixed][:, ~is_fixed].tocsc(), -(stiffness @ excess)[~is_fixed])
    return [float((stiffness @ excess)[shape.contains_points(nodes)].sum()) for shape, _ in sources]
