"""Look at one site at a time: its day in full, its other floors and its real size."""

import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.tanks.baseline import measure_baseline
from wdsopt.tanks.building import BuiltTank, build_tank
from wdsopt.tanks.design import add_tank
from wdsopt.tanks.findings import AuditFinding, Flaw
from wdsopt.tanks.problem import TankProblem
from wdsopt.tanks.sites import Site, refine_site, trial_design, try_sites

SWEPT_FACTORS = (0.0, 0.25, 0.5, 0.75, 0.85, 0.9, 0.95, 0.975, 1.0, 1.025, 1.05, 1.1, 1.2)


@dataclass(frozen=True, eq=False)
class TankDay:
    """The first period with a tank."""

    simulation: Simulation
    tank: str

    @property
    def level_m(self) -> np.ndarray:
        nodes = self.simulation.network.nodes
        tank = nodes.index[self.tank]
        return self.simulation.head_m[:, tank] - nodes.elevation_m[tank]

    @property
    def inflow_m3s(self) -> np.ndarray:
        """Negative while the tank supplies the network."""
        return self.simulation.demand_m3s[:, self.simulation.network.nodes.index[self.tank]]


class TankExplorer:
    """Answers questions about single sites. Several threads may use one at once."""

    def __init__(self, problem: TankProblem) -> None:
        self.problem, self.baseline = problem, measure_baseline(problem)

    def site(self, node: str, elevation_factor: float | None = None) -> Site:
        """The score and audit at a junction, at the problem's elevation factor or another."""
        factor = self.problem.elevation_factor if elevation_factor is None else elevation_factor
        return self.sweep(node, [factor])[0]

    def sweep(self, node: str, factors: Iterable[float] = SWEPT_FACTORS) -> tuple[Site, ...]:
        return tuple(try_sites(self.baseline, [(node, factor) for factor in factors]))

    def refine(self, node: str) -> Site | None:
        """The site at its best floor that passes the audit, if there is one."""
        return refine_site(self.baseline, node)

    def day(self, site: Site) -> TankDay | None:
        """The run that gave the site its score, unless there was none worth showing."""
        if math.isnan(site.score_m) or AuditFinding(Flaw.CHATTERS) in site.findings:
            return None
        design = trial_design(self.problem, site.node, site.elevation_m)
        model = add_tank(self.problem.loaded, design)
        return TankDay(simulate(model.network), model.tank)

    def build(self, site: Site, stop: threading.Event | None = None) -> BuiltTank | None:
        """The site's tank at a realistic size, checked again. None if that or the site fails."""
        return build_tank(self.baseline, site, stop)
