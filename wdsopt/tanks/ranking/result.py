"""The result of tank placement."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from wdsopt.assessment.side_effects import WithSideEffects
from wdsopt.changes.plan import Plan
from wdsopt.needs.definition import Needs
from wdsopt.network.model import Network
from wdsopt.search.progress import Ending, StudyResult
from wdsopt.tanks.duty import TankDuty, describe_tanks, plan_of
from wdsopt.tanks.ranking.building import BuiltTank
from wdsopt.tanks.ranking.findings import AuditFinding, Flaw
from wdsopt.tanks.ranking.problem import TankProblem
from wdsopt.tanks.ranking.sites import Site
from wdsopt.units import DAY_S, Quantity, Units
from wdsopt.wording import counted

NOTABLE_FADING_M = 0.05  # of a gain, between the first period and later ones


def ranked(sites: Iterable[Site]) -> tuple[Site, ...]:
    """Sort sites by score, unscored ones last. Ids break ties, so thread timing does not."""

    def order(site: Site) -> tuple[float, str]:
        return math.inf if math.isnan(site.score_m) else -site.score_m, site.node

    return tuple(sorted(sites, key=order))


@dataclass(frozen=True, eq=False, kw_only=True)
class TankPlacement:
    """The search for one tank. It is also the `detail` of progress, with the sites so far.

    Attributes
    ----------
    problem
        The problem, whose network has the tanks that were placed before this one.
    baseline_score_m
        The first period's score (m) without this tank.
    ranking
        Every site that was tried, best score first. As in Fan (2020), it includes those that the
        audit flags.
    refined
        The refined sites at their best floors, largest audited gain first.
    tank
        The recommended tank, or None.
    consumers_score_m
        The worst period's score (m) at the junctions with demand, without this tank. None until the
        search ends.
    """

    problem: TankProblem = field(repr=False)
    baseline_score_m: float
    ranking: tuple[Site, ...] = field(repr=False)
    refined: tuple[Site, ...] = field(default=(), repr=False)
    tank: BuiltTank | None = None
    consumers_score_m: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class TankResult(StudyResult, WithSideEffects):
    """The ranked sites and recommended tanks that `place_tanks` returns.

    Attributes
    ----------
    placements
        The search for each tank, in order.
    notes
        Sentences for the user on what was assumed or replaced.
    engine_note
        Which solver the search used, and why.
    """

    placements: tuple[TankPlacement, ...]
    notes: tuple[str, ...] = field(repr=False)
    engine_note: str = field(default="", repr=False)

    @property
    def problem(self) -> TankProblem:
        """The problem that was given."""
        return self.placements[0].problem

    @property
    def baseline_score_m(self) -> float:
        """The first period's score (m) without any new tank."""
        return self.placements[0].baseline_score_m

    @property
    def ranking(self) -> tuple[Site, ...]:
        """The sites tried for the first tank, best score first, flagged ones included."""
        return self.placements[0].ranking

    @property
    def refined(self) -> tuple[Site, ...]:
        """The refined sites for the first tank at their best floors, largest audited gain first."""
        return self.placements[0].refined

    @property
    def tanks(self) -> tuple[BuiltTank, ...]:
        """The recommended tanks. Each passed the audit as a trial tank, and again as exported."""
        return tuple(placement.tank for placement in self.placements if placement.tank)

    @property
    def duties(self) -> tuple[TankDuty, ...]:
        """How each of the recommended tanks operates."""
        return tuple(tank.duty for tank in self.tanks)

    @property
    def cost(self) -> float:
        """The total price of the recommended tanks."""
        return sum(tank.cost for tank in self.tanks)

    @property
    def feasible(self) -> bool:
        """Whether any tank is recommended."""
        return bool(self.tanks)

    @property
    def network(self) -> Network:
        """The network with the demand pattern and every recommended tank, without the fire."""
        return self.tanks[-1].network if self.tanks else self.problem.everyday

    @property
    def plan(self) -> Plan:
        """The recommended tanks, as changes to the user's file. Their price is `cost`."""
        placed = self.placements[: len(self.tanks) or 1]
        settings = [setting for one in placed for setting in one.problem.study_settings]
        return plan_of(self.problem, self.tanks, self.duties, settings)

    @property
    def lasting_score_m(self) -> float:
        """The worst period's score (m) with the tanks, at the junctions with demand.

        The first period alone can score higher, because of the initial tank levels.
        """
        if not self.tanks:
            return self.lasting_baseline_m
        last, tank = self.placements[len(self.tanks) - 1], self.tanks[-1]
        if tank.lasting_scores_m is None:  # a project of version 1 lacks them
            return last.baseline_score_m + tank.audited_gain_m
        return tank.lasting_scores_m[1]

    @property
    def lasting_baseline_m(self) -> float:
        """The worst period's score (m) without any new tank, at the junctions with demand."""
        scores_m = self.tanks[0].lasting_scores_m if self.tanks else None
        own_m = self.placements[0].consumers_score_m
        return scores_m[0] if scores_m else self.baseline_score_m if own_m is None else own_m

    def verdict(self, units: Units | None = None) -> str:
        """Say what to build and what EPANET found, or else why no tank is recommended.

        Parameters
        ----------
        units
            The units of the text. None takes those of the network's file.
        """
        tanks, last, units = self.tanks, self.placements[-1], units or self.network.units
        if not tanks:
            return _why_none(last, units, was_refined=bool(self.settings["refine"]))
        sentences = list(describe_tanks(self.problem, tanks, self.duties, units))
        days = counted(round(tanks[-1].checked_s / DAY_S, 2), "day")
        sentences.append(f"Passes the audit, checked with EPANET over {days}.")
        sentences += tanks[-1].warnings
        first_m = tanks[-1].score_m - self.placements[len(tanks) - 1].baseline_score_m
        without_m, with_m = tanks[-1].lasting_scores_m or (0.0, tanks[-1].audited_gain_m)
        if first_m - (with_m - without_m) > NOTABLE_FADING_M:
            first = units[Quantity.PRESSURE].format(first_m, 2)
            sentences.append(f"The first period gains {first}, which does not last.")
        if last.tank is None:
            sentences.append("No further tank can be built that is worth its gain.")
        return self._with_side_effects(" ".join(sentences), units)

    def _remedies(self) -> Mapping[str, str]:
        return {
            "water_age": "A smaller tank (--diameter, --height) would turn over sooner.",
            "energy": "A lower floor (--elevation-factor) would need less.",
        }

    def _today_and_after(self) -> tuple[Network, Network, Needs] | None:
        return self.problem.everyday, self.network, Needs()

    def choose(self, tank: BuiltTank, number: int = 0) -> "TankResult":
        """Return a copy of the result that recommends another tank.

        Parameters
        ----------
        tank
            The tank to recommend, such as one from `TankExplorer.build`.
        number
            Which placement it is for, from 0. Later ones depended on that, and are dropped.
        """
        placements = (*self.placements[:number], replace(self.placements[number], tank=tank))
        ending = Ending.FINISHED if self.ending is Ending.INFEASIBLE else self.ending
        return replace(self, placements=placements, ending=ending)


def _why_none(placement: TankPlacement, units: Units, was_refined: bool) -> str:
    ranking = placement.ranking
    if not ranking:
        return "The search was stopped before any site was tried."
    problem, show = placement.problem, units[Quantity.PRESSURE].format
    sound = [site for site in (*ranking, *placement.refined) if site.is_recommendable]
    is_unbuilt = any(AuditFinding(Flaw.CANNOT_BE_BUILT) in site.findings for site in ranking)
    if sound or is_unbuilt:
        least, best_m = (
            show(problem.least_gain_m, 2),
            max((site.audited_gain_m for site in sound), default=math.inf),
        )
        if best_m < problem.least_gain_m and not is_unbuilt:
            return (
                f"The best sound site gains {show(best_m, 2)}, "
                f"and a tank is worth building for {least} or more."
            )
        tower, volume = (
            units[Quantity.LENGTH].format(problem.bounds.max_tower_m),
            units[Quantity.VOLUME].format(problem.bounds.max_volume_m3),
        )
        return (
            f"No tank that can be built, on a tower of up to {tower} and holding up to {volume}, "
            f"passes the audit and gains {least}."
        )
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
