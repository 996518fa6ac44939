"""The sites that the user is looking at, simulated in the background."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import NamedTuple

from wdsopt.dashboard.workspace import Workspace
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.tanks.building import BuiltTank
from wdsopt.tanks.explorer import TankDay, TankExplorer
from wdsopt.tanks.problem import TankProblem
from wdsopt.tanks.sites import Site

_CACHED_SITES = 8


class SiteChoice(NamedTuple):
    """A junction's trial tank, at the problem's elevation factor or another, or else `built`."""

    node: str
    elevation_factor: float | None = None
    built: BuiltTank | None = None


@dataclass(frozen=True, eq=False)
class SiteDetails:
    """A site's score and its tank's simulated day."""

    site: Site
    day: TankDay | None
    built: BuiltTank | None = None
    is_refined: bool = False

    @property
    def label(self) -> str:
        kind = " as built" if self.built else ", refined" * self.is_refined
        return f"Tank at {self.site.node}{kind}"


@dataclass(frozen=True, eq=False)
class InspectedSites:
    """The simulation without a tank, and the details of the chosen and pinned sites."""

    explorer: TankExplorer
    before: Simulation
    chosen: SiteDetails | None
    pinned: SiteDetails | None


def _site_details(
    explorer: Callable[[], TankExplorer], pick: SiteChoice | None
) -> SiteDetails | None:
    if pick is None or pick.node not in explorer().problem.network.nodes.junction_ids:
        return None
    if built := pick.built:
        return SiteDetails(built.site, TankDay(built.simulation, built.tank), built)
    site = explorer().site(pick.node, pick.elevation_factor)
    return SiteDetails(site, explorer().day(site), is_refined=pick.elevation_factor is not None)


class SiteInspection:
    """Simulates the chosen and pinned sites in the background, and then calls `changed`.

    Set `chosen` and `pinned`, then call `follow`.
    """

    def __init__(self, workspace: Workspace, changed: Callable[[], None]) -> None:
        self.chosen: SiteChoice | None = None
        self.pinned: SiteChoice | None = None
        self.inspected: InspectedSites | None = None
        self.sweep: tuple[Site, ...] = ()
        self.problem_error = ""  # why the problem cannot be studied
        self._changed = changed
        self._site_task = workspace.background_task(on_error=self._on_problem_error)
        self._sweep_task = workspace.background_task()
        self._problem_key: object = None
        self._requested: object = None
        self._sweep_key: object = None

    def follow(self, problem_key: object, problem: Callable[[], TankProblem]) -> None:
        """Simulate the sites if they have changed, on `problem` if `problem_key` is new."""
        if problem_key != self._problem_key:
            self._problem_key, self.inspected, self.problem_error = problem_key, None, ""
            self._explorer = cache(lambda: TankExplorer(problem()))
            self._site_details = lru_cache(_CACHED_SITES)(partial(_site_details, self._explorer))
            # A floor or a size that was found for another problem no longer holds.
            self.chosen, self.pinned = (
                p and SiteChoice(p.node) for p in (self.chosen, self.pinned)
            )
        explorer, details, chosen, pinned = (
            self._explorer,
            self._site_details,
            self.chosen,
            self.pinned,
        )
        request = problem_key, chosen, pinned

        def find() -> InspectedSites:
            return InspectedSites(
                explorer(), explorer().baseline.simulation, details(chosen), details(pinned)
            )

        def found(inspected: InspectedSites) -> None:
            if problem_key == self._problem_key:
                self.inspected = inspected
                self._changed()

        if request != self._requested:
            self._requested = request
            self._site_task.request(find, found)

    def follow_sweep(self) -> None:
        """Sweep the elevation factor at the chosen site, unless that has been done."""
        inspected = self.inspected
        wanted = (
            (inspected.explorer, inspected.chosen.site.node)
            if inspected and inspected.chosen
            else None
        )

        def swept(sites: tuple[Site, ...]) -> None:
            if wanted == self._sweep_key:
                self.sweep = sites
                self._changed()

        if wanted != self._sweep_key:
            self._sweep_key, self.sweep = wanted, ()
            if wanted:
                self._sweep_task.request(partial(TankExplorer.sweep, *wanted), swept)

    def _on_problem_error(self, reason: str) -> None:
        if not self._site_task.is_busy:  # else it is about a problem that has been replaced
            self.problem_error = reason
            self._changed()
