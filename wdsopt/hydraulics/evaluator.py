"""Solve variants of one network in scenarios. Every study reaches a solver through here."""

import math
from collections import defaultdict
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import numpy as np

from wdsopt.hydraulics.epanet_worker import EpanetWorker, disabled_links
from wdsopt.hydraulics.jobs import CURSOR, Family, Job, Task
from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.measures import SERIES, Measure, MeasureLayout, Outcomes, Trace
from wdsopt.hydraulics.nodal.worker import NodalWorker
from wdsopt.hydraulics.repeating import with_recurring_schedule
from wdsopt.hydraulics.scenarios import (
    AS_IT_IS,
    DESIGN_DTYPE,
    NO_CHOICES,
    PipeChoices,
    Scenario,
    Solver,
    State,
    Variants,
    switching_links,
)
from wdsopt.hydraulics.threads import in_parallel
from wdsopt.monitoring import checkpoint
from wdsopt.network.model import Network

__all__ = ["Evaluator", "Solver", "concatenate"]

_WORTH_A_THREAD = 2000  # links × steps: about a millisecond
_PIECES_PER_THREAD = 4  # so that a slower core can take fewer
_RUNS_PER_LANE = 4  # in each piece of work, since lanes fall idle at its end
_VALUES_PER_TRACE, _STEPS_PER_TRACE = 1_000_000, 512
_NONE = np.zeros(0, np.int64)

Worker = EpanetWorker | NodalWorker


class Evaluator:
    """Solves variants of one network in scenarios, on EPANET or the nodal solver.

    It is thread-safe, and results depend on neither the batch nor the number of threads.
    """

    def __init__(
        self,
        network: Network,
        scenarios: Sequence[Scenario],
        choices: PipeChoices = NO_CHOICES,
        *,
        solver: Solver = Solver.CONTINUING,
        threads: int = 1,
        scored: np.ndarray = _NONE,
        unwanted: Collection[Measure] = (),
    ) -> None:
        """`scored` are the junctions for the scored heights. `unwanted` measures may be skipped."""
        if ends_s := [scenario.end_s for scenario in scenarios if scenario.is_event]:
            network = with_recurring_schedule(network, max(ends_s))  # an event may outlast it
        self.network, self.scenarios, self.layout = network, scenarios, MeasureLayout(network)
        self._task, self._threads = Task(network, self.layout, choices, scored, unwanted), threads
        self._in_lanes = solver is Solver.NODAL
        #: How many runs a thread solves at once.
        self.width = WIDTH if self._in_lanes else 1
        self._families = [
            Family(
                solver,
                scenario.required_pressure_m,
                scenario.is_event,
                () if self._in_lanes else disabled_links(network, scenario),
            )
            for scenario in scenarios
        ]
        self._idle: dict[tuple[Family, bool], list[Worker]] = defaultdict(list)
        self._switching = len(switching_links(network))
        self._own_start = self._states(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for workers in self._idle.values():
            while workers:
                workers.pop().close()

    def work(self, scenario: int) -> int:
        """The cost of one run, as links times time steps."""
        span_s = self.scenarios[scenario].end_s - self.scenarios[scenario].start_s
        return len(self.network.links) * max(1, span_s // self.network.times.hydraulic_step_s)

    def evaluate(
        self,
        variants: Variants = AS_IT_IS,
        scenarios: Sequence[int] = (0,),
        *,
        start: State | None = None,
        velocities: bool = False,
        needed_head_m: np.ndarray | None = None,
    ) -> Outcomes:
        """Run each variant in each of these scenarios, from `start` if that is given.

        With `needed_head_m` at the junctions, heads and flows are kept too.
        """
        shape = variants.rows, len(scenarios)
        slots = np.arange(math.prod(shape))
        job = self._job(variants, len(slots), velocities)
        if needed_head_m is not None:
            series = self._series(len(slots), flows=True)
            job = job._replace(needed_head_m=np.array(needed_head_m), **series)
        groups: dict[tuple[Family, int], list[int]] = defaultdict(list)
        for column, number in enumerate(scenarios):
            groups[self._families[number], id(self._start_of(number, start))].append(column)
        numbers, pieces = np.array(scenarios, np.int64), []
        for columns in groups.values():
            runs, first = slots.reshape(shape)[:, columns].ravel(), scenarios[columns[0]]
            size = self._piece_size(len(runs), first, variants)
            pieces += [(first, runs[at : at + size]) for at in range(0, len(runs), size)]

        def run(piece: tuple[int, np.ndarray]) -> None:
            number, runs = piece
            own = self._assigned(job, number, start)._replace(
                variant=runs // shape[1], scenario=numbers[runs % shape[1]], slot=runs
            )
            self._finish(number, own)
            if len(pieces) > self._threads:
                checkpoint(runs[-1] / len(slots))

        in_parallel(run, pieces, self._threads)
        arrays = job.values, job.head_m, job.flow_m3s
        values, heads, flows = (one.reshape(*shape, -1) if one.size else one for one in arrays)
        return Outcomes(job.solved.reshape(shape), values, heads, flows, job.end)

    def traces(
        self,
        variants: Variants,
        scenario: int,
        spacing_s: int,
        *,
        start: State | None = None,
        velocities: bool = False,
    ) -> list[Trace]:
        """Each variant's run, with heads and flows `spacing_s` apart, in the calling thread."""
        span, slots = self.scenarios[scenario], np.arange(variants.rows)
        spacing_s = max(spacing_s, 1)
        room = 1 if span.is_instant else (span.end_s - span.start_s) // spacing_s + 3
        job = self._job(variants, len(slots), velocities)._replace(
            spacing_s=spacing_s,
            worst_at_s=np.zeros((len(slots), len(self.layout)), np.int64),
            **self._series(room * len(slots), flows=True),
        )
        own = self._assigned(job, scenario, start)
        self._finish(
            scenario, own._replace(variant=slots, scenario=0 * slots + scenario, slot=slots)
        )
        return [self._trace(job, slot, slot * room) for slot in slots.tolist()]

    def follow(
        self, scenario: int = 0, *, start: State | None = None, velocities: bool = False
    ) -> Generator[Trace, None, None]:
        """Run the unchanged network in EPANET, yielding every step in chunks, the first of one."""
        span, network = self.scenarios[scenario], self.network
        room = _VALUES_PER_TRACE // (len(network.nodes) + len(network.links))
        room = int(np.clip(room, 1, _STEPS_PER_TRACE))
        first, is_finished = np.zeros(1, np.int64), False
        job = self._assigned(self._job(AS_IT_IS, 1, velocities), scenario, start)._replace(
            variant=first, scenario=first + scenario, slot=first, **self._series(1, True, True)
        )
        with self._worker(scenario, job) as worker:
            while not is_finished:
                is_finished = worker.run(job)
                yield self._trace(job, 0, 0)
                if not is_finished:
                    job = job._replace(kept=first.copy(), **self._series(room, True, True))
                    elapsed_s = job.cursor[0]["time_s"] - span.start_s
                    checkpoint(elapsed_s / (span.end_s - span.start_s or 1))

    def _trace(self, job: Job, slot: int, first: int) -> Trace:
        series = (getattr(job, name)[first : first + job.kept[slot]] for name in SERIES)
        measures = job.values[slot].copy(), job.worst_at_s[slot].copy()
        state = State(*(part[slot : slot + 1] for part in job.end))
        solved, judged_from_s = bool(job.solved[slot]), int(job.judged_from_s[slot])
        return Trace(self.layout, solved, *measures, state, judged_from_s, *series)

    def _piece_size(self, runs: int, scenario: int, variants: Variants) -> int:
        if len(variants.tanks) and not self._in_lanes:
            return 1
        if self._threads == 1:
            return runs
        share = math.ceil(runs / self._threads / self.width) or 1  # in runs a lane
        least = min(share, _RUNS_PER_LANE) if self._in_lanes else 1
        pieces = min(share // least, _PIECES_PER_THREAD)
        return self.width * max(math.ceil(share / pieces), _WORTH_A_THREAD // self.work(scenario))

    def _finish(self, scenario: int, job: Job) -> None:
        with self._worker(scenario, job) as worker:
            while not worker.run(job):
                checkpoint(job.slot[min(job.cursor[0]["run"], len(job.slot) - 1)] / len(job.solved))

    def _job(self, variants: Variants, slots: int, velocities: bool) -> Job:
        return Job(
            *(_NONE,) * 4,
            designs=np.array(variants.designs, DESIGN_DTYPE, order="C"),
            throttled=variants.throttled,
            added_loss=np.array(variants.added_loss, float, order="C"),
            tanks=variants.tanks,
            start=self._own_start,
            wants_velocity=velocities,
            spacing_s=0,
            needed_head_m=np.zeros(0),
            solved=np.zeros(slots, bool),
            judged_from_s=np.zeros(slots, np.int64),
            values=np.repeat(self.layout.initial[None], slots, axis=0),
            worst_at_s=np.zeros((1, len(self.layout)), np.int64),
            kept=np.zeros(slots, np.int64),
            end=self._states(variants.rows),
            **self._series(0),
        )

    def _assigned(self, job: Job, scenario: int, start: State | None) -> Job:
        """A copy of the job for one thread, with its own cursor and shared output arrays."""
        return job._replace(cursor=np.zeros(1, CURSOR), start=self._start_of(scenario, start))

    def _start_of(self, scenario: int, start: State | None) -> State:
        span = self.scenarios[scenario]
        if span.start_s == 0 and not span.is_event:
            return self._own_start
        return start or span.state or self._own_start

    def _states(self, rows: int) -> State:
        status = np.zeros((rows, self._switching))
        return State(np.zeros((rows, len(self.layout.tanks))), status, status.copy())

    def _series(self, steps: int, flows: bool = False, details: bool = False) -> dict[str, Any]:
        nodes, links = len(self.network.nodes), len(self.network.links)
        return {
            "times_s": np.empty(steps, np.int64),
            "outcome": np.empty(steps, np.int64),
            "head_m": np.empty((steps, nodes)),
            "demand_m3s": np.empty((steps, nodes * details)),
            "flow_m3s": np.empty((steps, links * flows)),
            "is_open": np.empty((steps, links * details), bool),
        }

    @contextmanager
    def _worker(self, scenario: int, job: Job) -> Iterator[Worker]:
        """Borrow an idle worker or open a new one, so that each busy thread has its own."""
        family = self._families[scenario]
        key = family, bool(len(job.start.status))  # a state overwrites the file's own levels
        try:
            worker = self._idle[key].pop()
        except IndexError:
            pairs = zip(self.scenarios, self._families, strict=True)
            own = [span if other == family else None for span, other in pairs]
            worker = (NodalWorker if self._in_lanes else EpanetWorker)(self._task, own, family)
        try:
            worker.prepare(job)
            yield worker
        finally:
            self._idle[key].append(worker)


def concatenate(parts: Sequence[Trace]) -> Trace:
    """Join the chunks of one run into one trace."""
    if len(parts) == 1:
        return parts[0]
    series = {name: np.concatenate([getattr(part, name) for part in parts]) for name in SERIES}
    return replace(parts[-1], **series)  # type: ignore[arg-type]
