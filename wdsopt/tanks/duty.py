"""How the new tanks of a result operate, and those tanks as a plan and in sentences."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wdsopt.assessment.deficiencies import OLD_WATER_DAYS
from wdsopt.changes.plan import Plan, study_plan
from wdsopt.changes.settings import StudySetting
from wdsopt.changes.tanks import AddTank
from wdsopt.tanks.base_problem import BaseTankProblem
from wdsopt.tanks.planned import PlannedTank
from wdsopt.units import Units
from wdsopt.wording import percent


@dataclass(frozen=True)
class TankDuty:
    """How a new tank operates. Levels are above its floor.

    Attributes
    ----------
    tank
        Its id in the exported file.
    lowest_level_m
        The lowest level on any of the days.
    highest_level_m
        The highest level in the last days.
    turnover_per_day
        The volume released in a day, as a share of the volume held. NaN in a ranking that was
        saved by release 0.2.0 or earlier.
    """

    tank: str
    lowest_level_m: float
    highest_level_m: float
    turnover_per_day: float

    @property
    def days_held(self) -> float:
        """Mean residence time of its water."""
        return 1 / self.turnover_per_day if self.turnover_per_day else math.inf

    @property
    def is_stale(self) -> bool:
        """Whether its water stays over five days."""
        return self.days_held > OLD_WATER_DAYS

    def describe(self) -> str:
        """Its turnover in a sentence, with a warning if the water is stale."""
        warning = f": water stays over {OLD_WATER_DAYS:g} days" if self.is_stale else ""
        return f"It turns over {percent(self.turnover_per_day)} a day{warning}."


def plan_of(
    problem: BaseTankProblem,
    tanks: Sequence[PlannedTank],
    duties: Sequence[TankDuty],
    settings: Sequence[StudySetting],
) -> Plan:
    """The tanks as changes to the user's file, after the study's `settings`."""
    changes = [
        AddTank(tank.design, tank.site.ground_m, tank.site.main_m, duty.tank)
        for tank, duty in zip(tanks, duties, strict=True)
    ]
    return study_plan(problem.network, changes, settings, problem.all_prices)


def describe_tanks(
    problem: BaseTankProblem, tanks: Sequence[PlannedTank], duties: Sequence[TankDuty], units: Units
) -> Iterator[str]:
    """Sentences on each tank's size and turnover, and on any bound that it breaks."""
    for tank, duty in zip(tanks, duties, strict=True):
        size = tank.describe(units)
        yield f"At {tank.site.name}: {size}" if len(tanks) > 1 else size
        if not math.isnan(duty.turnover_per_day):
            yield duty.describe()
        if excess := tank.excess(problem.bounds, units):
            yield f"It cannot be built within the bounds: {excess}."
