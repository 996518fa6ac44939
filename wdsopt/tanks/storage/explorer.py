"""Size, adjust, preview and check single tanks for a need."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.hydraulics.threads import core_count
from wdsopt.search.progress import OnProgress
from wdsopt.tanks.added import TankDay
from wdsopt.tanks.base_problem import LandPlot
from wdsopt.tanks.planned import PlannedTank, adjusted, with_tanks
from wdsopt.tanks.storage.base_case import BaseCase
from wdsopt.tanks.storage.checked import CheckedTanks, check_tanks
from wdsopt.tanks.storage.need import Need
from wdsopt.tanks.storage.problem import StorageProblem
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.tanks.storage.siting import SiteQuote, Siting
from wdsopt.tanks.storage.study import search_storage

_SEARCH_BUDGET_LINK_STEPS = 30_000_000  # for one site


@dataclass(frozen=True, eq=False)
class TankPreview:
    """A tank simulated over the file's own period only.

    Attributes
    ----------
    tank
        The tank that was simulated.
    day
        Its levels and flows, with the whole simulation.
    cured
        Ids of junctions that are below the minimum pressure without it, and not with it.
    """

    tank: PlannedTank
    day: TankDay
    cured: tuple[str, ...]


class StorageExplorer:
    """Explore single tank sites. Constructing it simulates 14 days without a tank.

    Parameters
    ----------
    problem
        The need, and the tanks that may be built.

    Attributes
    ----------
    before
        Today's network, simulated over the file's own period.
    """

    def __init__(self, problem: StorageProblem) -> None:
        self.problem, self._need = problem, Need(problem)
        self.before: Simulation = simulate(problem.everyday)
        self._base = BaseCase(self._need, (), core_count())

    @cached_property
    def short_today(self) -> tuple[str, ...]:
        """The junctions and hydrants at which the need is not met, but for those `too_high`."""
        return tuple(self.problem.network.nodes.ids[node] for node in self._base.short_nodes)

    @property
    def too_high(self) -> tuple[str, ...]:
        """Ids of the junctions that need more head than ever reaches them."""
        return tuple(self.problem.network.nodes.ids[node] for node in self._need.too_high)

    def quote(self, site: LandPlot | str, stop: threading.Event | None = None) -> SiteQuote | None:
        """The cheapest tank at a plot or junction id. None if none helps, or `stop` is set."""
        site = self.problem.plot_at(site) if isinstance(site, str) else site
        if not self._base.shortfall_m:
            return None
        stop = stop or threading.Event()
        siting = Siting(self._searching, _SEARCH_BUDGET_LINK_STEPS, stop.is_set)
        siting.search([site])
        if stop.is_set() or not (trials := siting.confirmed()):
            return None
        return SiteQuote(
            siting.with_start_level(trials[0]), trials[0].shortfall_m / self._searching.shortfall_m
        )

    def adjust(
        self, tank: PlannedTank, tower_m: float | None = None, volume_m3: float | None = None
    ) -> PlannedTank:
        """The tank with another tower height or volume, and its new price."""
        return adjusted(self.problem, tank, tower_m, volume_m3)

    def preview(self, tank: PlannedTank, others: Sequence[PlannedTank] = ()) -> TankPreview:
        """Simulate the file's own period with this tank and any `others`. It is not a check."""
        network, ids = with_tanks(self.problem.everyday, (*others, tank))
        after, need, nodes = simulate(network), self._need, network.nodes
        was_met, is_met = (
            run.head_m[:, need.consumers].min(axis=0) >= need.min_head_m - 1e-3
            for run in (self.before, after)
        )
        cured = tuple(nodes.ids[node] for node in need.consumers[is_met & ~was_met])
        return TankPreview(tank, TankDay(after, ids[-1]), cured)

    def check(self, *tanks: PlannedTank) -> CheckedTanks:
        """Check these tanks together with EPANET, over 14 days and through all events."""
        return check_tanks(self._need, tanks, self._base.hydrants)

    def plan(
        self,
        *,
        engine: str = "auto",
        on_progress: OnProgress | None = None,
        stop: threading.Event | None = None,
    ) -> StorageResult:
        """`plan_storage` for this problem, without simulating today's 14 days again."""
        return search_storage(self.problem, self._base, engine, None, None, on_progress, stop)

    @cached_property
    def _searching(self) -> BaseCase:
        self._base.before  # noqa: B018 (computed once, for the copy too)
        return self._base.for_search(self._need.choose_solver("auto")[0])
