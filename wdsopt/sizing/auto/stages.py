"""The default search on the loop-flow solver: a good start, then annealing. See docs/solver.md."""

import math
from functools import partial

import numpy as np

from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.loopflow.model import LoopModel
from wdsopt.search.discrete import Archive
from wdsopt.search.run import Run
from wdsopt.sizing.auto.crew import Crew
from wdsopt.sizing.auto.exchange import Exchange
from wdsopt.sizing.auto.grafting import graft
from wdsopt.sizing.auto.island import Island
from wdsopt.sizing.auto.pricing import Streets, price_designs
from wdsopt.sizing.auto.split_search import SplitSearch, suits_split_pipes
from wdsopt.sizing.objective import SizingObjective

# Temperatures, in the typical cost of one size more. When hot, a chain forgets where it began.
_HOT, _WARM, _POLISH, _COLD = 2.0, 0.09, 0.04, 0.012
# An island's evaluations, over the square of the number of decisions.
_ENOUGH_FOR_HOT = 10
_LONGEST_COOLING, _LONGEST_WARM_COOLING = 1000, 5

_CULLS = 100  # in each cooling
_LEAST_TEMPERATURES = 50  # likewise
_LEAST_EFFORT_TO_GRAFT = 30_000
_LEAST_EFFORT_TO_ANNEAL_ALONE = 3000
_POLISHING_SHARE = 0.05
_PRICINGS_BEFORE_PROGRAMMES = 30
_BOUT_S_A_PIPE = 1e-5  # about what the linear programmes take between yields
_LEAST_BOUTS = 150
_EXCHANGE_S = 4.0  # about what an integer programme takes
_MOST_DECISIONS_TO_EXCHANGE = 1000
_EXCHANGES_IN_A_ROW = 3
_MENDING_STEPS = 15  # a decision, after each


def staged_search(model: LoopModel, objective: SizingObjective, run: Run) -> Archive:
    with run.off_the_clock("Compiling the search"):
        crew = Crew(model, objective, run)
        crew.islands[0].compile()
    largest = objective.space.largest_design[None]
    if not crew.steps_left:
        return objective.largest_alone(run)
    crew.round("Starting", lambda island: island.settle(largest))
    _search(crew)
    crew.report("Polishing")
    return crew.archive


def _search(crew: Crew) -> None:
    squared, end = crew.decisions**2, 1 - _POLISHING_SHARE
    ample = crew.effort / (_ENOUGH_FOR_HOT * squared)
    hot, steps = max(_HOT * min(ample, 1.0) ** 0.75, _COLD), _LONGEST_COOLING * squared / WIDTH
    # Programmes are not evaluations, so a budget of those bounds them by the time it stands for.
    bouts = int(2 * crew.seconds / (_BOUT_S_A_PIPE * len(crew.model.links)))
    if bouts >= _LEAST_BOUTS and suits_split_pipes(crew.model, crew.decisions):
        _price(crew, _PRICINGS_BEFORE_PROGRAMMES, until=0.2)
        if _split(crew, bouts):
            hot, steps = min(hot, _WARM), _LONGEST_WARM_COOLING * squared / WIDTH
        exchanges = int(0.6 * crew.seconds / _EXCHANGE_S)
        if exchanges >= _EXCHANGES_IN_A_ROW and crew.decisions <= _MOST_DECISIONS_TO_EXCHANGE:
            _anneal(crew, hot, steps, until=crew.run.fraction + 0.25)
            _exchange(crew, exchanges)
    elif ample < 1 or crew.effort < _LEAST_EFFORT_TO_ANNEAL_ALONE:
        _price(crew, crew.decisions, until=0.5 if hot > _COLD else 0.85)
    _anneal(crew, hot, steps, until=end)
    if crew.steps_left:
        crew.round("Polishing", lambda island: island.settle(crew.archive.best.design))
    while crew.steps_left:
        _cool(crew, "Polishing", min(hot, _POLISH), steps, until=1.0)


def _price(crew: Crew, turns: int, until: float) -> None:
    streets = Streets(crew.model, crew.space)
    searches = {island: price_designs(island, streets) for island in crew.islands}
    for _ in range(turns):
        if crew.steps_left < 2 or crew.run.fraction > until:
            break
        crew.round("Pricing head", lambda island: next(searches[island], None))
    if crew.steps_left:
        crew.round("Pricing head", lambda island: island.settle(island.chains.best_design))


def _split(crew: Crew, bouts: int) -> bool:
    """Whether the chains now start from a rounded split-pipe design."""
    status = "Solving linear programmes"
    searches = {island: SplitSearch(island) for island in crew.islands}
    for _ in range(bouts):
        is_stale = all(search.is_stale for search in searches.values())
        if is_stale or crew.steps_left < 2 or crew.run.fraction > 0.6:
            break
        crew.round(status, lambda island: searches[island].advance())
    best = min(searches.values(), key=lambda search: search.cost)
    is_better = best.cost < crew.archive.best.cost
    if crew.steps_left:
        designs = best.rounded() if is_better else crew.archive.best.design
        crew.round(status, lambda island: island.settle(designs))
    return is_better


def _anneal(crew: Crew, hot: float, most_steps: float, until: float) -> None:
    while crew.steps_left and crew.run.fraction < until - _POLISHING_SHARE:
        _cool(crew, "Annealing", hot, most_steps, until)
        if crew.effort >= _LEAST_EFFORT_TO_GRAFT:
            grafts = {island: graft(island, crew.archive.best.design) for island in crew.islands}
            crew.exhaust("Annealing", grafts)


def _exchange(crew: Crew, count: int) -> None:
    """Each answer is measured anew for the next, and mended meanwhile by cold annealing."""
    status, run, end = "Exchanging sizes", crew.run, 1 - _POLISHING_SHARE
    designs: dict[Island, np.ndarray] = {}
    exchanges: dict[Island, Exchange] = {}

    def solve(island: Island) -> np.ndarray:
        return exchanges[island].solve(lambda: run.is_stopped or run.fraction > end)

    for number in range(count):
        if number % _EXCHANGES_IN_A_ROW == 0:
            designs.update(dict.fromkeys(crew.islands, crew.archive.best.design))
        exchanges.update({island: Exchange(island, design) for island, design in designs.items()})
        crew.exhaust(status, {island: each.measuring for island, each in exchanges.items()})
        if not crew.steps_left or run.fraction > end - _POLISHING_SHARE:
            return
        designs.update(crew.wait_for(status, solve))
        if not crew.steps_left:
            return
        crew.round(status, lambda island: island.settle(designs[island]))
        _cool(crew, status, _COLD, _MENDING_STEPS * crew.decisions, until=1.0)


def _cool(crew: Crew, status: str, hot: float, most_steps: float, until: float) -> None:
    """Once, within `most_steps` and by the time that the share `until` of the budget is spent."""
    run, began = crew.run, crew.run.fraction
    share = max(until - began, 1e-9)
    expected_steps = min(most_steps, crew.effort * share / WIDTH) + 1
    nudge, culling = min(max(0.002, 30 / expected_steps), 0.1), _CULLS / expected_steps
    for island in crew.islands:
        island.reheat()
    done = progress = 0.0
    while progress < 1 and crew.steps_left:
        steps = min(crew.steps_a_round, math.ceil(most_steps / _LEAST_TEMPERATURES))
        steps, heat = int(min(steps, crew.steps_left)), hot * (_COLD / hot) ** progress
        crew.round(
            status, partial(Island.anneal, steps=steps, heat=heat, nudge=nudge, culling=culling)
        )
        done += steps
        progress = max(done / most_steps, (run.fraction - began) / share)
