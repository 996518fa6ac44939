"""Limits on a search's time, evaluations and threads."""

import math
from dataclasses import dataclass

from wdsopt.errors import InputError
from wdsopt.hydraulics.threads import core_count
from wdsopt.options import Number, option, validate


@dataclass(frozen=True)
class Budget:
    """Limits on search time and evaluations. Whichever runs out first ends the search.

    With `evaluations` alone, a seed gives the same result on any number of threads.

    Parameters
    ----------
    seconds
        Search time, without compiling, pauses or the final check. None sets no limit on it.
    evaluations
        The number of designs to evaluate. None sets no limit on it.

    Raises
    ------
    InputError
        If a limit is not a finite number above 0.
    """

    seconds: float | None = option(
        Number(above=0),
        "--seconds",
        "Time limit",
        "The time limit of the search, in seconds.",
        default=None,
        empty="none",
    )
    evaluations: int | None = option(
        Number(least=1, step=1),
        "--evaluations",
        "Most evaluations",
        "The most designs to evaluate. Without a time limit, a seed then repeats exactly.",
        default=None,
        empty="none",
    )

    def __post_init__(self) -> None:
        if isinstance(self.evaluations, float) and 0 < self.evaluations < math.inf:
            object.__setattr__(self, "evaluations", math.ceil(self.evaluations))  # as 1e4 / 3
        validate(self)

    @property
    def is_unlimited(self) -> bool:
        """Whether neither limit is set. A study then uses its default budget."""
        return self.seconds is None and self.evaluations is None


def thread_count(wanted: int | None) -> int:
    """The number of threads: as asked, or else one per core that this process may use."""
    if wanted is None:
        return core_count()
    if wanted < 1:
        raise InputError(f"The number of threads must be 1 or more, not {wanted}.")
    return wanted
