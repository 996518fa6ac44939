"""Size every network that epyt and wntr ship over a day, and hold each verdict against plain EPANET.

Give the seconds for each search, and then any names to keep to.
"""

import hashlib
import sys
import time
from collections.abc import Iterator

import wdsopt
from benchmarks.markdown import print_head, print_row
from tests.plain_check import faults
from wdsopt.hydraulics.library import package_folder
from wdsopt.network.model import Network
from wdsopt.network.units import DAY_S
from wdsopt.sizing.catalogue import illustrative_catalogue

MINIMUM_M = 20


def shipped_networks(names: list[str]) -> Iterator[Network]:
    """Each sized one that can be read, once, lasting a day."""
    paths = (path for one in ("wntr", "epyt") for path in package_folder(one).rglob("*.inp"))
    distinct = {hashlib.sha256(path.read_bytes()).digest(): path for path in sorted(paths)}
    for path in sorted(distinct.values(), key=lambda path: path.stat().st_size):
        if path.stem in names or not names:
            try:
                network = wdsopt.with_demand(wdsopt.read_network(path), duration_s=DAY_S)
            except wdsopt.InputError:
                continue
            if not network.is_unsized:
                yield network


def sweep(seconds: float, names: list[str]) -> None:
    print_head("Network | Links | Seconds in all | Saving | Feasible | Faults in plain EPANET")
    for network in shipped_networks(names):
        started, limits = time.perf_counter(), wdsopt.Limits(MINIMUM_M)
        try:
            problem = wdsopt.SizingProblem(network, illustrative_catalogue(network.units), limits)
            problem = wdsopt.no_worse_than_today(problem)
            result = wdsopt.size_pipes(problem, budget=wdsopt.Budget(seconds), seed=1)
        except wdsopt.InputError as error:
            print_row(network.name, f"{len(network.links):,}", "", "", f"refused: {error}", "")
            continue
        spent, today = time.perf_counter() - started, problem.space.present_cost
        found = faults(result.network, network, MINIMUM_M, eased=True) if result.feasible else []
        print_row(
            network.name,
            f"{len(network.links):,}",
            f"{spent:.0f}",
            f"{1 - result.cost / today:.0%}" if today else "unknown",
            "yes" if result.feasible else "NO",
            "; ".join(found[:3]) or "none",
        )
        print(f"{network.name}: {result.verdict()}", file=sys.stderr)


if __name__ == "__main__":
    sweep(float(sys.argv[1]) if sys.argv[1:] else 10.0, sys.argv[2:])
