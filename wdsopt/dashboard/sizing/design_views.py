"""A design on the map, beside today's network."""

from collections.abc import Callable

import numpy as np

from wdsopt.dashboard.page_views import VIOLATION, PageViews
from wdsopt.dashboard.workspace import Workspace
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.plots.colouring import Colouring
from wdsopt.plots.loop_outlines import LoopOutlines
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import diverging_scale
from wdsopt.plots.shapes import link_paths
from wdsopt.sizing.methods.variants.loops import loops_of
from wdsopt.sizing.result import CheckedDesign
from wdsopt.units import Quantity

_NEW = Marker("New pipe", along_links=True)
_GAP = "Gap to EPANET"
_MAX_LINKS_WITH_LOOPS = 2000


class DesignViews:
    """Shows today's network or a design in the shared views, with its violations marked."""

    def __init__(self, workspace: Workspace, views: PageViews) -> None:
        self._workspace, self._views = workspace, views
        # Mostly idle, to leave the processor to the search.
        self._solve_task = workspace.background_task(idle_ratio=3)
        self._loops: LoopOutlines | None = None
        self._before: Simulation | None = None
        self._shown: tuple[CheckedDesign, Simulation] | None = None

    def violating_today(self) -> list[str]:
        """The junctions that are outside their pressure limits at some time today."""
        run = self._workspace.network_state.simulation
        if run.network.is_unsized:
            return []
        low_m, high_m = self._workspace.needs.limits.pressures_m(run.network)
        outside = (run.pressure_m < low_m - 1e-3) | (run.pressure_m > high_m + 1e-3)
        outside |= np.isnan(run.pressure_m) & np.isfinite(low_m)
        return [run.network.nodes.ids[node] for node in np.flatnonzero(outside.any(axis=0))]

    def show_today(self) -> None:
        self._solve_task.cancel()
        self._before = None
        self._views.withdraw_colouring(_GAP)
        self._views.show(
            self._workspace.network_state.simulation, limits=self._workspace.needs.limits
        )
        self._views.map.mark(VIOLATION, nodes=self.violating_today())
        self._views.map.mark(_NEW)

    def show(self, design: CheckedDesign) -> None:
        self._solve_task.cancel()
        if self._shown and self._shown[0] is design:
            self._draw(self._shown)
        elif _has_all_times(design):
            self._draw((design, design.check.simulation))
        else:
            self.preview(lambda: design)

    def preview(self, solve: Callable[[], CheckedDesign]) -> None:
        """Show a design once it has been solved in the background."""

        def over_the_period() -> tuple[CheckedDesign, Simulation]:
            design = solve()
            run = design.check.simulation if _has_all_times(design) else simulate(design.network)
            return design, run

        self._solve_task.request(over_the_period, self._draw)

    def show_loops(self, wanted: bool) -> None:
        """Outline the network's loops on the map, unless it is too large."""
        network = self._workspace.network
        if wanted and len(network.links) <= _MAX_LINKS_WITH_LOOPS:
            if not self._loops:
                self._loops = LoopOutlines(self._views.map.shared)
                self._views.map.add_renderers(self._loops.renderers)
            self._loops.show(loops_of(network), link_paths(network))
        elif self._loops:
            self._loops.show((), ())

    def _draw(self, shown: tuple[CheckedDesign, Simulation]) -> None:
        design, after = self._shown = shown
        views, problem, network_state = self._views, design.problem, self._workspace.network_state
        gap_m = getattr(design, "pressure_gap_m", None)
        if gap_m is None:
            views.withdraw_colouring(_GAP)
        else:
            views.offer_colouring(_GAP, lambda: self._gap_colouring(gap_m))
        before = network_state.simulation
        if network_state.network.source != problem.network.source:  # the design has been adopted
            before = self._before or before
        self._before = before
        views.show(before, after, limits=self._workspace.needs.limits)
        views.map.mark(_NEW, links=design.diameters_m if problem.is_reinforcement else ())
        broken = design.check.violations
        views.map.mark(
            VIOLATION,
            nodes=(finding.element for finding in broken if not finding.limit.is_on_link),
            links=(finding.element for finding in broken if finding.limit.is_on_link),
        )

    def _gap_colouring(self, gap_m: np.ndarray) -> Colouring:
        unit = self._workspace.units[Quantity.PRESSURE]
        title = f"The variant's pressure less EPANET's ({unit.label})"
        return Colouring(title, diverging_scale(gap_m / unit.si), gap_m / unit.si, tint_links=True)


def _has_all_times(design: CheckedDesign) -> bool:
    return design.check.simulation.network.times.duration_s == design.network.times.duration_s
