"""The charts of a search: its convergence, its population and the population's diversity."""

from collections.abc import Sequence

import numpy as np

from wdsopt.dashboard.sizing.search_log import SearchLog, Snapshot
from wdsopt.plots.charts import LineChart, Series
from wdsopt.plots.convergence import ConvergenceChart, History
from wdsopt.plots.population import PopulationMap
from wdsopt.plots.scales import sequential_scale
from wdsopt.search.discrete import Population
from wdsopt.search.progress import Progress, StudyResult
from wdsopt.sizing.problem.space import DesignSpace
from wdsopt.units import Quantity, Units

_MAX_EARLIER_RUNS = 3


class SearchViews:
    """Holds those charts, and the curves of earlier runs on the same problem."""

    def __init__(self) -> None:
        self.convergence, self.heat_map = ConvergenceChart(), PopulationMap()
        self.diversity = LineChart(
            "diversity",
            "Diversity (%), by generation",
            "A GA fills this as it runs.",
            y_range=(0, 100),
        )
        self._population: tuple[int, Population, DesignSpace] | None = None
        self.log = SearchLog()
        self._runs: list[tuple[str, History]] = []
        self._last: StudyResult | None = None
        self._problem_key: object = None
        self._run_count = 0

    def begin(self) -> None:
        """Clear the population and the log for a new run."""
        self._population, self.log = None, SearchLog()

    def record_population(self, progress: Progress, space: DesignSpace) -> None:
        if population := progress.detail.population:
            self._population = progress.step, population, space

    def record_result(self, result: StudyResult, problem_key: object) -> None:
        """Remember a run's curve, labelled by how it differed from the run before."""
        if result is self._last:
            return
        if problem_key != self._problem_key:
            self._runs, self._last, self._problem_key, self._run_count = [], None, problem_key, 0
        self._run_count += 1
        label, last = f"Run {self._run_count}", self._last
        if last and last.method != result.method:
            label += f": {result.method}"
        elif last:
            changed = [(k, v) for k, v in result.settings.items() if last.settings.get(k) != v]
            label += "".join(
                f": {k.replace('_', ' ')} {'auto' if v is None else v}" for k, v in changed[:1]
            )
        self._runs = [*self._runs[-_MAX_EARLIER_RUNS:], (label, result.history)]
        self._last = result

    def draw_curve(self, history: History, published: float | None, overlay_for: object) -> None:
        """Draw the convergence curve, with earlier runs whose problem key is `overlay_for`."""
        runs = self._runs if overlay_for == self._problem_key else []
        own = next((label for label, other in runs if other is history), "")
        earlier = [(label, other) for label, other in runs if other is not history]
        label = own if own and earlier else "Best"
        self.convergence.show(history, published, dict(earlier[-_MAX_EARLIER_RUNS:]), label)

    def draw_feasible(self, snapshots: Sequence[Snapshot]) -> None:
        """Draw the population's feasible share on the convergence chart."""
        known = [one for one in snapshots if one.feasible_share >= 0]
        shares = [one.feasible_share for one in known]
        self.convergence.show_feasible([one.evaluations for one in known], shares)

    def draw_population(self, units: Units) -> None:
        if not self._population:
            return
        step, population, space = self._population
        unit = units[Quantity.DIAMETER]
        diameters = np.zeros(space.option_cost.shape)
        diameters[space.choices.decision] = space.choices.diameter_m / unit.si
        title = f"Generation {step:,}: each design's diameters ({unit.label})"
        self.heat_map.show(population, diameters, sequential_scale(diameters), title)
        points = [(one.step, 100 * one.diversity) for one in self.log.snapshots]
        self.diversity.show([Series("", *np.array(points).T)] if points else [])
