"""A Lagrangian heuristic that gives a first design for a network of any size, by pricing head.

Each junction has a multiplier, which is larger the nearer it is to its minimum head. The adjoint of
the loop equations turns these into the price of a metre lost in each pipe. Each pipe then takes the
size with the least cost plus priced loss. A batch tries sixteen price levels at once.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.loopflow.model import LoopModel
from wdsopt.hydraulics.pipe_laws import FLOW_EXPONENT
from wdsopt.sizing.methods.auto.island import Island
from wdsopt.sizing.problem.mains import Mains
from wdsopt.sizing.problem.space import DesignSpace

# The share of pipes that are resized, and the spread of a batch's prices, decay to these values.
_MOVING_SHARE, _PRICE_SPREAD, _DECAY_ITERATIONS = 0.15, 0.25, 12
_PENALTY = 1.5  # for a metre of violation, as a multiple of the price of head
_MULTIPLIER_DECAY, _MULTIPLIER_FLOOR = 2.0, 0.005


class PricedNetwork:
    """The `Mains`, in terms of the loop-flow solver's slots."""

    def __init__(self, model: LoopModel, space: DesignSpace) -> None:
        mains = Mains(space)
        count = len(mains.link)
        rows = np.append(np.arange(count), mains.with_twin)
        slots = model.slot_of[np.append(mains.link, mains.twins)]
        #: [mains, slots]: adds up flows from a main's start to its end.
        self.along = csr_array((model.direction[slots], (rows, slots)), (count, len(model.links)))
        self.pipes, self._model = abs(self.along), model
        area_m2 = np.pi / 4 * mains.diameter_m**2
        max_velocity_ms = model.bounds.velocity[:, slots[:count], 1]
        #: [conditions, mains, options]: the largest flow within the velocity limit.
        self.capacity_m3s = max_velocity_ms[..., None] * (self.pipes @ area_m2[model.links])
        self.by_decision = csr_array((np.ones(count), (mains.decision, np.arange(count))))

    def losses_m(self, flows_m3s: np.ndarray) -> np.ndarray:
        """[mains, options]: the head loss, given a positive flow in each main."""
        alone = abs(self._model.option_losses(flows_m3s @ self.pipes + 1e-9)[0])
        return (self.pipes @ alone ** (-1 / FLOW_EXPONENT)) ** -FLOW_EXPONENT


def price_designs(island: Island, mains: PricedNetwork) -> Iterator[None]:
    """Iterate from the island's first chain, yielding after each batch."""
    model, rng, chains = island.model, island.rng, island.chains
    lowest_m = model.bounds.head[..., 0]
    limited = np.isfinite(lowest_m)
    multipliers, lane, iteration = limited / max(limited.sum(), 1), 0, 0
    margin_m = _margins_m(island, lane)
    range_m = max(float(np.median(margin_m[limited])) if limited.any() else 0.0, 1.0)
    price = 0.1 * (chains.cost[lane] + island.step_cost()) / range_m
    while True:
        exploration = _DECAY_ITERATIONS / (_DECAY_ITERATIONS + iteration)
        levels = price * np.exp(np.linspace(-1, 1, WIDTH) * (_PRICE_SPREAD + 2 * exploration))
        losses = _weighted_losses(island, mains, lane, multipliers)
        # Flows shift as sizes do, so only some of the pipes follow their price at a time.
        moving = np.flatnonzero(rng.random(len(losses)) < _MOVING_SHARE + exploration)
        totals = island.moves.option_cost[moving] + levels[:, None, None] * losses[moving]
        designs = np.tile(chains.design[lane], (WIDTH, 1))
        designs[:, moving] = totals.argmin(axis=2)
        island.restart(designs)
        yield
        lane = int(np.argmin(chains.cost + _PENALTY * price * chains.excess))
        if not np.isfinite(chains.excess[lane]):
            return
        price, iteration = levels[lane], iteration + 1
        if limited.any():
            margin_m = _margins_m(island, lane)
            spare = np.minimum((margin_m - margin_m.min()) / range_m, 0.5)
            multipliers = multipliers * np.exp(-_MULTIPLIER_DECAY * spare)
            multipliers = (
                multipliers / multipliers.sum() + _MULTIPLIER_FLOOR * limited / limited.sum()
            )


def _margins_m(island: Island, lane: int) -> np.ndarray:
    lowest_m = island.model.bounds.head[..., 0]
    return island.work.head[:, lane].reshape(len(lowest_m), -1)[:, : lowest_m.shape[1]] - lowest_m


def _weighted_losses(
    island: Island, mains: PricedNetwork, lane: int, multipliers: np.ndarray
) -> np.ndarray:
    """[decisions, options]: each option's head loss at the present flows, weighted by its price."""
    model, design = island.model, island.chains.design[lane]
    option = np.zeros(len(model.links), dtype=int)
    option[model.slot_of[model.choices.links]] = design[model.choices.decision]
    losses = np.zeros(mains.capacity_m3s.shape[1:])
    for condition, flows in enumerate(island.work.flow[:, lane].reshape(len(multipliers), -1)):
        gradient = model.option_losses(flows)[1][np.arange(len(option)), option]
        weights = mains.along @ _adjoint(model, gradient, multipliers[condition])
        carried = mains.along @ flows
        losses += np.maximum(weights * np.sign(carried), 0)[:, None] * mains.losses_m(abs(carried))
        losses += np.maximum(abs(carried)[:, None] / mains.capacity_m3s[condition] - 1, 0)
    return mains.by_decision @ losses


def _adjoint(model: LoopModel, gradient: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """Solve the linearised network for its flows, with the multipliers as demands."""
    loops, routed = (
        model.incidence,
        model.basis.tree_flows(multipliers)[model.links] * model.direction,
    )
    if not loops.shape[1]:
        return routed
    jacobian = csc_array(loops.T @ diags_array(gradient + 1e-6) @ loops)
    factor = splu(jacobian, "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return routed - loops @ factor.solve(((gradient + 1e-6) * routed) @ loops)
