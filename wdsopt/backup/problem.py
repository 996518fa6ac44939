"""The backup design problem."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from wdsopt.backup.instant import ShutdownInstant, find_instant
from wdsopt.backup.segments import Segments, ValveLayout, find_segments
from wdsopt.backup.shortfalls import Shortfalls
from wdsopt.backup.shutdowns import Shutdown, plan_shutdowns
from wdsopt.changes.catalogue import (
    Catalogue,
    PipeSize,
    formula_cost_per_m,
    illustrative_catalogue,
)
from wdsopt.errors import InputError
from wdsopt.hydraulics.scenarios import AS_IT_IS, Solver
from wdsopt.needs.definition import KeywordNeeds, Needs
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.needs.solver_choice import choose_solver
from wdsopt.network.model import Network
from wdsopt.network.patterns import peak_time_s
from wdsopt.options import HOURS, Ids, Number, option
from wdsopt.search.budget import thread_count
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.roles import Role
from wdsopt.units import DAY_S, HOUR_S, Quantity, Units, format_clock

_LEAST_REQUIRED_PRESSURE_M = 0.2  # EPANET wants it above the pressure of no supply, which is 0


def formula_catalogue(units: Units) -> Catalogue:
    """Common sizes, priced by the formula of Wéber et al. (2024)."""
    diameters_m = illustrative_catalogue(units).diameters_m.tolist()
    sizes = (PipeSize(diameter_m, formula_cost_per_m(diameter_m)) for diameter_m in diameters_m)
    return Catalogue(tuple(sizes), "13 + 29 D + 1200 D² EUR a metre")


@dataclass(frozen=True, eq=False)
class BackupProblem(KeywordNeeds):
    """The problem of sizing pipes for the intact network and for each segment's shutdown.

    The backup design minimises its cost over today's, plus `shortfall_weight` times the mean share
    of demand that shutdowns lose and larger pipes would deliver.

    Parameters
    ----------
    network
        The network to size.
    valves
        The isolation valves: from `read_isolation_valves` or `valves_by_rule`, as pairs of link id
        and node id, or as wntr's valve layer.
    required_pressure_m
        Pressure that consumers must keep in the intact network, at least 0.2 m. In a shutdown, a
        consumer gets its whole demand at this pressure, and nothing at zero.
    catalogue
        The sizes and their prices. None prices common sizes by the paper's formula.
    fixed
        Ids of the pipes to leave as they are.
    time_s
        Time of the shutdowns, from the simulation's start. None takes the time of peak demand, or
        the start if the file has no duration.
    shortfall_weight
        Weight of the mean shortfall in the objective, above 0.
    limits
        Further limits for the intact network. Their general minimum pressure is not used, since
        `required_pressure_m` is that.
    fire_flow
        A fire flow that every hydrant of the intact network must give, or None.

    Raises
    ------
    InputError
        If a number is out of range, a valve is not at an end of its link, the valves leave only
        one segment, there is no demand at that time, or `SizingProblem` refuses the network.

    References
    ----------
    Wéber, Tuyakbayev, Abhijith, Salomons, Hős and Ostfeld (2024), Engineering Proceedings 69, 104.
    """

    network: Network
    valves: ValveLayout
    required_pressure_m: float = option(
        Number(Quantity.PRESSURE, least=_LEAST_REQUIRED_PRESSURE_M),
        "--min-pressure",
        "Min pressure",
        "A consumer gets its whole demand at this pressure, less below it, and none at zero.",
        default=USUAL_MIN_PRESSURE_M,
    )
    catalogue: Catalogue | None = None
    _: KW_ONLY
    fixed: tuple[str, ...] = option(
        Ids("pipe"),
        "--fixed",
        "Fixed pipes",
        "Pipes that keep their size.",
        default=(),
        empty="none",
    )
    time_s: int | None = option(
        Number(HOURS, least=0),
        "--at-hour",
        "Shut at",
        "The time of the shutdowns, from the start of the simulation.",
        default=None,
        empty="peak demand",
    )
    shortfall_weight: float = option(
        Number(above=0),
        "--shortfall-weight",
        "Shortfall weight",
        "The weight of unserved demand against cost. At 1,000, curing a mean shortfall of 0.1 % "
        "is worth as much as the existing pipes cost.",
        default=1000.0,
    )
    limits: Limits | None = None
    fire_flow: FireRequirement | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.valves, ValveLayout):
            object.__setattr__(self, "valves", ValveLayout(self.valves))
        self._check_time()
        if not self.valves:
            raise InputError(
                "There are no isolation valves, so no part of the network can be shut. Give a "
                "table of them, or place them by a rule."
            )
        if len(self.segments) == 1:
            raise InputError(
                "The isolation valves leave the network in one piece, so any repair shuts all of "
                "it. Add valves: it takes two to cut a loop."
            )
        object.__setattr__(self, "fixed", self.sizing.fixed)
        if self.instant.total_demand_m3s <= 0:
            raise InputError(f"{self.network.name} has no demand {self.when}, so none can be lost.")

    @property
    def needs(self) -> Needs:
        """What the intact network must meet."""
        limits = replace(self.limits or Limits(), min_pressure_m=self.required_pressure_m)
        if limits.demand_nodes_only is None:
            limits = replace(limits, demand_nodes_only=True)
        return self._needs_with(limits, self.fire_flow)

    @cached_property
    def segments(self) -> Segments:
        """The segments that the valves cut the network into."""
        return find_segments(self.network, self.valves)

    @cached_property
    def sizing(self) -> SizingProblem:
        """The traditional problem: the intact network alone."""
        return SizingProblem(
            self.network,
            self.catalogue or formula_catalogue(self.network.units),
            fixed=self.fixed,
            **self.needs.arguments(),
        )

    @property
    def largest_network(self) -> Network:
        """The network with every sized pipe at the largest size."""
        return self.sizing.space.largest_network()

    @cached_property
    def instant(self) -> ShutdownInstant:
        """The time of the shutdowns, with the demands and the network's state then."""
        time_s = peak_time_s(self.network) if self.time_s is None else int(self.time_s)
        if self.time_s is None and not self.network.times.duration_s:
            time_s = 0  # a steady-state file is solved as it stands, whatever patterns it holds
        network = self.largest_network if self.network.is_unsized else self.network
        return find_instant(network, time_s, self.required_pressure_m)

    def choose_solver(self, engine: str) -> tuple[Solver, str]:
        """Return the solver for the shutdowns, and a sentence that says why."""
        network = self.largest_network if self.network.is_unsized else self.network
        return choose_solver(network, self.instant.scenario, engine)

    @cached_property
    def shutdowns(self) -> tuple[Shutdown, ...]:
        """For each segment, the links that its shutdown closes and the nodes that it cuts off."""
        return plan_shutdowns(self.segments, self.instant)

    @property
    def isolated(self) -> np.ndarray:
        """For each segment, the share of demand that its shutdown loses whatever the diameters."""
        return np.array([shutdown.inside + shutdown.cut_off for shutdown in self.shutdowns])

    @cached_property
    def floors(self) -> np.ndarray:
        """The `shortfalls` that remain with the largest pipes."""
        return self.shortfalls(self.largest_network)

    def shortfalls(self, network: Network) -> np.ndarray:
        """Solve each shutdown of `network`, which is this one with other diameters.

        Returns
        -------
        numpy.ndarray
            For each segment, the share of total demand that connected consumers do not get. NaN
            where EPANET fails.
        """
        threads = thread_count(None)
        with Shortfalls(network, self.instant, self.shutdowns, threads=threads) as shortfalls:
            return shortfalls.solve(AS_IT_IS.designs)[0]

    @cached_property
    def original_cost(self) -> float | None:
        """What the pipes that are sized cost as they are today. None for an unsized network."""
        space, links = self.sizing.space, self.network.links
        if self.catalogue or space.present_cost is None:
            return space.present_cost
        sized = np.flatnonzero(space.roles == Role.SIZED)
        return float(
            sum(formula_cost_per_m(links.diameter_m[i]) * links.length_m[i] for i in sized)
        )

    @property
    def when(self) -> str:
        """The instant of the shutdowns, in words."""
        if not self.network.times.duration_s and self.time_s is None:
            return "at the file's demands"
        clock = format_clock(self.network.times.start_clock_s + self.instant.time_s)
        return f"at peak demand ({clock})" if self.time_s is None else f"at {clock}"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, for the user to read."""
        state = ", with tanks, pumps and valves as they are then" * self.network.has_memory
        judged = f"Shutdowns are judged {self.when}{state}."
        return (*self.valves.notes, *self.sizing.notes, judged)

    def _check_time(self) -> None:
        last_s = max(self.network.times.duration_s, DAY_S)
        if self.time_s is not None and not 0 <= self.time_s <= last_s:
            raise InputError(
                f"The time of the shutdowns must lie between hour 0 and hour {last_s / HOUR_S:g}."
            )
