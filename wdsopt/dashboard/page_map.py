"""One page's markers and click handlers on the map that all pages share."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from wdsopt.plots.network_map import Marker, NetworkMap
from wdsopt.plots.picking import element_near

_Handler = Callable[[str], None]
_When = Callable[[], bool]


class _ClickHandlers(NamedTuple):
    junction: _Handler | None
    link: _Handler | None
    when: _When


class PageMap:
    """A page's access to the shared map. Markers set while it is hidden appear when it shows."""

    def __init__(self, shared: NetworkMap) -> None:
        self.shared, self.is_active = shared, False
        self._marks: dict[Marker, tuple[tuple[str, ...], tuple[str, ...]]] = {}
        self._renderers: list[Any] = []
        self._clicks: list[_ClickHandlers] = []
        self._lassos: list[tuple[Callable[[list[str], list[str]], None], _When]] = []
        #: If set, it gets the point and the width in view of each click that no handler takes.
        self.on_tap: Callable[[np.ndarray, float], None] | None = None

    def set_active(self, active: bool) -> None:
        """Show or hide this page's markers and renderers."""
        self.is_active = active
        self.shared.use_lasso(False)
        for marker, marked in self._marks.items():
            self.shared.mark(marker, *(marked if active else ()))
        for renderer in self._renderers:
            renderer.visible = active

    def mark(self, marker: Marker, nodes: Iterable[str] = (), links: Iterable[str] = ()) -> None:
        """Put a marker on these nodes and links, and on no others."""
        self._marks[marker] = tuple(nodes), tuple(links)
        if self.is_active:
            self.shared.mark(marker, *self._marks[marker])

    def add_renderers(self, renderers: Iterable[Any]) -> None:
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
        """Call a handler with the id of a clicked junction or pipe, while `when` is true."""
        self._clicks.append(_ClickHandlers(junction, link, when))

    def on_lasso(
        self, handler: Callable[[list[str], list[str]], None], when: _When = lambda: True
    ) -> None:
        """Call `handler` with the ids of the junctions and pipes inside a lasso selection."""
        self._lassos.append((handler, when))

    def use_lasso(self, active: bool) -> None:
        self.shared.use_lasso(active)

    def handle_click(self, point: np.ndarray, width: float) -> bool:
        """Pass a click to the page's handlers, and return whether one took it."""
        network = self.shared.network
        assert network
        for handlers in (handlers for handlers in self._clicks if handlers.when()):
            found = element_near(network, self.shared.paths, point, width, not handlers.link)
            if not found:
                continue
            if found.is_link:
                is_pipe = network.links.is_pipe[network.links.index[found.id]]
                handler = handlers.link if is_pipe else None
            else:
                is_junction = network.nodes.index[found.id] < network.nodes.junction_count
                handler = handlers.junction if is_junction else None
            if handler:
                handler(found.id)
                return True
        if self.on_tap:
            self.on_tap(point, width)
        return self.on_tap is not None

    def handle_lasso(self, junctions: list[str], pipes: list[str]) -> None:
        for handler, when in self._lassos:
            if when():
                handler(junctions, pipes)
