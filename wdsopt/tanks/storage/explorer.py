"""Look at one tank at a time: at once over the file's period, or in full with EPANET's check."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from wdsopt.hydraulics.scenarios import Solver
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.hydraulics.threads import core_count
from wdsopt.tanks.explorer import TankDay
from wdsopt.tanks.storage.checked import CheckedTanks, check_tanks
from wdsopt.tanks.storage.need import Need
from wdsopt.tanks.storage.planned import PlannedTank, adjusted, with_tanks
from wdsopt.tanks.storage.problem import LandPlot, StorageProblem
from wdsopt.tanks.storage.siting import SiteQuote, Siting
from wdsopt.tanks.storage.situation import Situation

_WORK = 30_000_000  # links × steps


@dataclass(frozen=True, eq=False)
class TankPreview:
    """A tank over the file's own period."""

    tank: PlannedTank
    day: TankDay
    cured: tuple[str, ...]  # junctions that are below the minimum pressure without it, and not with


class StorageExplorer:
    """Answers questions about single sites. Making one simulates 14 days without a tank."""

    def __init__(self, problem: StorageProblem) -> None:
        self.problem, self._need = problem, Need(problem)
        self.before: Simulation = simulate(problem.everyday)
        self._situation = Situation(self._need, (), Solver.CONTINUING, core_count())

    @cached_property
    def short_today(self) -> tuple[str, ...]:
        """The junctions and hydrants at which the need is not met, but for those `too_high`."""
        return tuple(self.problem.network.nodes.ids[node] for node in self._situation.short_nodes)

    @property
    def too_high(self) -> tuple[str, ...]:
        return tuple(self.problem.network.nodes.ids[node] for node in self._need.too_high)

    def quote(self, site: LandPlot | str, stop: threading.Event | None = None) -> SiteQuote | None:
        """The cheapest tank at a plot or a junction, unless none there is sound and helps."""
        site = self.problem.plot_at(site) if isinstance(site, str) else site
        if not self._situation.shortfall_m:
            return None
        siting = Siting(self._searching, _WORK, (stop := stop or threading.Event()).is_set)
        siting.search([site])
        if stop.is_set() or not (trials := siting.confirmed()):
            return None
        return SiteQuote(
            siting.settled(trials[0]), trials[0].shortfall_m / self._searching.shortfall_m
        )

    def adjust(
        self, tank: PlannedTank, tower_m: float | None = None, volume_m3: float | None = None
    ) -> PlannedTank:
        """With another floor or volume, priced anew."""
        return adjusted(self.problem, tank, tower_m, volume_m3)

    def preview(self, tank: PlannedTank, others: Sequence[PlannedTank] = ()) -> TankPreview:
        network, ids = with_tanks(self.problem.everyday, (*others, tank))
        after, need, nodes = simulate(network), self._need, network.nodes
        was_met, is_met = (
            run.head_m[:, need.consumers].min(axis=0) >= need.min_head_m - 1e-3
            for run in (self.before, after)
        )
        cured = tuple(nodes.ids[node] for node in need.consumers[is_met & ~was_met])
        return TankPreview(tank, TankDay(after, ids[-1]), cured)

    def check(self, *tanks: PlannedTank) -> CheckedTanks:
        """Over 14 days, and through the need's fires and outages."""
        return check_tanks(self._need, tanks, self._situation.hydrants)

    @cached_property
    def _searching(self) -> Situation:
        self._situation.solver, _ = self._need.choose_solver("auto")
        return self._situation
