"""The demands that a network is studied under, where they are not the file's own."""

import math
from dataclasses import dataclass

from wdsopt.errors import InputError
from wdsopt.options import HOURS, Number, option, validate
from wdsopt.units import HOUR_S


@dataclass(frozen=True)
class DemandPattern:
    """Multipliers of base demand at equal steps from midnight, repeated when they run out.

    Parameters
    ----------
    factors
        The multipliers: at least one, each 0 or more.
    name
        A name for messages, and for the pattern's id in an exported file.
    step_s
        The seconds that each multiplier lasts.
    notes
        What was assumed on reading.

    Raises
    ------
    InputError
        If there is no factor, one is negative or not finite, or the step is not above 0.
    """

    factors: tuple[float, ...]
    name: str = "custom"
    step_s: int = HOUR_S
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "factors", tuple(map(float, self.factors)))
        if not self.factors or self.step_s <= 0:
            raise InputError(f"Pattern {self.name} needs at least one factor and a time step.")
        for step, factor in enumerate(self.factors, 1):
            if not 0 <= factor < math.inf:
                raise InputError(f"Pattern {self.name}: factor {step} is {factor}; use 0 or more.")


@dataclass(frozen=True)
class DemandCase:
    """How a network's demands and duration differ from those of the file that was opened.

    Attributes
    ----------
    pattern
        The pattern that replaces the file's own, or None.
    factor
        The factor on all demands, on top of the file's demand multiplier.
    duration_s
        The period that was asked for in place of the file's, or None.
    """

    pattern: DemandPattern | None = None
    factor: float = option(
        Number(above=0),
        "--demand-factor",
        "Demand multiplier",
        "Multiplies every demand.",
        default=1.0,
    )
    duration_s: int | None = option(
        Number(HOURS, least=0, most=100_000 * HOUR_S, step=1),
        "--hours",
        "Duration",
        "The period to simulate and judge, in place of the file's own.",
        default=None,
        empty="the file's own",
    )

    def __post_init__(self) -> None:
        validate(self)

    def then(self, later: "DemandCase") -> "DemandCase":
        """The case that results from applying `later` on top of this one."""
        duration_s = self.duration_s if later.duration_s is None else later.duration_s
        return DemandCase(later.pattern or self.pattern, self.factor * later.factor, duration_s)
