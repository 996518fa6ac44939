"""Choose between the nodal solver and EPANET, by trying both on today's network."""

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.scenarios import Scenario, Solver
from wdsopt.needs.today import Today, measure_today
from wdsopt.network.model import Network
from wdsopt.units import Quantity

#: What the page calls each engine, by its name on the command line.
ENGINES = {"auto": "Automatic", "nodal": "Nodal solver", "epanet": "EPANET"}
_AGREEMENT_M = 0.5  # as for EPANET 2.3: a tiny difference can move a level control by minutes


def require_known(engine: str, known: dict[str, str] = ENGINES) -> None:
    """Refuse an engine name that is not `known`."""
    if engine not in known:
        raise InputError(f"There is no engine '{engine}'. Choose {', '.join(known)}.")


def choose_solver(network: Network, scenario: Scenario, engine: str) -> tuple[Solver, str]:
    """Choose the solver for a sized network, with a sentence that says why."""
    require_known(engine)
    if engine == "epanet":
        return Solver.CONTINUING, "Solved with EPANET, as asked."
    if not (fault := _disagreement(network, scenario)):
        return (
            Solver.NODAL,
            "Searched with the nodal solver, which agrees with EPANET on this network.",
        )
    if engine == "nodal":
        raise InputError(f"The nodal solver {fault}. Use the engine 'auto' or 'epanet'.")
    return Solver.CONTINUING, f"Solved with EPANET, since the faster nodal solver {fault}."


def _disagreement(network: Network, scenario: Scenario) -> str:
    solvers = Solver.NODAL, Solver.CONTINUING
    own, loose = (measure_today(network, scenario, solver) for solver in solvers)
    if own is None or loose is None:
        return (
            "has no run of EPANET's to be checked against" if own else "cannot solve this network"
        )
    if own.of(Measure.UNBALANCED_STEPS) > loose.of(Measure.UNBALANCED_STEPS):
        return "does not balance every step of this network"
    gaps_m = _gaps_m(network, own, loose)
    # The file's own accuracy may be what is wrong.
    if gaps_m.max() > _AGREEMENT_M and (tight := measure_today(network, scenario, Solver.TIGHT)):
        gaps_m = np.minimum(gaps_m, _gaps_m(network, own, tight) - _gaps_m(network, loose, tight))
    if gaps_m.max() <= _AGREEMENT_M:
        return ""
    gap = network.units[Quantity.LENGTH].format(gaps_m.max())
    return f"differs from EPANET by {gap} at node {network.nodes.ids[gaps_m.argmax()]}"


def _gaps_m(network: Network, one: Today, other: Today) -> np.ndarray:
    """The differences in lowest head at consumers and tanks. Other junctions may be isolated."""
    counts = np.ones(len(network.nodes), bool)
    counts[: network.nodes.junction_count] = network.has_demand
    heads_m = np.array([one.of(Measure.LOWEST_HEAD), other.of(Measure.LOWEST_HEAD)])
    return np.ptp(np.where(counts & np.isfinite(heads_m).all(axis=0), heads_m, 0.0), axis=0)
