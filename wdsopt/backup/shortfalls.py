"""The demand not delivered to connected consumers in each shutdown, for many designs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from wdsopt.backup.instant import ShutdownInstant
from wdsopt.backup.shutdowns import Shutdown
from wdsopt.hydraulics.evaluator import Evaluator, Solver
from wdsopt.hydraulics.measures import UNUSUAL, Measure
from wdsopt.hydraulics.scenarios import NO_CHOICES, PipeChoices, Variants
from wdsopt.hydraulics.simulation import Simulation, record
from wdsopt.monitoring import checkpoint
from wdsopt.network.model import Network

# Links solved in one batch: enough to amortise Python, and no more than a moment's work.
_LEAST_WORK, _MOST_WORK = 400, 200_000


class Shortfalls:
    """Solves shortfalls, as shares of total demand: NaN if the solver failed, inf if skipped."""

    def __init__(
        self,
        network: Network,
        instant: ShutdownInstant,
        shutdowns: tuple[Shutdown, ...],
        choices: PipeChoices = NO_CHOICES,
        threads: int = 1,
        solver: Solver | None = None,
    ) -> None:
        self._network, self._total_m3s = network, instant.total_demand_m3s
        junctions = network.nodes.junction_count
        scenarios = [
            replace(
                instant.scenario,
                closed_links=shutdown.shut_links,
                dry_junctions=shutdown.dry_nodes[shutdown.dry_nodes < junctions],
            )
            for shutdown in shutdowns
        ]
        solver = solver if solver is Solver.NODAL else instant.solver
        self._evaluator = Evaluator(
            network, scenarios, choices, solver=solver, threads=threads, unwanted=UNUSUAL
        )
        self._serves_anyone = np.array([shutdown.serves_anyone for shutdown in shutdowns])
        self.floors = np.zeros(len(shutdowns))  # shortfall that no allowance is charged for
        self.prioritise(np.zeros(len(shutdowns)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._evaluator.close()

    def prioritise(self, priority: np.ndarray) -> None:
        """Solve shutdowns in order of priority, so that a poor design is dropped early."""
        order = np.argsort(-priority, kind="stable")
        self._order = order[self._serves_anyone[order]]

    def solve(self, designs: np.ndarray, allowances: np.ndarray | None = None) -> np.ndarray:
        """[designs, shutdowns]. A design is dropped once its allowance above the floors is used."""
        left = np.full(len(designs), np.inf) if allowances is None else np.array(allowances, float)
        shortfalls = np.tile(np.where(self._serves_anyone, np.inf, 0.0), (len(designs), 1))
        for shutdowns in self._batches(len(designs)):
            if not len(rows := np.flatnonzero(left >= 0)):
                break
            found = shortfalls[rows[:, None], shutdowns] = self._solve(designs[rows], shutdowns)
            above = np.where(np.isnan(found), 1.0, found) - self.floors[shutdowns]
            left[rows] -= np.maximum(above, 0).sum(axis=1)
        return shortfalls

    def peak_flows_m3s(self, design: np.ndarray) -> np.ndarray:
        """Each link's largest flow in any shutdown."""
        peak_m3s = np.zeros(len(self._network.links))
        ground_m = self._network.nodes.elevation_m[: self._network.nodes.junction_count]
        for shutdowns in self._batches(1):
            found = self._evaluator.evaluate(
                Variants(design[None]), shutdowns.tolist(), needed_head_m=ground_m
            )
            flows_m3s = np.abs(found.flow_m3s[found.solved])
            peak_m3s = np.maximum(peak_m3s, flows_m3s.max(axis=0, initial=0.0))
        return peak_m3s

    def simulate(self, shutdown: int) -> Simulation:
        """One shutdown of the network as it is, in full. Dry junctions have no head."""
        run, _ = record(self._evaluator, shutdown)
        run.head_m[:, self._evaluator.scenarios[shutdown].dry_junctions] = np.nan
        return replace(
            run, warnings=("EPANET could not balance this shutdown.",) * (not run.balanced)
        )

    def _batches(self, designs: int) -> Iterator[np.ndarray]:
        links, done = len(self._network.links), 0
        width = self._evaluator.width
        least = max(_LEAST_WORK * width // (8 * links), 2 * width // designs * (width > 1))
        most = _MOST_WORK * width // (designs * links)
        while done < len(self._order):
            size = max(min(max(done // 2, least), most), 1)
            yield self._order[done : done + size]
            done += size
            if size >= most:
                checkpoint(min(done / len(self._order), 1.0))

    def _solve(self, designs: np.ndarray, shutdowns: np.ndarray) -> np.ndarray:
        found = self._evaluator.evaluate(Variants(designs), shutdowns.tolist())
        lacking_m3s = found.values[..., self._evaluator.layout[Measure.SHORTFALL].start]
        return np.where(found.solved, lacking_m3s / self._total_m3s, np.nan)
