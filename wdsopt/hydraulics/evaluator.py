"""Solve variants of one network in scenarios. Every study reaches EPANET through here."""

import math
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import numpy as np

from wdsopt.hydraulics.epanet_steps import CURSOR, Job
from wdsopt.hydraulics.epanet_worker import Family, Solver, Worker, disabled_links
from wdsopt.hydraulics.measures import SERIES, Layout, Outcomes, Trace
from wdsopt.hydraulics.scenarios import (
    AS_IT_IS,
    DESIGN_DTYPE,
    NO_CHOICES,
    PipeChoices,
    Scenario,
    State,
    Variants,
    switching_links,
)
from wdsopt.hydraulics.threads import in_parallel
from wdsopt.monitoring import checkpoint
from wdsopt.network.model import Network

__all__ = ["Evaluator", "Solver", "concatenate"]

_WORTH_A_THREAD = 2000  # links × steps: about a millisecond
_PIECES_A_THREAD = 4
_VALUES_A_TRACE, _STEPS_A_TRACE = 1_000_000, 512
_NEVER = np.iinfo(np.int64).max


class Evaluator:
    """Any number of threads may call it. An answer depends on neither the batch nor the threads."""

    def __init__(
        self,
        network: Network,
        scenarios: Sequence[Scenario],
        choices: PipeChoices = NO_CHOICES,
        *,
        solver: Solver = Solver.CONTINUING,
        threads: int = 1,
    ) -> None:
        self.network, self.scenarios, self.layout = network, scenarios, Layout(network)
        self._choices, self._threads = choices, threads
        self._families = [
            Family(solver, s.required_pressure_m, disabled_links(network, s)) for s in scenarios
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
        """What one run costs: links times time steps."""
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
            groups[self._families[number], id(self.scenarios[number].state)].append(column)
        numbers, pieces = np.array(scenarios, np.int64), []
        for columns in groups.values():
            runs, first = slots.reshape(shape)[:, columns].ravel(), scenarios[columns[0]]
            size = max(len(runs) // (_PIECES_A_THREAD * self._threads), 1)
            size = max(size, _WORTH_A_THREAD // self.work(first))
            size = len(runs) if self._threads == 1 else size
            pieces += [(first, runs[at : at + size]) for at in range(0, len(runs), size)]

        def run(piece: tuple[int, np.ndarray]) -> None:
            number, runs = piece
            own = self._assigned(job, number, start)._replace(
                variant=runs // shape[1], scenario=numbers[runs % shape[1]], slot=runs
            )
            with self._worker(number, own, variants) as worker:
                while not worker.run(own):
                    checkpoint(runs[own.cursor[0]["run"]] / len(slots))
            if len(pieces) > self._threads:
                checkpoint(runs[-1] / len(slots))

        in_parallel(run, pieces, self._threads)
        arrays = job.values, job.head_m, job.flow_m3s
        values, heads, flows = (one.reshape(*shape, -1) if one.size else one for one in arrays)
        return Outcomes(job.solved.reshape(shape), values, heads, flows, job.end)

    def follow(
        self,
        variant: Variants = AS_IT_IS,
        scenario: int = 0,
        *,
        start: State | None = None,
        velocities: bool = False,
        flows: bool = False,
        details: bool = False,
        spacing_s: int = 0,
        period_s: int | None = None,
    ) -> Generator[Trace, None, None]:
        """One continuous run, in parts, solved in the calling thread.

        Steps are kept `spacing_s` apart, with heads, and with `flows` and the `details` of demands
        and statuses if asked. The measures start afresh after each `period_s`, and the step
        between two periods belongs to both.
        """
        span, network = self.scenarios[scenario], self.network
        room = _VALUES_A_TRACE // (len(network.nodes) + len(network.links))
        room = 1 if span.is_instant else int(np.clip(room, 1, _STEPS_A_TRACE))
        first = np.zeros(1, np.int64)
        job = self._assigned(self._job(variant, 1, velocities), scenario, start)._replace(
            variant=first, scenario=first + scenario, slot=first, spacing_s=spacing_s
        )
        job = job._replace(**self._series(room, flows, details))
        cursor, is_finished = job.cursor[0], False
        cursor["pause_s"] = _NEVER if period_s is None else period_s
        with self._worker(scenario, job, variant) as worker:
            while not is_finished:
                is_finished = worker.run(job)
                ends_period = not is_finished and cursor["phase"] == 2
                series = (getattr(job, name)[: cursor["kept"]].copy() for name in SERIES)
                yield Trace(
                    self.layout,
                    is_finished or ends_period,
                    bool(job.solved[0] or ends_period),
                    *(job.values[0].copy(), job.worst_at_s.copy(), job.end),
                    *series,
                )
                cursor["kept"] = 0
                if ends_period:
                    job.values[0] = self.layout.initial
                    cursor["pause_s"] += period_s
                elif not is_finished:
                    checkpoint((cursor["time_s"] - span.start_s) / (span.end_s - span.start_s or 1))

    def _job(self, variants: Variants, slots: int, velocities: bool) -> Job:
        none = np.zeros(0, np.int64)
        return Job(
            *(none, none, none, none),
            designs=np.array(variants.designs, DESIGN_DTYPE, order="C"),
            throttled=variants.throttled,
            added_loss=np.array(variants.added_loss, float, order="C"),
            start=self._own_start,
            wants_velocity=velocities,
            spacing_s=0,
            needed_head_m=np.zeros(0),
            solved=np.zeros(slots, bool),
            values=np.repeat(self.layout.initial[None], slots, axis=0),
            worst_at_s=np.zeros(len(self.layout), np.int64),
            end=self._states(variants.rows),
            **self._series(0),
        )

    def _assigned(self, job: Job, scenario: int, start: State | None) -> Job:
        """A job for one thread, which shares the outputs."""
        cursor = np.zeros(1, CURSOR)
        cursor["pause_s"] = _NEVER
        span = self.scenarios[scenario]
        start = (start or span.state) if span.start_s else None
        return job._replace(cursor=cursor, start=start or self._own_start)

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
    def _worker(self, scenario: int, job: Job, variants: Variants) -> Iterator[Worker]:
        """Workers are opened when first needed, and so there is one for each thread at work."""
        family = self._families[scenario]
        key = family, bool(len(job.start.status))  # a state overwrites the file's own levels
        try:
            worker = self._idle[key].pop()
        except IndexError:
            pairs = zip(self.scenarios, self._families, strict=True)
            own = [span if other == family else None for span, other in pairs]
            worker = Worker(self.network, self.layout, self._choices, own, family)
        try:
            worker.prepare(variants)
            yield worker
        finally:
            self._idle[key].append(worker)


def concatenate(parts: Sequence[Trace]) -> Trace:
    """The parts of one period, as one."""
    if len(parts) == 1:
        return parts[0]
    series = {name: np.concatenate([getattr(part, name) for part in parts]) for name in SERIES}
    return replace(parts[-1], **series)  # type: ignore[arg-type]
