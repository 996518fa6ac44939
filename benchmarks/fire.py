"""The hydrant survey against bisection in plain EPANET, and the reinforcement of two towns."""

import time

import numpy as np

import wdsopt
from benchmarks.markdown import flagged, print_head, print_row
from tests.plain_fire import PSI_M, plain_hydrants
from wdsopt.hydraulics.compiled_calls import read_nodes, toolkit_of
from wdsopt.hydraulics.library import NodeValue, library, package_folder
from wdsopt.hydraulics.reading import read_edited
from wdsopt.hydraulics.threads import core_count
from wdsopt.needs.available_flow import available_flows
from wdsopt.needs.fire_flow import fires_on
from wdsopt.network.connectivity import branch_pipes
from wdsopt.network.editor import InpEditor
from wdsopt.units import FOOT_M, INCH_M
from wdsopt.warm_up import warm_up

#: Recorded costs of a greedy rule: widen the best-value pipe for the worst hydrant, repeat, trim.
GREEDY_COSTS = {"ky7": 770_891, "ky4": 1_899_160}
#: Anytown's new mains (Walski et al. 1987): inches, and dollars per foot.
MAINS = wdsopt.Catalogue(
    tuple(
        wdsopt.PipeSize(inches * INCH_M, price / FOOT_M)
        for inches, price in ((6, 12.8), (8, 17.8), (10, 22.5), (12, 29.2))
    )
)
FIRE, SECONDS, BISECTION_SHARE = wdsopt.FireRequirement(), 60, 0.01


def town(name: str) -> wdsopt.Network:
    return wdsopt.read_network(package_folder("epyt") / f"networks/asce-tf-wdst/{name}.inp")


def bisection(network: wdsopt.Network) -> tuple[np.ndarray, float]:
    """Each hydrant's available flow by bisection, and the seconds that it all took.

    Pressures are read in compiled code, so that the time is EPANET's and not Python's.
    """
    with plain_hydrants(network.to_bytes()) as plain:
        toolkit = toolkit_of(library(), plain.file.handle.value)
        watched = [network.nodes.index[name] for name in plain.watched]
        psi = np.zeros(network.nodes.junction_count)

        def lowest_m(_hydrant: str) -> float:
            read_nodes(toolkit, NodeValue.PRESSURE.value, 1.0, psi)
            return psi[watched].min() * PSI_M

        plain.least_pressure_m, watched = lowest_m, np.array(watched)
        started = time.perf_counter()
        found = [
            plain.available_m3s(name, FIRE.flow_m3s, BISECTION_SHARE) for name in plain.watched
        ]
        return np.array(found), time.perf_counter() - started


def surveys() -> None:
    print_head(
        "Town | Hydrants | Below 500 gpm | Bisection, s | One thread | All cores "
        "| Largest difference"
    )
    for name in GREEDY_COSTS:
        network = town(name)
        (expected, plain_s), gains = bisection(network), []
        for threads in (1, core_count()):
            started = time.perf_counter()
            found = available_flows(network, fires_on(network, FIRE), threads).flow_m3s
            gains.append(f"{plain_s / (time.perf_counter() - started):.0f}× as fast")
        short, gap = (found < FIRE.flow_m3s).sum(), np.abs(found / expected - 1).max()
        print_row(name, len(found), short, f"{plain_s:.1f}", *gains, f"{gap:.2%}")


def reinforced(network: wdsopt.Network) -> wdsopt.SizingResult:
    limits = wdsopt.Limits(FIRE.residual_pressure_m)
    problem = wdsopt.SizingProblem(network, MAINS, limits, replaceable="all", fire_flow=FIRE)
    return wdsopt.size_pipes(problem, budget=wdsopt.Budget(SECONDS), seed=1)


def with_wide_loops(network: wdsopt.Network) -> wdsopt.Network:
    editor, links = InpEditor(network), network.links
    for link in np.flatnonzero(links.is_pipe & ~branch_pipes(network)):
        editor.set_pipe(links.ids[link], max(links.diameter_m[link], MAINS.diameters_m[-1]))
    return read_edited(editor)


def reinforcements() -> None:
    print_head("Town | Cost | Pipes replaced | Greedy rule | Saving | Cost with wide loops")
    for name, greedy in GREEDY_COSTS.items():
        result, floor = reinforced(town(name)), reinforced(with_wide_loops(town(name)))
        with plain_hydrants(result.network.to_bytes()) as plain:
            cost = flagged(f"{result.cost:,.0f}", not plain.failing(FIRE.flow_m3s))
        costs = cost, len(result.diameters_m), f"{greedy:,}"
        print_row(name, *costs, f"{1 - result.cost / greedy:.1%}", f"{floor.cost:,.0f}")


if __name__ == "__main__":
    warm_up()
    surveys()
    reinforcements()
