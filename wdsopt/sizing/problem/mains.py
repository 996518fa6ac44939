"""What each option does to the carrying capacity between two nodes."""

from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.gradients import GradientLimit
from wdsopt.network.model import HeadLoss
from wdsopt.sizing.problem.space import DesignSpace

# For each formula: the exponent of flow in head loss, then those of diameter and roughness in the
# flow at a given loss. For Darcy-Weisbach these are fits to the turbulent range.
_EXPONENTS = {
    HeadLoss.HAZEN_WILLIAMS: (1.852, 2.63, 1.0),
    HeadLoss.DARCY_WEISBACH: (1.9, 2.66, -0.06),
    HeadLoss.CHEZY_MANNING: (2.0, 2.667, -1.0),
}


class Alternatives(NamedTuple):
    """Other options for each decision, usually two. The present one fills in for a missing one."""

    options: np.ndarray  # [moves, decisions]
    narrowing: np.ndarray  # [moves, mains]: present capacity over new
    quickening: np.ndarray  # [moves, mains]: new velocity over present, at the same flow


class Mains:
    """A main is a pipe that a decision sets, taken together with its twin if it may have one.

    Mains are in the order of their decisions.
    """

    def __init__(self, space: DesignSpace, gradient: GradientLimit | None = None) -> None:
        """With a `gradient` limit, velocities are scaled as `DesignEvaluator` scales them."""
        self.network = network = space.network
        links, choices, base_ids = network.links, space.choices, space.base.links.ids
        self.flow_power, diameter_power, roughness_power = _EXPONENTS[network.options.head_loss]
        members = np.concatenate(space.members).tolist()
        sizes = [len(group) for group in space.members]
        self.link = np.array([links.index[base_ids[member]] for member in members])
        self.decision = np.repeat(np.arange(len(sizes)), sizes)
        self._firsts = np.cumsum([0, *sizes[:-1]])
        #: The mains that may have a twin. `twins` and `twinned` are their two links.
        self.with_twin = np.flatnonzero([member in space.twin_ids for member in members])
        twin_ids = [space.twin_ids[members[main]] for main in self.with_twin]
        self.twins = np.array([links.index[twin] for twin in twin_ids], dtype=int)
        self.twinned = self.link[self.with_twin]

        width = choices.diameter_m.shape[1]
        diameter_m = np.repeat(links.diameter_m[:, None], width, axis=1)
        roughness = np.repeat(links.roughness[:, None], width, axis=1)
        diameter_m[choices.links], roughness[choices.links] = choices.diameter_m, choices.roughness
        #: [links, options]: a diameter of 0 leaves the pipe out.
        self.diameter_m, self.roughness = diameter_m, roughness
        capacity = diameter_m**diameter_power * np.maximum(roughness, 1e-9) ** roughness_power
        velocity = capacity / np.maximum(np.pi / 4 * diameter_m**2, 1e-12)
        if gradient:
            velocity[choices.links] *= gradient.velocity_scale(choices)
        capacity[self.twinned] += capacity[self.twins]
        velocity[self.twinned] = np.maximum(velocity[self.twinned], velocity[self.twins])
        #: [mains, options]: in proportion to the flow at a given loss.
        self.capacity = capacity[self.link]
        #: [mains, options]: the velocity in its faster pipe, for each m³/s that a main carries.
        self.velocity_per_flow = velocity[self.link] / self.capacity
        area_m2 = np.pi / 4 * links.diameter_m**2
        self._fixed_velocity_per_flow = 1 / np.where(area_m2 > 0, area_m2, np.inf)
        self._rows = np.arange(len(self.link))

    @property
    def largest_carries_most(self) -> bool:
        """Whether the last option always has the most capacity. With mixed materials it may not."""
        return bool((self.capacity[:, -1] >= self.capacity.max(axis=1)).all())

    def moves(self, design: np.ndarray, options: np.ndarray) -> Alternatives:
        now, then = (self._rows, design[self.decision]), (self._rows, options[:, self.decision])
        velocity = self.velocity_per_flow
        return Alternatives(
            options, self.capacity[now] / self.capacity[then], velocity[then] / velocity[now]
        )

    def link_velocity_per_flow(self, design: np.ndarray) -> np.ndarray:
        ratios = self._fixed_velocity_per_flow.copy()
        ratios[self.link] = self.velocity_per_flow[self._rows, design[self.decision]]
        return ratios

    def merged(self, flow_m3s: np.ndarray) -> np.ndarray:
        """[steps, links], with each twin's flow moved to the pipe beside it."""
        flow_m3s = flow_m3s.copy()
        flow_m3s[:, self.twinned] += flow_m3s[:, self.twins]
        flow_m3s[:, self.twins] = 0
        return flow_m3s

    def by_decision(self, values: np.ndarray, combine: np.ufunc = np.add) -> np.ndarray:
        """Combine the last axis, which is over mains."""
        if len(self._firsts) == len(self.link):
            return values
        return combine.reduceat(values, self._firsts, axis=-1)
