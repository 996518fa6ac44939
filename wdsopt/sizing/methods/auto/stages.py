"""The default search on the loop-flow solver: a good start, then annealing. See docs/solver.md."""

import math
from functools import partial

import numpy as np

from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.loopflow.model import LoopModel
from wdsopt.search.discrete import Archive
from wdsopt.search.run import Run
from wdsopt.sizing.methods.auto.crossover import cross_over
from wdsopt.sizing.methods.auto.exchange import Exchange
from wdsopt.sizing.methods.auto.island import Island
from wdsopt.sizing.methods.auto.island_pool import IslandPool
from wdsopt.sizing.methods.auto.lagrangian import PricedNetwork, price_designs
from wdsopt.sizing.methods.auto.split_search import SplitSearch, suits_split_pipes
from wdsopt.sizing.methods.objective import SizingObjective

# Temperatures, in step costs (see `Island.step_cost`). A hot chain loses its starting design.
_HOT, _WARM, _POLISH, _COLD = 2.0, 0.09, 0.04, 0.012
# An island's evaluations, over the square of the number of decisions.
_EFFORT_FOR_HOT_START = 10
_LONGEST_COOLING, _LONGEST_WARM_COOLING = 1000, 5

_REPLACEMENTS = 100  # of the worst chain, in each cooling
_LEAST_TEMPERATURES = 50  # in each cooling
_LEAST_EFFORT_FOR_CROSSOVER = 30_000
_LEAST_EFFORT_TO_ANNEAL_ALONE = 3000
_POLISHING_SHARE = 0.05
_PRICINGS_BEFORE_PROGRAMMES = 30
_SLICE_S_PER_PIPE = 1e-5  # about what the linear programmes take between yields
_LEAST_SLICES = 150
_EXCHANGE_S = 4.0  # about what an integer programme takes
_MOST_DECISIONS_TO_EXCHANGE = 1000
_EXCHANGES_IN_A_ROW = 3
_REPAIR_STEPS = 15  # per decision, after each exchange


def staged_search(model: LoopModel, objective: SizingObjective, run: Run) -> Archive:
    with run.off_the_clock("Compiling the search"):
        pool = IslandPool(model, objective, run)
        pool.islands[0].compile()
    largest = objective.space.largest_design[None]
    if not pool.steps_left:
        return objective.largest_alone(run)
    pool.round("Starting", lambda island: island.restart(largest))
    _search(pool)
    pool.report("Polishing")
    return pool.archive


def _search(pool: IslandPool) -> None:
    squared, end = pool.decisions**2, 1 - _POLISHING_SHARE
    relative_effort = pool.effort / (_EFFORT_FOR_HOT_START * squared)
    hot, steps = (
        max(_HOT * min(relative_effort, 1.0) ** 0.75, _COLD),
        _LONGEST_COOLING * squared / WIDTH,
    )
    # Programmes are not evaluations, so a budget of those is converted to a time to bound them.
    slices = int(2 * pool.seconds / (_SLICE_S_PER_PIPE * len(pool.model.links)))
    if slices >= _LEAST_SLICES and suits_split_pipes(pool.model, pool.decisions):
        _price(pool, _PRICINGS_BEFORE_PROGRAMMES, until=0.2)
        if _split(pool, slices):
            hot, steps = min(hot, _WARM), _LONGEST_WARM_COOLING * squared / WIDTH
        exchanges = int(0.6 * pool.seconds / _EXCHANGE_S)
        if exchanges >= _EXCHANGES_IN_A_ROW and pool.decisions <= _MOST_DECISIONS_TO_EXCHANGE:
            _anneal(pool, hot, steps, until=pool.run.fraction + 0.25)
            _exchange(pool, exchanges)
    elif relative_effort < 1 or pool.effort < _LEAST_EFFORT_TO_ANNEAL_ALONE:
        _price(pool, pool.decisions, until=0.5 if hot > _COLD else 0.85)
    _anneal(pool, hot, steps, until=end)
    if pool.steps_left:
        pool.round("Polishing", lambda island: island.restart(pool.archive.best.design))
    while pool.steps_left:
        _cool(pool, "Polishing", min(hot, _POLISH), steps, until=1.0)


def _price(pool: IslandPool, iterations: int, until: float) -> None:
    mains = PricedNetwork(pool.model, pool.space)
    searches = {island: price_designs(island, mains) for island in pool.islands}
    for _ in range(iterations):
        if pool.steps_left < 2 or pool.run.fraction > until:
            break
        pool.round("Pricing head", lambda island: next(searches[island], None))
    if pool.steps_left:
        pool.round("Pricing head", lambda island: island.restart(island.chains.best_design))


def _split(pool: IslandPool, slices: int) -> bool:
    """Search split-pipe designs. Return whether the chains now start from a rounded one."""
    status = "Solving linear programmes"
    searches = {island: SplitSearch(island) for island in pool.islands}
    for _ in range(slices):
        has_stalled = all(search.has_stalled for search in searches.values())
        if has_stalled or pool.steps_left < 2 or pool.run.fraction > 0.6:
            break
        pool.round(status, lambda island: searches[island].advance())
    best = min(searches.values(), key=lambda search: search.cost)
    is_better = best.cost < pool.archive.best.cost
    if pool.steps_left:
        designs = best.rounded() if is_better else pool.archive.best.design
        pool.round(status, lambda island: island.restart(designs))
    return is_better


def _anneal(pool: IslandPool, hot: float, most_steps: float, until: float) -> None:
    while pool.steps_left and pool.run.fraction < until - _POLISHING_SHARE:
        _cool(pool, "Annealing", hot, most_steps, until)
        if pool.effort >= _LEAST_EFFORT_FOR_CROSSOVER:
            crossovers = {
                island: cross_over(island, pool.archive.best.design) for island in pool.islands
            }
            pool.run_to_end("Annealing", crossovers)


def _exchange(pool: IslandPool, count: int) -> None:
    """Run `count` exchanges, each from the last one's answer, with cold annealing as repair."""
    status, run, end = "Exchanging sizes", pool.run, 1 - _POLISHING_SHARE
    designs: dict[Island, np.ndarray] = {}
    exchanges: dict[Island, Exchange] = {}

    def solve(island: Island) -> np.ndarray:
        return exchanges[island].solve(lambda: run.is_stopped or run.fraction > end)

    for number in range(count):
        if number % _EXCHANGES_IN_A_ROW == 0:
            designs.update(dict.fromkeys(pool.islands, pool.archive.best.design))
        exchanges.update({island: Exchange(island, design) for island, design in designs.items()})
        pool.run_to_end(status, {island: each.measuring for island, each in exchanges.items()})
        if not pool.steps_left or run.fraction > end - _POLISHING_SHARE:
            return
        designs.update(pool.wait_for(status, solve))
        if not pool.steps_left:
            return
        pool.round(status, lambda island: island.restart(designs[island]))
        _cool(pool, status, _COLD, _REPAIR_STEPS * pool.decisions, until=1.0)


def _cool(pool: IslandPool, status: str, hot: float, most_steps: float, until: float) -> None:
    """Cool once, within `most_steps` and before the share `until` of the budget is spent."""
    run, began = pool.run, pool.run.fraction
    share = max(until - began, 1e-9)
    expected_steps = min(most_steps, pool.effort * share / WIDTH) + 1
    adaptation, replacement = (
        min(max(0.002, 30 / expected_steps), 0.1),
        _REPLACEMENTS / expected_steps,
    )
    for island in pool.islands:
        island.reheat()
    done = progress = 0.0
    while progress < 1 and pool.steps_left:
        steps = min(pool.steps_per_round, math.ceil(most_steps / _LEAST_TEMPERATURES))
        steps, heat = int(min(steps, pool.steps_left)), hot * (_COLD / hot) ** progress
        pool.round(
            status,
            partial(
                Island.anneal,
                steps=steps,
                heat=heat,
                adaptation=adaptation,
                replacement=replacement,
            ),
        )
        done += steps
        progress = max(done / most_steps, (run.fraction - began) / share)
