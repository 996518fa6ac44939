"""The pressure regulation problem."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np

from wdsopt.changes.settings import Prepared, SetDemands, SetTimes, StudySetting
from wdsopt.changes.valves import usual_valve_id
from wdsopt.errors import InputError
from wdsopt.needs.definition import KeywordNeeds, Needs
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.needs.limits import Limits
from wdsopt.needs.requirements import Requirements
from wdsopt.needs.rules import LEVEL_TOLERANCE_M
from wdsopt.network.connectivity import require_supply
from wdsopt.network.model import Network, as_ids
from wdsopt.options import MINUTES, Number, option
from wdsopt.units import DAY_S, HOUR_S, Quantity
from wdsopt.valves.periods import Span, spans_of
from wdsopt.wording import named

MOST_PERIODS = 2000
#: What a network without a target of its own starts with.
USUAL_TARGET_PRESSURE_M = 30.0


@dataclass(frozen=True, eq=False)
class ValveProblem(KeywordNeeds):
    """Valve openings to find, so that pressures stay near a target and within the limits.

    Parameters
    ----------
    network
        A network with real diameters, without the new valves.
    pipes
        Ids of the pipes that get a valve. For `suggest_valves`, the pipes to choose from.
    target_pressure_m
        The pressure (m) to aim for. Where a junction's own limits exclude it, the nearer of those
        limits is its target.
    limits
        The limits on pressure, velocity, head loss and tank levels.
    node_target_pressure_m
        Targets (m) for single junctions, by id.
    demand_factor
        Solve one steady state at this multiple of the base demand. None makes a schedule.
    duration_s
        The time (s) that the schedule covers. None takes the file's duration, up to a day, or a day
        for a steady-state file with demand patterns.
    interval_s
        The time (s) between changes of the openings, in whole minutes.
    fire_flow
        A fire flow that every hydrant must still give, or None.

    Raises
    ------
    InputError
        If there are no pipes, one does not exist or is always closed, the network is unsized or
        lacks supply, a target is outside its limits, a number is out of range, or there would be
        more than 2,000 periods.
    """

    network: Network
    pipes: tuple[str, ...]
    target_pressure_m: float = option(
        Number(Quantity.PRESSURE),
        "--target-pressure",
        "Target pressure",
        "The valves bring all junctions as near to this pressure as they can.",
    )
    limits: Limits = field(default_factory=Limits)
    _: KW_ONLY
    node_target_pressure_m: Mapping[str, float] = field(default_factory=dict)
    demand_factor: float | None = option(
        Number(above=0),
        "--demand-factor",
        "One demand level",
        "Solve one steady state at this multiple of the base demand, and not a day.",
        default=None,
        empty="a schedule",
    )
    duration_s: int | None = None
    interval_s: int = option(
        Number(MINUTES, least=60, step=60),
        "--interval",
        "Move every",
        "The time between changes of the valves' openings.",
        default=HOUR_S,
    )
    fire_flow: FireRequirement | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        spelling = self.network.links.index.spelling
        object.__setattr__(self, "pipes", tuple(map(spelling, as_ids(self.pipes))))
        require_supply(self.network)
        self._check_pipes()
        self._check_settings()
        if not np.isfinite(self.targets_m).any():
            raise InputError(f"{self.network.name} has no junction whose pressure to regulate.")

    @property
    def needs(self) -> Needs:
        """What the network must meet with its valves."""
        return self._needs_with(self.limits, self.fire_flow)

    @cached_property
    def links(self) -> np.ndarray:
        """The index of each valve's pipe among the network's links."""
        return self.network.links.find_pipes(self.pipes, "Valves")

    @cached_property
    def targets_m(self) -> np.ndarray:
        """Each junction's target pressure (m), within its own limits. NaN where it has none."""
        network, own = self.network, self.node_target_pressure_m
        low_m, high_m = self.limits.pressures_m(network)
        judged = self.limits.judged_junctions(network)
        targets_m = np.where(judged, np.clip(self.target_pressure_m, low_m, high_m), np.nan)
        for name, node in zip(
            own, network.nodes.find_junctions(own, "Target pressures"), strict=True
        ):
            self._check_target(own[name], low_m[node], high_m[node], f" at junction {name}")
            targets_m[node] = own[name]
        return targets_m

    @cached_property
    def _prepared(self) -> Prepared:
        given, times = Prepared(self.network), self.network.times
        if self.demand_factor is not None:
            return given.under(SetDemands("flat", self.demand_factor, duration_s=0))
        duration_s = None if self._horizon_s == times.duration_s else self._horizon_s
        report_step_s = None
        if self._horizon_s and self.interval_s % times.report_step_s:
            # EPANET then takes a step at each period's start, whether or not a valve moves.
            report_step_s = math.gcd(self.interval_s, times.report_step_s)
        return given.under(SetTimes(duration_s, report_step_s=report_step_s))

    @property
    def loaded_network(self) -> Network:
        """The network with the demands and duration that are studied, still without valves."""
        return self._prepared.network

    @property
    def study_settings(self) -> tuple[StudySetting, ...]:
        """The settings that make `loaded_network` from `network`, as a plan lists them."""
        return self._prepared.settings

    @cached_property
    def requirements(self) -> Requirements:
        """The limits and rules that the search and EPANET's check both apply."""
        limits = self.limits
        if limits.has_tank_allowance:  # so that open valves, which lose a little head, pass
            limits = replace(
                limits, tank_allowance_m=max(limits.tank_allowance_m, LEVEL_TOLERANCE_M)
            )
        # A schedule for part of a day cannot be repeated on the following days.
        period_only = self.duration_s is not None or self._horizon_s < DAY_S
        needs = replace(self.needs, limits=limits)
        return Requirements(self.loaded_network, needs, whole_period=True, period_only=period_only)

    @cached_property
    def spans(self) -> list[Span]:
        """The periods, and last the instant at which the simulation ends."""
        return spans_of(self._horizon_s, self.interval_s)

    @property
    def periods(self) -> list[Span]:
        """The spans of time in which the openings are constant. A steady state is one instant."""
        return self.spans[:-1] or self.spans

    def period_at(self, time_s: int) -> int:
        """Return the index of the period that holds `time_s`, in seconds from the start."""
        return min(time_s // self.interval_s, len(self.periods) - 1)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the user on what was assumed."""
        notes = [*self.limits.notes, *self.requirements.pressure_notes]
        if fires := self.requirements.fires:
            notes += fires.notes(self.network)
        if self.limits.spared_junctions(self.network).any():
            notes.append("The target holds only at junctions with demand.")
        own_s = self.network.times.duration_s
        if self.duration_s is None and self._horizon_s not in (0, own_s):
            notes.append(
                f"The file's duration is {own_s / HOUR_S:g} h; the schedule and the exported "
                "network cover one day."
            )
        link_ids = self.network.links.index
        if fitted := [pipe for pipe in self.pipes if usual_valve_id(pipe) in link_ids]:
            notes.append(
                f"{named('Pipe', fitted, ('seems', 'seem'))} to have a valve from an earlier "
                "schedule. It stays as it is, in series with the new one."
            )
        if self.network.tanks and not self._horizon_s:
            notes.append("One instant is solved, with the tanks at their initial levels.")
        return tuple(notes)

    @property
    def _horizon_s(self) -> int:
        if self.demand_factor is not None:
            return 0
        if self.duration_s is not None:
            return self.duration_s
        own_s = self.network.times.duration_s
        return min(own_s, DAY_S) or DAY_S * self.network.has_demand_pattern

    def _check_pipes(self) -> None:
        network = self.network
        if not self.pipes:
            raise InputError("There are no valves. Put one on a pipe, or have some suggested.")
        if network.is_unsized:
            raise InputError(f"{network.name} has placeholder diameters. Size its pipes first.")
        usable = set(open_pipes(network))
        if closed := [
            network.links.ids[n] for n in self.links if network.links.ids[n] not in usable
        ]:
            subject = named("pipe", closed, ("is", "are"))
            raise InputError(f"Valves: {subject} always closed, so a valve there does nothing.")

    def _check_settings(self) -> None:
        limits = self.limits
        high_m = math.inf if limits.max_pressure_m is None else limits.max_pressure_m
        self.needs.require_fit(self.network)  # reports limits in the wrong order first
        self._check_target(self.target_pressure_m, limits.min_pressure_m, high_m, "")
        if self.demand_factor is not None and self.duration_s:
            raise InputError("A demand factor is solved as one instant, so it takes no duration.")
        if self._horizon_s < 0:
            raise InputError("The duration cannot be negative.")
        if self._horizon_s > MOST_PERIODS * self.interval_s:
            raise InputError(
                f"The schedule would have more than the limit of {MOST_PERIODS:,} periods. "
                "Shorten the duration or lengthen the interval."
            )

    def _check_target(self, target_m: float, low_m: float, high_m: float, place: str) -> None:
        if not math.isfinite(target_m):
            raise InputError(f"The target pressure{place} is not a number.")
        if not low_m <= target_m <= high_m:
            show = self.network.units[Quantity.PRESSURE].format
            side, bound_m = (
                ("below the min", low_m) if target_m < low_m else ("above the max", high_m)
            )
            raise InputError(
                f"The target pressure{place}, {show(target_m)}, is {side}imum of {show(bound_m)}. "
                "Correct one of them."
            )


def open_pipes(network: Network) -> tuple[str, ...]:
    """The pipes that can take a valve: all but those that never carry water."""
    links = network.links
    usable = links.is_pipe & (links.is_open | links.is_controlled)
    return tuple(links.ids[link] for link in np.flatnonzero(usable))
