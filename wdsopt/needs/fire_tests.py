"""Simulate a fire at each hydrant in turn, for one network or for many designs."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from wdsopt.hydraulics.evaluator import Evaluator
from wdsopt.hydraulics.measures import UNUSUAL, Measure
from wdsopt.hydraulics.scenarios import AS_IT_IS, NO_CHOICES, PipeChoices, Solver, State, Variants
from wdsopt.hydraulics.threads import core_count, in_parallel
from wdsopt.monitoring import checkpoint
from wdsopt.needs.findings import TOLERANCE, Finding, Limit
from wdsopt.needs.fire_flow import Fires
from wdsopt.network.model import Network

_TIMED_FIRES = 8
FIRE_TOLERANCE_M = 1e-3  # as for every limit at a file's own accuracy
_VALUES_PER_BATCH = 1_000_000
_NODAL_FROM_WORK = 30_000  # hydrants × links × steps: below this, EPANET takes under 50 ms


class FireMargins(NamedTuple):
    """The pressure margin in each fire, as arrays of [designs, hydrants]."""

    margin_m: np.ndarray  # the least head to spare; NaN where the fire does not balance
    junction: np.ndarray  # where that is


def quicker_solver(network: Network, fires: Fires) -> Solver:
    """The faster solver for these fires: the nodal solver for many, and EPANET for few."""
    steps = 1 + (fires.event.end_s // network.times.hydraulic_step_s if fires.event else 0)
    work = len(fires) * len(network.links) * steps
    return Solver.NODAL if work > _NODAL_FROM_WORK else Solver.CONTINUING


def spare_head_m(fires: Fires, head_m: np.ndarray, which: np.ndarray) -> np.ndarray:
    """Each junction's head above its minimum, from heads of shape [..., which, nodes].

    It is infinite where there is no minimum.
    """
    columns, own = np.arange(len(which)), fires.hydrants[which]
    spare_m = head_m[..., : len(fires.min_head_m)] - fires.min_head_m
    spare_m[..., columns, own] = head_m[..., columns, own] - fires.hydrant_head_m[which]
    return spare_m


class FireTester:
    """Runs fire flow tests, thread-safely. EPANET redoes any that the nodal solver cannot solve."""

    def __init__(
        self,
        network: Network,
        fires: Fires,
        solver: Solver = Solver.CONTINUING,
        choices: PipeChoices = NO_CHOICES,
        threads: int = 1,
    ) -> None:
        self.fires, self._threads = fires, threads
        self.all_hydrants = np.arange(len(fires))
        scenarios = fires.scenarios()
        self._first = self._epanet = Evaluator(network, scenarios, choices, unwanted=UNUSUAL)
        if solver is Solver.NODAL:
            self._first = Evaluator(network, scenarios, choices, solver=solver, unwanted=UNUSUAL)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._first.close()
        self._epanet.close()

    def margins(
        self,
        variants: Variants = AS_IT_IS,
        which: np.ndarray | None = None,
        start: State | None = None,
    ) -> FireMargins:
        """The least margin in the fire at each hydrant position in `which`, or else at all."""
        return FireMargins(*self.least(self.spare_m, variants, which, start))

    def least(
        self,
        measure: Callable[[np.ndarray, np.ndarray], np.ndarray],
        variants: Variants = AS_IT_IS,
        which: np.ndarray | None = None,
        start: State | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """In each fire, the least of ``measure(heads, which)`` over the junctions, and where."""
        which, width = self.all_hydrants if which is None else which, self._first.width
        room = _VALUES_PER_BATCH // (len(self._first.layout) * variants.rows)
        size = width * max(1, min(room // width, math.ceil(len(which) / self._threads / width)))

        def batch(first: int) -> tuple[np.ndarray, np.ndarray]:
            own = which[first : first + size]
            values = measure(self._heads_m(variants, own, start), own)
            checkpoint(first / len(which))
            return values.min(axis=-1), values.argmin(axis=-1)

        if not len(which) * variants.rows:
            return np.zeros((variants.rows, len(which))), np.zeros((variants.rows, len(which)), int)
        parts = in_parallel(batch, range(0, len(which), size), self._threads)
        return np.hstack([part[0] for part in parts]), np.hstack([part[1] for part in parts])

    def spare_m(self, head_m: np.ndarray, which: np.ndarray) -> np.ndarray:
        """`spare_head_m` for this tester's fires."""
        return spare_head_m(self.fires, head_m, which)

    def solutions(
        self, design: np.ndarray, which: np.ndarray, start: State | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Heads and flows, at each fire's worst step. Heads are NaN where it does not balance."""
        found = self._first.evaluate(
            Variants(design[None]), which.tolist(), start=start, needed_head_m=self.fires.min_head_m
        )
        return np.where(found.solved[0, :, None], found.head_m[0], np.nan), found.flow_m3s[0]

    def _heads_m(self, variants: Variants, which: np.ndarray, start: State | None) -> np.ndarray:
        heads = self._first.layout[Measure.LOWEST_HEAD]
        solved, values, *_ = self._first.evaluate(variants, which.tolist(), start=start)
        head_m = values[..., heads]
        if self._first is not self._epanet and len(again := np.flatnonzero(~solved.all(axis=0))):
            other = self._epanet.evaluate(variants, which[again].tolist(), start=start)
            is_own = solved[:, again, None]
            head_m[:, again] = np.where(is_own, head_m[:, again], other.values[..., heads])
            solved[:, again] |= other.solved
        head_m[~solved] = np.nan
        return head_m


def fire_findings(
    network: Network, fires: Fires, start: State | None, threads: int
) -> list[Finding]:
    """A finding for each hydrant, solved with EPANET, the worst first."""
    ground_m = network.nodes.elevation_m[: len(fires.min_head_m)]
    has_only_floor = fires.min_head_m <= ground_m + TOLERANCE

    def notable_m(head_m: np.ndarray, which: np.ndarray) -> np.ndarray:
        """A junction that need only stay above zero is of no interest until it fails to."""
        spare_m = spare_head_m(fires, head_m, which)
        is_other = np.arange(len(has_only_floor)) != fires.hydrants[which, None]
        return np.where(has_only_floor & is_other & (spare_m >= 0), np.inf, spare_m)

    with FireTester(network, fires, threads=threads) as tester:
        (margins_m,), (junctions,) = tester.least(notable_m, start=start)
    ids, gravity, findings = network.nodes.ids, network.options.specific_gravity, []
    for hydrant, own_m, margin_m, junction in zip(
        fires.hydrants, fires.hydrant_head_m, margins_m.tolist(), junctions, strict=True
    ):
        junction = hydrant if math.isnan(margin_m) else junction
        head_m = own_m if junction == hydrant else fires.min_head_m[junction]
        bound = float(head_m - network.nodes.elevation_m[junction]) * gravity
        value = bound + margin_m * gravity
        margin = -math.inf if math.isnan(margin_m) else value - bound
        margin = 0.0 if -FIRE_TOLERANCE_M <= margin < 0 else margin
        where = "" if junction == hydrant else ids[junction]
        findings.append(Finding(Limit.FIRE_FLOW, ids[hydrant], value, bound, margin, where))
    return sorted(findings, key=lambda finding: finding.margin)


def seconds_to_test(network: Network, fires: Fires) -> float:
    """Estimate the wall time for testing all hydrants, by timing a few."""
    with FireTester(network, fires.only(np.arange(len(fires))[:_TIMED_FIRES])) as tester:
        tester.margins(which=tester.all_hydrants[:1])  # untimed: it opens the file
        started = time.perf_counter()
        tester.margins()
    each_s = (time.perf_counter() - started) / len(tester.all_hydrants)
    return each_s * len(fires) / min(core_count(), 1.5)
