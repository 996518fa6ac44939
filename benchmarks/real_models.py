"""The default search on EPANET alone: real models, the published problems, and Stop.

Real models have the illustrative catalogue and 35 psi at junctions with demand. wntr then runs
each exported file, as a second opinion. Give a number to scale every run's time by it.
"""

import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import wntr

from benchmarks.inputs import available
from benchmarks.markdown import flagged, print_head, print_row
from benchmarks.problems import NAMES, benchmark_problem, judged, published_cost
from benchmarks.street_grids import street_grid_problem
from wdsopt.examples.sizing import sizing_example
from wdsopt.hydraulics.demands import with_demand
from wdsopt.network.model import Network
from wdsopt.search.budget import Budget
from wdsopt.search.progress import Progress
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.study import size_pipes
from wdsopt.units import DAY_S, PSI


def real_problems() -> list[tuple[str, SizingProblem, float]]:
    """Each problem with its title and its budget in seconds."""
    ky4 = sizing_example("ky4")
    return [
        ("Net3, a week", sizing_example("net3"), 60),
        ("ky4, the file's instant", ky4, 10),
        ("ky4, a day", replace(ky4, network=with_demand(ky4.network, duration_s=DAY_S)), 45),
    ]


def run_in_wntr(network: Network) -> wntr.sim.SimulationResults:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "design.inp")
        path.write_bytes(network.to_bytes())
        model = wntr.network.WaterNetworkModel(str(path))
        return wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder, "run")))


def second_opinion(today: Network, designed: Network) -> tuple[float, float]:
    """The lowest pressure at a junction with demand, and the least gain of a tank's last level."""
    before, after = (run_in_wntr(network).node["pressure"] for network in (today, designed))
    drawing = [today.nodes.ids[node] for node in today.has_demand.nonzero()[0]]
    tanks = [today.nodes.ids[tank.node] for tank in today.tanks]
    return after[drawing].min().min(), (after[tanks].iloc[-1] - before[tanks].iloc[-1]).min()


def real_models(scale: float) -> None:
    print_head(
        "Model | Seconds | Solves | Today's cost | Cost | Saving "
        "| Lowest pressure in wntr | Final tank level against today's"
    )
    for title, problem, seconds in real_problems():
        started = time.perf_counter()
        result = size_pipes(problem, engine="epanet", budget=Budget(seconds * scale), seed=1)
        spent, today = time.perf_counter() - started, problem.space.present_cost
        lowest_m, gain_m = second_opinion(problem.network, result.network)
        print_row(
            title,
            *(f"{number:,.0f}" for number in (spent, result.evaluations, today, result.cost)),
            flagged(f"{1 - result.cost / today:.1%}", result.feasible),
            PSI.format(lowest_m, 3),
            f"{gain_m:+z.3f} m",
        )


def published_problems(seconds: float) -> None:
    print_head(f"Problem, {seconds:g} s | Solves | Cost | Against the published cost")
    for name in available(NAMES):
        problem = benchmark_problem(name)
        result = size_pipes(problem, engine="epanet", budget=Budget(seconds), seed=1)
        judgement = judged(name, result.network)
        gap = f"{judgement.cost / published_cost(name) - 1:+z.2%}"
        print_row(name, f"{result.evaluations:,}", judgement, gap)


def stopped_after(problem: SizingProblem, seconds: float) -> tuple[float, float]:
    """The seconds from Stop to the end of the search, and the final cost divided by the first."""
    stop, pressed, ended = threading.Event(), [], []
    timer = threading.Timer(seconds, lambda: (pressed.append(time.perf_counter()), stop.set()))

    def watch(progress: Progress) -> None:
        if progress.step and not timer.ident:
            timer.start()
        if progress.status.startswith("Checking"):
            ended.append(time.perf_counter())

    budget = Budget(100 * seconds)
    result = size_pipes(
        problem, engine="epanet", budget=budget, seed=1, on_progress=watch, stop=stop
    )
    return ended[0] - pressed[0], result.cost / result.history[0].best


def stopping(scale: float) -> None:
    print_head("Network | Stop at, s | Search ends after, s | Cost ÷ first cost")
    for title, problem, seconds in (
        ("Net3", sizing_example("net3"), 2 * scale),
        ("Street grid, 15,000 pipes", street_grid_problem(15_000), 20 * scale),
    ):
        delay, ratio = stopped_after(problem, seconds)
        print_row(title, f"{seconds:g}", f"{delay:.2f}", f"{ratio:.2f}")


if __name__ == "__main__":
    time_scale = float(sys.argv[1]) if sys.argv[1:] else 1.0
    real_models(time_scale)
    published_problems(5 * time_scale)
    stopping(time_scale)
