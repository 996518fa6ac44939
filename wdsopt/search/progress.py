"""A search's progress reports, and the fields that all results share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple


class Milestone(NamedTuple):
    """A point of the convergence curve. NaN stands for a value that does not exist yet.

    Attributes
    ----------
    step, evaluations, seconds
        The steps, evaluations and search time so far.
    best
        The best feasible value so far.
    mean
        The mean value of the current population.
    """

    step: int
    evaluations: int
    seconds: float
    best: float
    mean: float


@dataclass(frozen=True)
class Progress:
    """An immutable snapshot of a search, as passed to `on_progress`.

    Each holds the whole history, so a viewer may skip some.

    Attributes
    ----------
    fraction
        How much of the search is done, from 0 to 1.
    step
        The number of steps so far. A GA's step is a generation.
    evaluations
        The number of evaluations so far.
    seconds
        The search time so far, without compiling or pauses.
    best
        The best feasible value of the study's objective so far, such as a cost. None if there is
        none.
    status
        A short description of what the search is doing. It may be empty.
    history
        The convergence curve so far, as in `StudyResult`.
    detail
        The study's own snapshot, such as the best design. Its type depends on the study, and it may
        be None.
    """

    fraction: float
    step: int
    evaluations: int
    seconds: float
    best: float | None
    status: str = ""
    history: tuple[Milestone, ...] = field(default=(), repr=False)
    detail: Any = field(default=None, repr=False)


#: Called in the searching thread after each step. Blocking in it pauses the search and its clock.
OnProgress = Callable[[Progress], None]


class Ending(StrEnum):
    """How a study ended.

    Attributes
    ----------
    FINISHED
        It ran to its end.
    STOPPED
        The user stopped it. The result is the best found so far.
    INFEASIBLE
        It ran to its end and found nothing that meets the limits.
    """

    FINISHED = "finished"
    STOPPED = "stopped"
    INFEASIBLE = "infeasible"


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyResult:
    """The fields that every study's result has.

    Each result also has `problem`, `network`, `plan`, `feasible` and `verdict`.

    Attributes
    ----------
    ending
        Whether the study finished, was stopped, or found nothing feasible.
    method
        The method's short name, such as "ga".
    settings
        The method's settings, by name.
    seed
        The seed of the random numbers, given or drawn. None if the study uses none.
    evaluations
        The number of evaluations that the search used.
    seconds
        The search time, without compiling, pauses or the final check.
    history
        The convergence curve, as up to 600 named tuples of `step`, `evaluations`, `seconds`, the
        `best` feasible value and the population's `mean`. NaN stands for a missing value. In a long
        run the later steps are thinned out.
    """

    ending: Ending
    method: str
    settings: Mapping[str, bool | int | float | str | None] = field(repr=False)
    seed: int | None
    evaluations: int
    seconds: float
    history: tuple[Milestone, ...] = field(repr=False)
