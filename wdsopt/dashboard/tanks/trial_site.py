"""The trial tank at the junction that the user has chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from wdsopt.errors import InputError
from wdsopt.tanks.added import TankDay
from wdsopt.tanks.ranking.building import BuiltTank
from wdsopt.tanks.ranking.explorer import TankExplorer
from wdsopt.tanks.ranking.sites import Site


class SiteChoice(NamedTuple):
    """A junction's trial tank, at the problem's floor or at its best, or else the tank `built`."""

    node: str
    is_refined: bool = False
    built: BuiltTank | None = None


@dataclass(frozen=True, eq=False)
class SiteDetails:
    """A site's score and its tank's simulated day."""

    choice: SiteChoice
    site: Site
    day: TankDay | None
    rank: int | None = None

    @property
    def label(self) -> str:
        label = f"Tank at {self.site.node}"
        if self.choice.built:
            return f"{label} as built"
        return f"{label}, refined" if self.choice.is_refined else label

    def as_ranked(self, ranking: Sequence[Site]) -> "SiteDetails":
        """Add its rank, and take the search's record of the site, which may hold more flags."""
        for rank, site in enumerate(ranking, 1):
            if self.choice == SiteChoice(site.node):
                return replace(self, site=site, rank=rank)
        return self


def site_details(explorer: TankExplorer, choice: SiteChoice) -> SiteDetails:
    if built := choice.built:
        return SiteDetails(choice, built.site, TankDay(built.simulation, built.tank))
    site = explorer.refine(choice.node) if choice.is_refined else explorer.site(choice.node)
    if site is None:
        raise InputError(f"At {choice.node} no floor both passes the audit and raises the score")
    return SiteDetails(choice, site, explorer.day(site))
