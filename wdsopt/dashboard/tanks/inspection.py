"""The sites that the user is looking at, simulated in the background."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import NamedTuple

from wdsopt.dashboard.workspace import Workspace
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.tanks.building import BuiltTank
from wdsopt.tanks.explorer import TankDay, TankExplorer
from wdsopt.tanks.problem import TankProblem
from wdsopt.tanks.sites import Site

_LOOKS_KEPT = 8


class SiteChoice(NamedTuple):
    """A junction's trial tank, at the problem's elevation factor or another, or else `built`."""

    node: str
    elevation_factor: float | None = None
    built: BuiltTank | None = None


@dataclass(frozen=True, eq=False)
class SiteDetails:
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
    explorer: TankExplorer
    before: Simulation
    chosen: SiteDetails | None
    pinned: SiteDetails | None


def _look(explorer: Callable[[], TankExplorer], pick: SiteChoice | None) -> SiteDetails | None:
    if pick is None or pick.node not in explorer().problem.network.nodes.junction_ids:
        return None
    if built := pick.built:
        return SiteDetails(built.site, TankDay(built.simulation, built.tank), built)
    site = explorer().site(pick.node, pick.elevation_factor)
    return SiteDetails(site, explorer().day(site), is_refined=pick.elevation_factor is not None)


class SiteInspection:
    """Set `chosen` and `pinned`, then `follow` the problem. `changed` is called on any news."""

    def __init__(self, workspace: Workspace, changed: Callable[[], None]) -> None:
        self.chosen: SiteChoice | None = None
        self.pinned: SiteChoice | None = None
        self.seen: InspectedSites | None = None
        self.sweep: tuple[Site, ...] = ()
        self.refusal = ""  # why the problem cannot be studied
        self._changed = changed
        self._looking, self._sweeping = (
            workspace.background_task(on_error=self._refuse),
            workspace.background_task(),
        )
        self._subject: Hashable = None
        self._asked: Hashable = None
        self._swept: Hashable = None

    def follow(self, subject: Hashable, problem: Callable[[], TankProblem]) -> None:
        """Catch up with the picks, and with `problem` if `subject` names another one."""
        if subject != self._subject:
            self._subject, self.seen, self.refusal = subject, None, ""
            self._explorer = cache(lambda: TankExplorer(problem()))
            self._look = lru_cache(_LOOKS_KEPT)(partial(_look, self._explorer))
            # A floor or a size that was found for another problem no longer holds.
            self.chosen, self.pinned = (
                p and SiteChoice(p.node) for p in (self.chosen, self.pinned)
            )
        explorer, look, chosen, pinned = self._explorer, self._look, self.chosen, self.pinned
        asked = subject, chosen, pinned

        def find() -> InspectedSites:
            return InspectedSites(
                explorer(), explorer().baseline.simulation, look(chosen), look(pinned)
            )

        def found(seen: InspectedSites) -> None:
            if subject == self._subject:
                self.seen = seen
                self._changed()

        if asked != self._asked:
            self._asked = asked
            self._looking.request(find, found)

    def follow_sweep(self) -> None:
        """Sweep the elevation factor at the chosen site, unless that has been done."""
        seen = self.seen
        wanted = (seen.explorer, seen.chosen.site.node) if seen and seen.chosen else None

        def swept(sites: tuple[Site, ...]) -> None:
            if wanted == self._swept:
                self.sweep = sites
                self._changed()

        if wanted != self._swept:
            self._swept, self.sweep = wanted, ()
            if wanted:
                self._sweeping.request(partial(TankExplorer.sweep, *wanted), swept)

    def _refuse(self, reason: str) -> None:
        if not self._looking.is_busy:  # else it is about a problem that has been replaced
            self.refusal = reason
            self._changed()
