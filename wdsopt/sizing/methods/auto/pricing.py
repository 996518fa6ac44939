"""A first design for a network of any size, by putting a price on head (a Lagrangian heuristic).

Each junction bids for head, the more the nearer it is to its minimum. The adjoint of the loop
equations turns the bids into the price of a metre lost in each pipe, and each pipe then takes the
size that is cheapest with its loss paid for. The lanes try sixteen levels of price at once.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.loopflow.model import LoopModel
from wdsopt.hydraulics.pipe_laws import FLOW_EXPONENT
from wdsopt.sizing.methods.auto.island import Island
from wdsopt.sizing.problem.space import DesignSpace

# What the share of pipes that move, and the spread of the lanes' prices, settle down to.
_MOVING_SHARE, _PRICE_SPREAD, _SETTLING_TURNS = 0.15, 0.25, 12
_PENALTY = 1.5  # for a metre short, in prices of a metre
_BID_DECAY, _LEAST_BIDS = 2.0, 0.005


class PricedNetwork:
    """The pipes that decisions change, each together with the twin that may be laid beside it."""

    def __init__(self, model: LoopModel, space: DesignSpace) -> None:
        index, ids = space.network.links.index, space.base.links.ids
        decision = np.array([d for d, members in enumerate(space.members) for _ in members])
        members = [link for members in space.members for link in members]
        pairs = [(street, index[ids[link]]) for street, link in enumerate(members)]
        pairs += [
            (street, index[space.twin_ids[link]])
            for street, link in enumerate(members)
            if link in space.twin_ids
        ]
        streets, links = np.array(pairs).T
        slots = model.slot_of[links]
        #: [streets, slots]: adds up flows from a street's start to its end.
        self.along = csr_array(
            (model.direction[slots], (streets, slots)), (len(members), len(model.links))
        )
        self.pipes, self._model = abs(self.along), model
        options = space.option_cost.shape[1]
        diameter_m = np.tile(space.network.links.diameter_m[:, None], options)
        diameter_m[space.choices.links] = space.choices.diameter_m
        area_m2 = np.pi / 4 * diameter_m**2
        top_speed = model.bounds.velocity[:, slots[: len(members)], 1]
        #: [conditions, streets, options]: the most that each may carry.
        self.capacity_m3s = top_speed[..., None] * (self.pipes @ area_m2[model.links])
        self.by_decision = csr_array((np.ones(len(members)), (decision, np.arange(len(members)))))

    def losses_m(self, flows_m3s: np.ndarray) -> np.ndarray:
        """[streets, options], for a positive flow in each street."""
        alone = abs(self._model.option_losses(flows_m3s @ self.pipes + 1e-9)[0])
        return (self.pipes @ alone ** (-1 / FLOW_EXPONENT)) ** -FLOW_EXPONENT


def price_designs(island: Island, streets: PricedNetwork) -> Iterator[None]:
    """From the island's first chain, solving one batch before each yield."""
    model, rng, chains = island.model, island.rng, island.chains
    lowest_m = model.bounds.head[..., 0]
    limited = np.isfinite(lowest_m)
    bids, lane, turn = limited / max(limited.sum(), 1), 0, 0
    margin_m = _margins_m(island, lane)
    range_m = max(float(np.median(margin_m[limited])) if limited.any() else 0.0, 1.0)
    price = 0.1 * (chains.cost[lane] + island.step_cost()) / range_m
    while True:
        unrest = _SETTLING_TURNS / (_SETTLING_TURNS + turn)
        levels = price * np.exp(np.linspace(-1, 1, WIDTH) * (_PRICE_SPREAD + 2 * unrest))
        tolls = _tolls(island, streets, lane, bids)
        # Flows shift as sizes do, so only some of the pipes follow their price at a time.
        moving = np.flatnonzero(rng.random(len(tolls)) < _MOVING_SHARE + unrest)
        totals = island.moves.option_cost[moving] + levels[:, None, None] * tolls[moving]
        designs = np.tile(chains.design[lane], (WIDTH, 1))
        designs[:, moving] = totals.argmin(axis=2)
        island.settle(designs)
        yield
        lane = int(np.argmin(chains.cost + _PENALTY * price * chains.excess))
        if not np.isfinite(chains.excess[lane]):
            return
        price, turn = levels[lane], turn + 1
        if limited.any():
            margin_m = _margins_m(island, lane)
            spare = np.minimum((margin_m - margin_m.min()) / range_m, 0.5)
            bids = bids * np.exp(-_BID_DECAY * spare)
            bids = bids / bids.sum() + _LEAST_BIDS * limited / limited.sum()


def _margins_m(island: Island, lane: int) -> np.ndarray:
    lowest_m = island.model.bounds.head[..., 0]
    return island.work.head[:, lane].reshape(len(lowest_m), -1)[:, : lowest_m.shape[1]] - lowest_m


def _tolls(island: Island, streets: PricedNetwork, lane: int, bids: np.ndarray) -> np.ndarray:
    """[decisions, options]: the head that each option takes from the bidders, at today's flows."""
    model, design = island.model, island.chains.design[lane]
    option = np.zeros(len(model.links), dtype=int)
    option[model.slot_of[model.choices.links]] = design[model.choices.decision]
    tolls = np.zeros(streets.capacity_m3s.shape[1:])
    for condition, flows in enumerate(island.work.flow[:, lane].reshape(len(bids), -1)):
        gradient = model.option_losses(flows)[1][np.arange(len(option)), option]
        weights = streets.along @ _adjoint(model, gradient, bids[condition])
        carried = streets.along @ flows
        tolls += np.maximum(weights * np.sign(carried), 0)[:, None] * streets.losses_m(abs(carried))
        tolls += np.maximum(abs(carried)[:, None] / streets.capacity_m3s[condition] - 1, 0)
    return streets.by_decision @ tolls


def _adjoint(model: LoopModel, gradient: np.ndarray, bids: np.ndarray) -> np.ndarray:
    """The flows of the linearised network with the bids for its demands."""
    loops, routed = model.incidence, model.basis.tree_flows(bids)[model.links] * model.direction
    if not loops.shape[1]:
        return routed
    jacobian = csc_array(loops.T @ diags_array(gradient + 1e-6) @ loops)
    factor = splu(jacobian, "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return routed - loops @ factor.solve(((gradient + 1e-6) * routed) @ loops)
