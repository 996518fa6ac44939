"""Limits on a search's time, evaluations and threads."""

import math
from dataclasses import dataclass

from wdsopt.errors import InputError
from wdsopt.hydraulics.threads import core_count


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

    seconds: float | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        for name, value in (("seconds", self.seconds), ("evaluations", self.evaluations)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The budget's {name} must be above 0, not {value}.")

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
