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

from benchmarks.markdown import print_head, print_row
from benchmarks.problems import NAMES, benchmark_problem, published_cost, referee
from benchmarks.street_grids import street_grid_problem
from wdsopt.examples.sizing import sizing_example
from wdsopt.hydraulics.demands import with_demand
from wdsopt.network.model import Network
from wdsopt.network.units import DAY_S, PSI
from wdsopt.search.budget import Budget
from wdsopt.search.progress import Progress
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.study import size_pipes


def real_problems() -> list[tuple[str, SizingProblem, float]]:
    """With the seconds that each is given."""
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
        "Model | Seconds in all (target 120) | Solves | Today's cost | Cost | Saving | Confirmed "
        "| wntr: lowest pressure (35 psi) | wntr: tanks against today"
    )
    for title, problem, seconds in real_problems():
        started = time.perf_counter()
        result = size_pipes(problem, engine="epanet", budget=Budget(seconds * scale), seed=1)
        spent, today = time.perf_counter() - started, problem.space.present_cost
        lowest_m, gain_m = second_opinion(problem.network, result.network)
        print_row(
            title,
            *(f"{number:,.0f}" for number in (spent, result.evaluations, today, result.cost)),
            f"{1 - result.cost / today:.1%}",
            "yes" if result.feasible else "NO",
            PSI.format(lowest_m, 3),
            f"{gain_m:+z.3f} m",
        )


def published_problems(seconds: float) -> None:
    print_head(f"Problem, {seconds:g} s | Solves | Cost | Against the published cost | Referee")
    for name in NAMES:
        problem = benchmark_problem(name)
        result = size_pipes(problem, engine="epanet", budget=Budget(seconds), seed=1)
        faults = referee(name, result.network)["faults"]
        gap = f"{result.cost / published_cost(name) - 1:+z.2%}"
        print_row(name, f"{result.evaluations:,}", f"{result.cost:,.0f}", gap, faults or "passed")


def stopped_after(problem: SizingProblem, seconds: float) -> tuple[float, float]:
    """The seconds from Stop to the end of the search, and the cost by then over the first."""
    stop, pressed, heard = threading.Event(), [], []
    timer = threading.Timer(seconds, lambda: (pressed.append(time.perf_counter()), stop.set()))

    def watch(progress: Progress) -> None:
        if progress.step and not timer.ident:
            timer.start()
        if progress.status.startswith("Checking"):
            heard.append(time.perf_counter())

    budget = Budget(100 * seconds)
    result = size_pipes(
        problem, engine="epanet", budget=budget, seed=1, on_progress=watch, stop=stop
    )
    return heard[0] - pressed[0], result.cost / result.history[0].best


def stopping(scale: float) -> None:
    print_head("Network | Stopped at (s) | Search ends after (s; target 0.5) | Cost over the first")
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
