"""One page's use of the map that all pages share: its marks, and its jobs for clicks."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from wdsopt.plots.network_map import Marker, NetworkMap
from wdsopt.plots.picking import element_near

_Handler = Callable[[str], None]
_When = Callable[[], bool]


class _ClickJob(NamedTuple):
    junction: _Handler | None
    link: _Handler | None
    when: _When


class PageMap:
    """A hidden page may go on marking it: the marks appear when the page does."""

    def __init__(self, shared: NetworkMap) -> None:
        self.shared, self.is_active = shared, False
        self._marks: dict[Marker, tuple[tuple[str, ...], tuple[str, ...]]] = {}
        self._renderers: list[Any] = []
        self._clicks: list[_ClickJob] = []
        self._lassos: list[tuple[Callable[[list[str], list[str]], None], _When]] = []
        #: Takes every click, with its point and the width in view, in place of the jobs.
        self.on_tap: Callable[[np.ndarray, float], None] | None = None

    def set_active(self, active: bool) -> None:
        self.is_active = active
        self.shared.use_lasso(False)
        for marker, marked in self._marks.items():
            self.shared.mark(marker, *(marked if active else ()))
        for renderer in self._renderers:
            renderer.visible = active

    def mark(self, marker: Marker, nodes: Iterable[str] = (), links: Iterable[str] = ()) -> None:
        self._marks[marker] = tuple(nodes), tuple(links)
        if self.is_active:
            self.shared.mark(marker, *self._marks[marker])

    def own(self, renderers: Iterable[Any]) -> None:
        """Show these renderers of the shared figure on this page alone."""
        for renderer in renderers:
            renderer.visible = self.is_active
            self._renderers.append(renderer)

    def on_click(
        self,
        junction: _Handler | None = None,
        link: _Handler | None = None,
        when: _When = lambda: True,
    ) -> None:
        self._clicks.append(_ClickJob(junction, link, when))

    def on_lasso(
        self, handler: Callable[[list[str], list[str]], None], when: _When = lambda: True
    ) -> None:
        """Call back with the ids of the junctions and pipes that it rings."""
        self._lassos.append((handler, when))

    def use_lasso(self, active: bool) -> None:
        self.shared.use_lasso(active)

    def take_click(self, point: np.ndarray, width: float) -> bool:
        """Do the page's job for a click, and return whether it had one."""
        if self.on_tap:
            self.on_tap(point, width)
            return True
        network = self.shared.network
        assert network
        for job in (job for job in self._clicks if job.when()):
            found = element_near(network, self.shared.paths, point, width, not job.link)
            if not found:
                return False
            if found.is_link:
                is_pipe = network.links.is_pipe[network.links.index[found.id]]
                handler = job.link if is_pipe else None
            else:
                is_junction = network.nodes.index[found.id] < network.nodes.junction_count
                handler = job.junction if is_junction else None
            if handler:
                handler(found.id)
                return True
        return False

    def take_lasso(self, junctions: list[str], pipes: list[str]) -> None:
        for handler, when in self._lassos:
            if when():
                handler(junctions, pipes)
