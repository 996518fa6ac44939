"""The result of the search for the cheapest tanks."""

from dataclasses import dataclass, field, replace

from wdsopt.search.progress import Ending, StudyResult
from wdsopt.tanks.duty import describe_tanks
from wdsopt.tanks.storage.checked import CheckedTanks
from wdsopt.tanks.storage.siting import SiteQuote
from wdsopt.units import Quantity, Units
from wdsopt.wording import counted, named


@dataclass(frozen=True, eq=False, kw_only=True)
class StorageResult(CheckedTanks, StudyResult):
    """The cheapest tanks that were found for a need, checked with EPANET. There may be none.

    Attributes
    ----------
    quotes
        The best single tank at each site, the best site first.
    short_today
        Ids of the junctions and hydrants at which the need is not met without a tank.
    too_high
        Ids of junctions that need more head than ever reaches them. They keep today's pressure.
    advice
        If the need is not met: why, and whether another tank or wider pipes would meet it.
    days
        How many continuous days were checked.
    notes
        What was assumed or replaced.
    engine_note
        Which solver the search used, and why.
    """

    quotes: tuple[SiteQuote, ...] = field(repr=False)
    short_today: tuple[str, ...] = field(repr=False)
    too_high: tuple[str, ...] = field(repr=False)
    advice: str = field(repr=False)
    days: int = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    engine_note: str = field(repr=False)

    @property
    def feasible(self) -> bool:
        """Whether the need is met wherever a tank could meet it, by tanks that can be built."""
        only_too_high = bool(self.too_high) and not self.short_today
        bounds = self.problem.bounds
        can_be_built = not any(tank.excess(bounds, self.network.units) for tank in self.tanks)
        return self.check.feasible and can_be_built and not only_too_high

    @property
    def cured(self) -> tuple[str, ...]:
        """Ids of the junctions and hydrants that are short today, and not with the tanks."""
        left = set(self.short)
        return tuple(node for node in self.short_today if node not in left)

    @property
    def made_short(self) -> tuple[str, ...]:
        """Ids of the junctions and hydrants that are short with the tanks, and not today."""
        today = set(self.short_today)
        return tuple(node for node in self.short if node not in today)

    def choose(self, checked: CheckedTanks) -> "StorageResult":
        """This result with other tanks, as checked by `StorageExplorer.check`."""
        fields = {name: getattr(checked, name) for name in CheckedTanks.__dataclass_fields__}
        chosen = replace(self, **fields, advice="")
        return replace(chosen, ending=Ending.FINISHED if chosen.feasible else Ending.INFEASIBLE)

    def verdict(self, units: Units | None = None) -> str:
        """What is to be built and what EPANET found of it, or else why nothing is."""
        units = units or self.network.units
        sentences = list(describe_tanks(self.problem, self.tanks, self.duties, units))
        if any(duty.is_stale for duty in self.duties) and not self.problem.min_turnover_per_day:
            sentences.append("To prevent it, set a minimum turnover.")
        if self.tanks and not self.feasible:  # so the headline has no price
            sentences.append(f"The price would be {self.cost:,.0f}.")
        sentences += self._outcome(units), self._too_high(units), self.advice
        verdict = " ".join(filter(None, sentences))
        return (
            self._with_side_effects(verdict, units) if self.tanks and self.check.solved else verdict
        )

    def _outcome(self, units: Units) -> str:
        check = self.check
        if not check.solved or self.flaws:
            return replace(check, violations=self.flaws or check.violations).verdict(units)
        if self.short:
            left = counted(len(self.short), "junction") + (" stay" if self.short[1:] else " stays")
            return f"Under EPANET, {left} short. Worst: {check.violations[0].describe(units)}."
        if self.too_high and not self.short_today:
            return ""
        met = "Elsewhere the need is met," if self.too_high else "The need is met,"
        return check.verdict(units).replace("Meets all limits,", met)

    def _too_high(self, units: Units) -> str:
        if not self.too_high:
            return ""
        wanted = units[Quantity.PRESSURE].format(self.problem.min_pressure_m or 0.0)
        subject = named("Junction", self.too_high, ("lies", "lie"))
        return (
            f"{subject} too high for any head that reaches there to give {wanted}, even at night. "
            "No tank can help, so the pressure there is kept as today: it takes a booster or "
            "new mains."
        )
