"""The steady heat loss of one pipe or two, in each of six layings.

Every laying is linear in the two temperatures, so each gives a `Conductance`, and all that follows is shared.

H is the depth to the centre plus the surface's resistance times λg. The return runs against the supply, with the same
mass flow. A duct has air on its inner perimeter, and then wall and soil as a circle. The twin formulas come from
public implementations, and not from Wallentén's thesis.
"""

import math
from dataclasses import dataclass

from fieldapp.calculations.common import build_input_error
from fieldapp.hydraulics.fluid import create_fluid
from fieldapp.messages.language import tr

LAYINGS = ("buried-single", "buried-pair", "buried-twin", "above-ground", "tunnel", "duct")
MAX_TUNNEL_AIR_C = 15
_STILL_AIR_FILM_RANGES = {"tunnel": (8.0, 10.0), "duct": (6.0, 8.0)}  # W/(m² K)
_EQUIVALENT_DIAMETER_FACTOR = 0.59  # times (width + height): the thermally equivalent diameter


@dataclass(frozen=True)
class Layer:
    thickness: float
    conductivity: float


@dataclass(frozen=True)
class Wall:
    """Concentric layers, listed outwards from the inner diameter."""

    inner_diameter: float
    layers: tuple[Layer, ...]

    @property
    def outer_diameter(self) -> float:
        return self.inner_diameter + 2 * sum(layer.thickness for layer in self.layers)

    @property
    def resistance(self) -> float:
        """R = Σ ln(D_out / D_in) / (2π λ), in m K/W."""
        total, diameter = 0.0, self.inner_diameter
        for layer in self.layers:
            total += math.log1p(2 * layer.thickness / diameter) / (2 * math.pi * layer.conductivity)
            diameter += 2 * layer.thickness
        return total

    def compute_resistance_to_air(self, film: float) -> float:
        """Return the resistance of the layers plus the air film, in m K/W. `film` is in W/(m² K)."""
        return self.resistance + 1 / (film * math.pi * self.outer_diameter)


@dataclass(frozen=True)
class Ground:
    depth: float  # to the centre
    conductivity: float = 1.6
    surface_resistance: float = 0.0685  # m² K/W

    @property
    def effective_depth(self) -> float:
        return self.depth + self.surface_resistance * self.conductivity

    def compute_resistance(self, diameter: float) -> float:
        """Return the soil's resistance around a pipe, acosh(2H / D) / (2π λg), in m K/W."""
        self.require_cover(diameter)
        return math.acosh(2 * self.effective_depth / diameter) / (2 * math.pi * self.conductivity)

    def require_cover(self, diameter: float) -> None:
        if self.depth <= diameter / 2 * (1 + 1e-6):
            message = tr("Must be more than {least:.3f} m, or the top is not under ground.", least=diameter / 2)
            raise build_input_error("depth_m", message)


@dataclass(frozen=True)
class Duct:
    width: float  # inside
    height: float
    wall: Layer


@dataclass(frozen=True)
class Conductance:
    """Thermal conductances in W/(m K).

    With θ above ambient, q1 = supply · θ1 − mutual · θ2, and q2 = return_pipe · θ2 − mutual · θ1.
    """

    supply: float
    return_pipe: float = 0.0
    mutual: float = 0.0


def compute_buried_single(wall: Wall, ground: Ground) -> Conductance:
    """Return the conductance of one buried pipe: q = θ / (R + acosh(2H / D) / (2π λg))."""
    return Conductance(1 / (wall.resistance + ground.compute_resistance(wall.outer_diameter)))


def compute_buried_pair(first: Wall, second: Wall, distance: float, ground: Ground) -> Conductance:
    """Return the conductance of two separately buried pipes.

    q1 = (θ1 R2 − θ2 R12) / (R1 R2 − R12²), with R12 = ln(1 + (2H / C)²) / (4π λg).
    """
    if distance < (min_distance := (first.outer_diameter + second.outer_diameter) / 2) * (1 - 1e-9):
        message = tr("Must be at least {least:g} mm, or the two pipes overlap.", least=1000 * min_distance)
        raise build_input_error("centre_distance_mm", message)
    # R12 assumes a temperature gradient around each pipe, which a bare pipe cannot have. At close spacing the error is
    # 50 %.
    if (
        distance < 2.5 * min_distance
        and 2 * math.pi * ground.conductivity * min(first.resistance, second.resistance) < 1
    ):
        message = tr(
            "For pipes with next to no insulation, the formula holds from {least:.0f} mm.", least=2500 * min_distance
        )
        raise build_input_error("centre_distance_mm", message)
    r1, r2 = (wall.resistance + ground.compute_resistance(wall.outer_diameter) for wall in (first, second))
    r12 = math.log1p((2 * ground.effective_depth / distance) ** 2) / (4 * math.pi * ground.conductivity)
    if r12 >= min(r1, r2):
        raise build_input_error(
            "depth_m", tr("The formula does not hold for pipes this close to the surface and each other.")
        )
    determinant = r1 * r2 - r12**2
    return Conductance(r2 / determinant, r1 / determinant, r12 / determinant)


def compute_buried_twin(pipe: float, casing: float, distance: float, insulation: float, ground: Ground) -> Conductance:
    """Return the conductance of two equal pipes in one round insulation, by Wallentén's first-order multipole method.

    Args:
        pipe: The outer diameter of each pipe, in m.
        casing: The outer diameter of the insulation, in m.
        distance: The distance between the pipes' centres, in m.
        insulation: The insulation's conductivity, in W/(m K).
    """
    r, c, d, depth = pipe / 2, casing / 2, distance / 2, ground.effective_depth
    if d <= r:
        message = tr("Must be more than {least:g} mm, or the two pipes touch.", least=1000 * pipe)
        raise build_input_error("centre_distance_mm", message)
    if d + r >= c:
        message = tr(
            "Must be more than {least:g} mm, centre_distance_mm plus pipe_od_mm, to hold both pipes.",
            least=2000 * (d + r),
        )
        raise build_input_error("insulation_od_mm", message)
    if insulation >= ground.conductivity:
        raise build_input_error("insulation_w_mk", tr("Must be less than the soil's conductivity."))
    ground.require_cover(casing)
    sigma = (insulation - ground.conductivity) / (insulation + ground.conductivity)
    gamma = 2 * (1 - sigma**2) / (1 - sigma * (c / (2 * depth)) ** 2)
    k, radius_ratio = c**4 - d**4, r / (2 * d)
    symmetric = (
        2 * insulation / ground.conductivity * math.log(2 * depth / c)
        + math.log(c**2 / (2 * d * r))
        + sigma * math.log(c**4 / k)
        - (radius_ratio - 2 * sigma * r * d**3 / k) ** 2 / (1 + radius_ratio**2 + sigma * (2 * r * c**2 * d / k) ** 2)
    )
    antisymmetric = (
        math.log(2 * d / r)
        + sigma * math.log((c**2 + d**2) / (c**2 - d**2))
        - gamma * (d / (2 * depth)) ** 2
        - (radius_ratio - gamma * d * r / (4 * depth**2) + 2 * sigma * r * c**2 * d / k) ** 2
        / (1 - radius_ratio**2 - gamma * r / (2 * depth) + 2 * sigma * r**2 * c**2 * (c**4 + d**4) / k**2)
    )
    if not 0 < antisymmetric < symmetric:
        message = tr("The first-order method does not hold for pipes this close to the casing or the surface.")
        raise build_input_error("centre_distance_mm", message)
    self_conductance = math.pi * insulation * (1 / symmetric + 1 / antisymmetric)
    return Conductance(self_conductance, self_conductance, math.pi * insulation * (1 / antisymmetric - 1 / symmetric))


def compute_wind_film(speed: float) -> float:
    """Return α = 11.6 + 7 √v in W/(m² K), for `speed` in m/s: the customary outdoor rule, radiation included."""
    return 11.6 + 7 * math.sqrt(speed)


def resolve_still_air_film(laying: str, film: float | None) -> float:
    """Return `film` if it is within the laying's range, or the range's midpoint if it is None. In W/(m² K)."""
    minimum, maximum = _STILL_AIR_FILM_RANGES[laying]
    if film is not None and not minimum <= film <= maximum:
        message = tr("Must be from {lowest:g} to {highest:g} in this laying.", lowest=minimum, highest=maximum)
        raise build_input_error("air_w_m2k", message)
    return film or (minimum + maximum) / 2


def compute_in_air(walls: list[Wall], film: float) -> Conductance:
    """Return the conductance of thermally independent pipes in air: q = θ / (R + 1 / (α π D))."""
    return Conductance(*(1 / wall.compute_resistance_to_air(film) for wall in walls))


def compute_in_duct(walls: list[Wall], film: float, duct: Duct, ground: Ground) -> tuple[Conductance, float]:
    """Return the conductance of pipes in a duct, and the resistance from the duct's air to the ground.

    The air temperature is that at which the pipes' losses equal the duct's loss.
    """
    diameters = [wall.outer_diameter for wall in walls]
    if max(diameters) > min(duct.width, duct.height) or sum(diameters) > max(duct.width, duct.height):
        key = "duct_height_mm" if max(diameters) > duct.height else "duct_width_mm"
        raise build_input_error(key, tr("The pipes do not fit into the duct."))
    ground.require_cover(duct.height + 2 * duct.wall.thickness)
    half_perimeter = duct.width + duct.height
    shell = Wall(
        _EQUIVALENT_DIAMETER_FACTOR * half_perimeter,
        (Layer(2 * _EQUIVALENT_DIAMETER_FACTOR * duct.wall.thickness, duct.wall.conductivity),),
    )
    if ground.depth <= 0.6 * shell.outer_diameter:
        message = tr(
            "The formula needs a duct of this size to lie deeper than {least:.2f} m.", least=0.6 * shell.outer_diameter
        )
        raise build_input_error("depth_m", message)
    duct_resistance = (
        1 / (film * 2 * half_perimeter) + shell.resistance + ground.compute_resistance(shell.outer_diameter)
    )
    uncoupled = compute_in_air(walls, film)
    first, second, total_conductance = (
        uncoupled.supply,
        uncoupled.return_pipe,
        uncoupled.supply + uncoupled.return_pipe + 1 / duct_resistance,
    )
    return Conductance(
        first - first**2 / total_conductance, second - second**2 / total_conductance, first * second / total_conductance
    ), duct_resistance


@dataclass(frozen=True)
class Pipeline:
    """A supply pipe and an optional return pipe, with their inlet temperatures."""

    conductance: Conductance
    ambient_c: float
    supply_c: float
    return_c: float | None = None

    @property
    def excess(self) -> tuple[float, float]:
        return self.supply_c - self.ambient_c, 0.0 if self.return_c is None else self.return_c - self.ambient_c

    @property
    def losses(self) -> tuple[float, float]:
        """The heat losses of the supply and the return, in W/m."""
        g, (first, second) = self.conductance, self.excess
        return g.supply * first - g.mutual * second, g.return_pipe * second - g.mutual * first

    def compute_capacity_rate(self, flow: float) -> float:
        """Return the heat capacity rate in W/K of supply water at `flow` in m³/s."""
        water = create_fluid("water", min(self.supply_c, 150))
        return flow * water.density * water.heat_capacity

    def compute_temperature_drops(self, length: float, flow: float) -> tuple[float, float]:
        """Return the temperature drops in K along the supply and along the counterflowing return.

        This is the exact solution of W dθ1/dx = −q1 and W dθ2/dx = q2: one mode decays from each end.
        """
        g, (first, second), length_per_rate = self.conductance, self.excess, length / self.compute_capacity_rate(flow)
        mean, skew = (g.supply + g.return_pipe) / 2, (g.supply - g.return_pipe) / 2
        root = math.sqrt(mean**2 - g.mutual**2)
        coupling = g.mutual / (mean + root)  # each mode's relative amplitude in the other pipe
        forward_decay, backward_decay = (
            math.exp(-(root + skew) * length_per_rate),
            math.exp(-max(root - skew, 0) * length_per_rate),
        )
        determinant = 1 - coupling**2 * forward_decay * backward_decay
        a, b = (
            (first - coupling * backward_decay * second) / determinant,
            (second - coupling * forward_decay * first) / determinant,
        )
        return first - (a * forward_decay + coupling * b), second - (coupling * a + b * backward_decay)
