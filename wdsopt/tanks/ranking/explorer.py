"""Examine single tank sites: their simulated day, other floor heights and a realistic size."""

import math
import threading
from collections.abc import Iterable

from wdsopt.hydraulics.simulation import Simulation
from wdsopt.tanks.added import TankDay, day_with
from wdsopt.tanks.ranking.baseline import measure_baseline
from wdsopt.tanks.ranking.building import BuiltTank, build_tank, draft_tanks
from wdsopt.tanks.ranking.findings import AuditFinding, Flaw
from wdsopt.tanks.ranking.problem import TankProblem
from wdsopt.tanks.ranking.sites import Site, refine_site, trial_design, try_sites

SWEPT_FACTORS = (0.0, 0.25, 0.5, 0.75, 0.85, 0.9, 0.95, 0.975, 1.0, 1.025, 1.05, 1.1, 1.2)


class TankExplorer:
    """Scores, audits and sizes a tank at single junctions. Several threads may share one.

    Parameters
    ----------
    problem
        The network and the trial tank. It is simulated at once, without a tank.

    Raises
    ------
    InputError
        If the network cannot be simulated for the whole period.
    """

    def __init__(self, problem: TankProblem) -> None:
        self.problem = problem
        self.baseline = measure_baseline(problem)

    @property
    def before(self) -> Simulation:
        """Today's network, simulated over one period."""
        return self.baseline.simulation

    def site(self, node: str, elevation_factor: float | None = None) -> Site:
        """Score and audit the trial tank at one junction.

        Parameters
        ----------
        node
            The junction's id.
        elevation_factor
            The floor's height above the ground, as a multiple of the junction's average pressure.
            None takes the problem's.
        """
        factor = self.problem.elevation_factor if elevation_factor is None else elevation_factor
        return self.sweep(node, [factor])[0]

    def sweep(self, node: str, factors: Iterable[float] = SWEPT_FACTORS) -> tuple[Site, ...]:
        """Score and audit the trial tank at one junction, once for each elevation factor.

        Parameters
        ----------
        node
            The junction's id.
        factors
            The elevation factors. By default, 13 from 0 to 1.2.
        """
        return tuple(try_sites(self.baseline, [(node, factor) for factor in factors]))

    def refine(self, node: str) -> Site | None:
        """Find the floor at junction `node` that gains most and passes the audit, or None."""
        return refine_site(self.baseline, node)

    def day(self, site: Site) -> TankDay | None:
        """Simulate the period that gave a site its score. None if that score means nothing."""
        if math.isnan(site.score_m) or AuditFinding(Flaw.CHATTERS) in site.findings:
            return None
        return day_with(
            self.problem.loaded, trial_design(self.problem, site.node, site.elevation_m)
        )

    def build(self, site: Site, stop: threading.Event | None = None) -> BuiltTank | None:
        """Size a site's tank realistically, and check it with EPANET.

        Parameters
        ----------
        site
            A site of this problem.
        stop
            Once this event is set, the first size that passes is taken.

        Returns
        -------
        BuiltTank or None
            None if the site fails the audit or gains too little, or if no size passes.
        """
        return build_tank(self.baseline, site, draft_tanks(self.baseline, site), stop)
