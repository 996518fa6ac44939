"""What tank placement gives back."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from wdsopt.assessment.side_effects import WithSideEffects
from wdsopt.checking.fire_flow import FireRequirement
from wdsopt.network.model import Network
from wdsopt.network.units import DAY_S, Quantity, Units
from wdsopt.search.progress import Ending, StudyResult
from wdsopt.tanks.building import BuiltTank
from wdsopt.tanks.problem import TankProblem
from wdsopt.tanks.sites import Site
from wdsopt.wording import counted

NOTABLE_FADING_M = 0.05  # of a gain, between the first period and later ones


def ranked(sites: Iterable[Site]) -> tuple[Site, ...]:
    """Best score first and unscored sites last. Ids settle ties, so threads do not."""

    def order(site: Site) -> tuple[float, str]:
        return math.inf if math.isnan(site.score_m) else -site.score_m, site.node

    return tuple(sorted(sites, key=order))


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement:
    """The search for one tank. It is also the `detail` of progress, with the sites so far."""

    problem: TankProblem = field(repr=False)  # its network has the tanks placed before this one
    baseline_score_m: float
    ranking: tuple[Site, ...] = field(repr=False)  # flagged sites too, as in the thesis
    refined: tuple[Site, ...] = field(default=(), repr=False)  # at their best floors, best first
    tank: BuiltTank | None = None  # the recommendation


@dataclass(frozen=True, eq=False, kw_only=True)
class TankResult(StudyResult, WithSideEffects):
    placements: tuple[Placement, ...]  # one for each tank that was sought, in order
    notes: tuple[str, ...] = field(repr=False)
    engine_note: str = field(default="", repr=False)  # which solver searched, and why

    @property
    def problem(self) -> TankProblem:
        return self.placements[0].problem

    @property
    def baseline_score_m(self) -> float:
        return self.placements[0].baseline_score_m

    @property
    def ranking(self) -> tuple[Site, ...]:
        """The sites for the first tank."""
        return self.placements[0].ranking

    @property
    def refined(self) -> tuple[Site, ...]:
        return self.placements[0].refined

    @property
    def tanks(self) -> tuple[BuiltTank, ...]:
        """What is recommended. Each passed the audit, as a trial and again as it is exported."""
        return tuple(placement.tank for placement in self.placements if placement.tank)

    @property
    def feasible(self) -> bool:
        return bool(self.tanks)

    @property
    def network(self) -> Network:
        """With the demand pattern and every recommended tank, and without the fire."""
        return self.tanks[-1].network if self.tanks else self.problem.everyday

    @property
    def lasting_score_m(self) -> float:
        """The worst period's. The first may profit from the levels that the tanks start at."""
        if not self.tanks:
            return self.baseline_score_m
        last, tank = self.placements[len(self.tanks) - 1], self.tanks[-1]
        if tank.lasting_scores_m is None:  # a project of version 1 lacks them
            return last.baseline_score_m + tank.audited_gain_m
        return tank.lasting_scores_m[1]

    @property
    def lasting_baseline_m(self) -> float:
        """The same without any new tank."""
        scores_m = self.tanks[0].lasting_scores_m if self.tanks else None
        return scores_m[0] if scores_m else self.baseline_score_m

    def verdict(self, units: Units | None = None) -> str:
        """What is to be built and what EPANET found of it, or else why nothing is."""
        tanks, last, units = self.tanks, self.placements[-1], units or self.network.units
        if not tanks:
            return _why_none(last, was_refined=bool(self.settings["refine"]))
        sentences = [
            f"At {tank.site.node}: " * (len(tanks) > 1) + tank.describe(units) for tank in tanks
        ]
        days = counted(round(tanks[-1].checked_s / DAY_S, 2), "day")
        sentences.append(f"Passes the audit, checked with EPANET over {days}.")
        sentences += tanks[-1].warnings
        if tanks[-1].score_m - self.lasting_score_m > NOTABLE_FADING_M:
            first = units[Quantity.PRESSURE].format(tanks[-1].score_m, 2)
            sentences.append(f"The first period reaches {first}, which does not last.")
        if last.tank is None:
            sentences.append("No further tank both passes the audit and raises the score.")
        return self._with_side_effects(" ".join(sentences), units)

    def _remedies(self) -> Mapping[str, str]:
        return {
            "water_age": "A smaller tank (--diameter, --height) would turn over sooner.",
            "energy": "A lower floor (--elevation-factor) would need less.",
        }

    def _today_and_after(self) -> tuple[Network, Network, FireRequirement | None] | None:
        return self.problem.everyday, self.network, None

    def choose(self, tank: BuiltTank, number: int = 0) -> "TankResult":
        """With `tank` in place of that placement's. Later ones rested on it, and are dropped."""
        placements = (*self.placements[:number], replace(self.placements[number], tank=tank))
        ending = Ending.FINISHED if self.ending is Ending.INFEASIBLE else self.ending
        return replace(self, placements=placements, ending=ending)


def _why_none(placement: Placement, was_refined: bool) -> str:
    ranking = placement.ranking
    if not ranking:
        return "The search was stopped before any site was tried."
    flagged = [site for site in ranking if site.findings]
    if not flagged:
        return f"None of the {len(ranking):,} sites tried raises it for good."
    flaws = Counter(site.findings[0].flaw for site in flagged).most_common()
    counts = ", ".join(f"{flaw}: {count:,}" for flaw, count in flaws)
    advice = (
        "Refining the best sites found no floor that works."
        if was_refined
        else "To look for a floor that passes, run again with 5 or so sites to refine."
    )
    others = "" if len(flagged) == len(ranking) else ", and none of the rest is recommended"
    return (
        f"The audit flags {len(flagged):,} of {len(ranking):,} sites ({counts}){others}. " + advice
    )
