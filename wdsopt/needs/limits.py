"""The pressure and velocity limits of a design, and its loading cases."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import ReprEnum

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.gradients import GradientLimit
from wdsopt.network.connectivity import never_supplied
from wdsopt.network.model import Network
from wdsopt.options import Choice, Number, option, validate
from wdsopt.units import Quantity

#: What a network without limits of its own starts with.
USUAL_MIN_PRESSURE_M = 20.0


class Allowance(float, ReprEnum):
    """A default that equals 0, but can be told apart from a 0 that the user gave."""

    UNSET = 0.0


@dataclass(frozen=True)
class Limits:
    """Limits on pressure, velocity and head loss: general values, and overrides by id.

    Pressures are in metres of water. Velocity and gradient limits apply to pipes, in either
    direction of flow.

    Parameters
    ----------
    min_pressure_m
        The minimum pressure at junctions.
    max_pressure_m
        The maximum pressure. With None there is none, except that a design in a pumped network
        may not raise pressures far above today's.
    min_velocity_ms
        The minimum velocity, in m/s; None for no limit.
    max_velocity_ms
        The maximum velocity, in m/s; None for no limit.
    node_min_pressure_m
        Minimum pressures by junction id.
    node_max_pressure_m
        Maximum pressures by junction id.
    pipe_min_velocity_ms
        Minimum velocities by pipe id.
    pipe_max_velocity_ms
        Maximum velocities by pipe id.
    max_gradient
        The maximum friction loss, in metres per metre of pipe; None for no limit.
    pipe_max_gradient
        Maximum gradients by pipe id.
    demand_nodes_only
        Whether the general pressure limits apply only at junctions with demand. None means that
        they do if the model has pumps, whose suction sides are low by design.
    tank_allowance_m
        How much lower than today a tank may end the simulated period. If it is not given, tanks
        must not run empty and must end as high as today, or refill as they do today where the
        model has level controls.
    eased_junctions
        Ids of the junctions whose limits were eased to today's pressures. Tank cycles drift apart
        over many days, so beyond the simulated period they may be 0.5 m worse than today.
    eased_pipes
        Likewise for pipes, whose limits then apply in the simulated period alone.
    notes
        What was assumed on reading.

    Raises
    ------
    InputError
        If a general value is not finite, or is out of range.
    """

    min_pressure_m: float = option(
        Number(Quantity.PRESSURE),
        "--min-pressure",
        "Min pressure",
        "The least pressure that a junction may have.",
        default=0.0,
    )
    max_pressure_m: float | None = option(
        Number(Quantity.PRESSURE),
        "--max-pressure",
        "Max pressure",
        "The most pressure that a junction may have.",
        default=None,
        empty="none",
    )
    min_velocity_ms: float | None = option(
        Number(Quantity.VELOCITY, least=0),
        "--min-velocity",
        "Min velocity",
        "The least velocity in any open pipe, in either direction.",
        default=None,
        empty="none",
    )
    max_velocity_ms: float | None = option(
        Number(Quantity.VELOCITY, above=0),
        "--max-velocity",
        "Max velocity",
        "The most velocity in any pipe, in either direction.",
        default=None,
        empty="none",
    )
    _: KW_ONLY
    node_min_pressure_m: Mapping[str, float] = field(default_factory=dict)
    node_max_pressure_m: Mapping[str, float] = field(default_factory=dict)
    pipe_min_velocity_ms: Mapping[str, float] = field(default_factory=dict)
    pipe_max_velocity_ms: Mapping[str, float] = field(default_factory=dict)
    max_gradient: float | None = option(
        Number(Quantity.GRADIENT, above=0),
        "--max-gradient",
        "Max gradient",
        "The most head that a pipe may lose for its length.",
        default=None,
        empty="none",
    )
    pipe_max_gradient: Mapping[str, float] = field(default_factory=dict)
    demand_nodes_only: bool | None = option(
        Choice({True: "Demand junctions", False: "All junctions"}),
        "--demand-nodes-only/--all-nodes",
        "Judge pressure at",
        "Junctions with demand, or all junctions. By default only those with demand if the "
        "network has pumps.",
        default=None,
        empty="Automatic",
    )
    tank_allowance_m: float = option(
        Number(Quantity.LENGTH, least=0),
        "--tank-allowance",
        "Tanks may end lower by",
        "How far below its final level without the works a tank may end the period. By default "
        "tanks on level controls must refill, and others must end no lower.",
        default=Allowance.UNSET,
        empty="they must refill",
    )
    eased_junctions: tuple[str, ...] = ()
    eased_pipes: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.tank_allowance_m is None:
            object.__setattr__(self, "tank_allowance_m", Allowance.UNSET)
        validate(self)

    @property
    def has_tank_allowance(self) -> bool:
        """Whether `tank_allowance_m` was given, even as 0."""
        return self.tank_allowance_m is not Allowance.UNSET

    def spared_junctions(self, network: Network) -> np.ndarray:
        """For each junction, whether having no demand exempts it from the general limits."""
        only = bool(network.pumps) if self.demand_nodes_only is None else self.demand_nodes_only
        return ~network.has_demand & only

    def judged_junctions(self, network: Network) -> np.ndarray:
        """For each junction, whether the general pressure limits apply to it."""
        return ~self.spared_junctions(network) & ~never_supplied(network)

    def pressures_m(self, network: Network) -> tuple[np.ndarray, np.ndarray]:
        """Each junction's minimum and maximum pressure, as two arrays; infinite for no limit."""
        judged, nodes = ~self.spared_junctions(network), network.nodes
        low = np.where(judged, self.min_pressure_m, -np.inf)
        high = np.where(judged, _or(self.max_pressure_m, math.inf), np.inf)
        for bounds, by_id in ((low, self.node_min_pressure_m), (high, self.node_max_pressure_m)):
            bounds[nodes.find_junctions(by_id, "Pressure limits")] = list(by_id.values())
        _require_order(low, high, "pressure", "junction", nodes.ids)
        dry = never_supplied(network)
        low[dry], high[dry] = -np.inf, np.inf
        return low, high

    def velocities_ms(self, network: Network) -> tuple[np.ndarray, np.ndarray]:
        """Each link's minimum and maximum velocity in m/s, as two arrays; infinite for no limit."""
        links = network.links
        low = np.where(links.is_pipe, _or(self.min_velocity_ms, 0), -np.inf)
        high = np.where(links.is_pipe, _or(self.max_velocity_ms, math.inf), np.inf)
        for bounds, by_id in ((low, self.pipe_min_velocity_ms), (high, self.pipe_max_velocity_ms)):
            bounds[links.find_pipes(by_id, "Velocity limits")] = list(by_id.values())
        low[low <= 0] = -np.inf
        _require_order(np.maximum(low, 0), high, "velocity", "pipe", links.ids)
        return low, high

    def gradient_limit(self, network: Network) -> GradientLimit | None:
        """Each link's maximum head-loss gradient, or None if no gradient is limited."""
        if self.max_gradient is None and not self.pipe_max_gradient:
            return None
        links, by_id = network.links, self.pipe_max_gradient
        most = np.where(links.is_pipe, _or(self.max_gradient, math.inf), np.inf)
        most[links.find_pipes(by_id, "Gradient limits")] = list(by_id.values())
        return GradientLimit(network, most, self.velocities_ms(network)[1])


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _require_order(
    low: np.ndarray, high: np.ndarray, measure: str, noun: str, ids: tuple[str, ...]
) -> None:
    is_crossed = ~(low <= high)
    if not is_crossed.any():
        return
    is_general = is_crossed.sum() > 1 and (is_crossed == np.isfinite(high)).all()
    place = "" if is_general else f" at {noun} {ids[is_crossed.argmax()]}"
    raise InputError(f"The minimum {measure}{place} is above its maximum. Correct one of them.")


@dataclass(frozen=True)
class LoadingCase:
    """An extra loading to design for, such as a peak hour or a fire, at the time of peak demand.

    Only minimum pressures are checked under it.

    Parameters
    ----------
    name
        Its name in results. Each case of a problem needs its own.
    demand_factor
        A factor on all demands, but not on the fire flows.
    fire_flows_m3s
        Extra flows by junction id, all drawn at once.
    min_pressure_m
        The minimum pressure in this case; None keeps the problem's. With fire flows it applies at
        the hydrants, and elsewhere only where it is below the usual minimum.
    node_min_pressure_m
        Minimum pressures by junction id, which override all others.

    Raises
    ------
    InputError
        If the name is blank, the factor or a flow is not above 0, or a general value is not finite.
    """

    name: str
    demand_factor: float = 1.0
    fire_flows_m3s: Mapping[str, float] = field(default_factory=dict)
    min_pressure_m: float | None = None
    node_min_pressure_m: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise InputError("A loading case needs a name.")
        if not 0 < self.demand_factor < math.inf:
            raise InputError(f"{self.name}: the demand factor must be a number above 0.")
        if not math.isfinite(_or(self.min_pressure_m, 0)):
            raise InputError(f"{self.name}: the minimum pressure must be a number.")
        for junction, flow_m3s in self.fire_flows_m3s.items():
            if not 0 < flow_m3s < math.inf:
                raise InputError(f"{self.name}: the fire flow at {junction} must be above 0.")

    def pressures_m(self, network: Network, limits: Limits) -> np.ndarray:
        """Each junction's minimum pressure in this case, given the usual `limits`."""
        low, own = limits.pressures_m(network)[0], self.min_pressure_m
        hydrants = network.nodes.find_junctions(self.fire_flows_m3s, self.name)
        low[hydrants[np.isinf(low[hydrants])]] = limits.min_pressure_m
        if own is not None:
            # A junction that is excused from the usual minimum stays excused.
            raised = (low >= limits.min_pressure_m) & (not len(hydrants))
            low = np.where(raised, own, np.minimum(low, own))
            low[hydrants] = own
        by_id = self.node_min_pressure_m
        low[network.nodes.find_junctions(by_id, self.name)] = list(by_id.values())
        return low
