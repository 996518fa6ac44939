"""Tank placement on Modena: the search against a plain wntr loop, and a click on the page."""

import copy
import statistics
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.inputs import available, use_shared_examples
from benchmarks.markdown import print_head, print_row
from tests.ui.driver import Dashboard, chromium, serving
from wdsopt.examples.registry import example_network
from wdsopt.network.model import Network
from wdsopt.search.budget import thread_count
from wdsopt.tanks.ranking.explorer import TankExplorer
from wdsopt.tanks.ranking.problem import TankProblem
from wdsopt.tanks.ranking.result import TankResult
from wdsopt.tanks.ranking.study import place_tanks

CLICKED = ("201", "221", "21", "139", "61", "92", "181")


def timed_search(network: Network, threads: int) -> tuple[TankResult, float]:
    """The whole study and its seconds, with the baseline, the audit and the sizing."""
    started = time.perf_counter()
    result = place_tanks(TankProblem(network, "diurnal"), threads=threads)
    return result, time.perf_counter() - started


def wntr_loop(
    network: Network, nodes: Sequence[str], *, lean: bool
) -> tuple[dict[str, float], float]:
    """The thesis' method and no audit, on a fresh copy of the model for each site.

    A `lean` loop edits one model in place, and turns off the file's water quality run.
    """
    import wntr

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "network.inp").write_bytes(network.to_bytes())
        model = wntr.network.WaterNetworkModel(f"{folder}/network.inp")
        if lean:
            model.options.quality.parameter = "NONE"
        junctions, scores, started = model.junction_name_list, {}, time.perf_counter()
        head = wntr.sim.EpanetSimulator(model).run_sim(f"{folder}/run").node["head"]
        for node in nodes:
            candidate = model if lean else copy.deepcopy(model)
            candidate.add_tank("candidate", float(head[node].iloc[:-1].mean()), 0, 0, 1e4, 100)
            candidate.add_pipe("riser", node, "candidate", 10, 1.0, 1e9)
            solved = wntr.sim.EpanetSimulator(candidate).run_sim(f"{folder}/run")
            scores[node] = float(solved.node["pressure"][junctions].mean(axis=1).min())
            candidate.remove_link("riser")
            candidate.remove_node("candidate")
        return scores, time.perf_counter() - started


def library_click_s(network: Network) -> float:
    explorer, seconds = TankExplorer(TankProblem(network, "diurnal")), []
    for node in CLICKED:
        started = time.perf_counter()
        explorer.day(explorer.site(node))
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def browser_click_s() -> float:
    """From the mouse click until the browser holds the map with that tank on it."""
    seconds = []
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder, "log.txt")) as server,
        chromium() as browser,
    ):
        dashboard = Dashboard(browser, server.url)
        dashboard.tab("Tanks")
        dashboard.open_example("Modena")
        dashboard.text("is 25.13 m").wait_for()
        dashboard.page.wait_for_timeout(1000)
        for node in CLICKED:
            pixel, started = dashboard.node_pixel(node), time.perf_counter()
            dashboard.page.mouse.click(*pixel)
            dashboard.wait_for("links", f"data.id.includes('Riser-{node}')")
            seconds.append(time.perf_counter() - started)
            dashboard.page.wait_for_timeout(500)
    return statistics.median(seconds)


def main() -> None:
    use_shared_examples()
    if not any(available(["modena"])):
        return
    network, cores = example_network("modena"), thread_count(None)
    timed_search(example_network("two-loop"), 1)  # compiles
    runs = sorted((timed_search(network, cores) for _ in range(3)), key=lambda run: run[1])
    result, study_s = runs[1]
    alone, _ = timed_search(network, 1)
    loaded, nodes = result.problem.loaded, network.nodes.junction_ids
    scores, wntr_s = wntr_loop(loaded, nodes, lean=False)
    _, lean_s = wntr_loop(loaded, nodes, lean=True)
    gap_m = max(abs(site.score_m - scores[site.node]) for site in result.ranking)
    rows = (
        ("Plain wntr loop, without an audit", f"{wntr_s:.1f} s"),
        (f"All sites with their audit, {cores} threads", f"{result.seconds:.2f} s"),
        ("Times as fast as the plain loop", f"{wntr_s / result.seconds:.1f}"),
        ("The same on one thread", f"{wntr_s / alone.seconds:.0f}"),
        ("Against a lean wntr loop (no copies, no quality)", f"{lean_s / result.seconds:.0f}"),
        ("The whole study, with the baseline and the sized tank", f"{study_s:.2f} s"),
        ("Largest difference from wntr's scores", f"{1000 * gap_m:.1f} mm"),
        ("One site with its day, in the library (median)", f"{library_click_s(network):.2f} s"),
        ("A click answered, in Chromium (median)", f"{browser_click_s():.2f} s"),
    )
    print_head(f"Modena, {len(scores)} sites | Measured")
    for row in rows:
        print_row(*row)


if __name__ == "__main__":
    main()
