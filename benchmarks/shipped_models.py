"""Size every network in epyt and wntr over a day, and check each design with plain EPANET.

Give the seconds for each search, and then any names. Large networks run only if they are named.
"""

import hashlib
import sys
import time
from collections import defaultdict
from collections.abc import Iterator

import wdsopt
from benchmarks.markdown import print_head, print_row
from tests.plain_check import faults
from wdsopt.changes.catalogue import illustrative_catalogue
from wdsopt.hydraulics.library import package_folder
from wdsopt.network.model import Network
from wdsopt.units import DAY_S

MINIMUM_M = 20
_LARGE_LINKS = 3000


def shipped_networks(names: list[str]) -> Iterator[Network]:
    """Each distinct file that can be read and has diameters, set to last a day."""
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


def outcome_of(network: Network, seconds: float) -> str:
    started, limits = time.perf_counter(), wdsopt.Limits(MINIMUM_M)
    try:
        problem = wdsopt.SizingProblem(network, illustrative_catalogue(network.units), limits)
        problem = wdsopt.no_worse_than_today(problem)
        result = wdsopt.size_pipes(problem, budget=wdsopt.Budget(seconds), seed=1)
    except wdsopt.InputError as error:
        print(error, file=sys.stderr)
        return "Refused, with the cause"
    spent, today = time.perf_counter() - started, problem.space.present_cost
    saving = f"{1 - result.cost / today:.0%}" if today else "unknown"
    print(f"{network.name}, {spent:.0f} s, saving {saving}: {result.verdict()}", file=sys.stderr)
    if not result.feasible:
        return "No feasible design"
    if found := faults(result.network, network, MINIMUM_M, eased=True):
        return f"Called feasible, but {found[0]}"
    return "Feasible, and plain EPANET agrees" + ", over 10 s late" * (spent > seconds + 10)


def sweep(seconds: float, names: list[str]) -> None:
    outcomes = defaultdict(list)
    for network in shipped_networks(names):
        if names or len(network.links) < _LARGE_LINKS:
            outcomes[outcome_of(network, seconds)].append(network.name.removesuffix(".inp"))
    print_head(f"Outcome in {seconds:g} s | Networks | Which")
    for outcome, found in outcomes.items():
        print_row(outcome, str(len(found)), ", ".join(found) if len(found) < 10 else "")


if __name__ == "__main__":
    sweep(float(sys.argv[1]) if sys.argv[1:] else 1.0, sys.argv[2:])
