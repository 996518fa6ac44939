"""Isolation valves and segment numbers on a network map, and what a click there selects."""

from collections.abc import Iterable

import numpy as np

from wdsopt.backup.segments import IsolationValve, Segments
from wdsopt.plots import picking
from wdsopt.plots.charts import columns, plain
from wdsopt.plots.network_map import NetworkMap
from wdsopt.plots.scales import NEUTRAL, PICKED
from wdsopt.plots.shapes import path_lengths, point_along, symbol_size_px

_MOST_NUMBERED_SEGMENTS = 30
_SETBACK = 0.045  # of the map's extent: how far from its node a valve is drawn
_MOST_SETBACK = 0.3  # of its link
_INK = "#30343a"


class ValveSymbols:
    """A bar across the pipe for each valve, set back from the node that it stands beside."""

    def __init__(self, network_map: NetworkMap) -> None:
        self._map, plot = network_map, network_map.figure
        self._valves = columns("isolation valves", "x y angle colour link node")
        self._numbers = columns("segment numbers", "x y text")
        self._bars = plot.rect(
            "x", "y", width=5, height=15, width_units="screen", height_units="screen",
            angle="angle", source=self._valves, fill_color="colour", line_color="white",
        )  # fmt: skip
        numbers = plot.text(
            "x", "y", "text", source=self._numbers, text_align="center", text_baseline="middle",
            text_font_style="bold", text_color=_INK, padding=(6, 3),
            background_fill_color="white", border_line_color=NEUTRAL, border_radius=8,
        )  # fmt: skip
        self.renderers = plain(self._bars, numbers)

    def show(
        self, segments: Segments, valves: Iterable[IsolationValve], closed: Iterable[IsolationValve]
    ) -> None:
        """Replace the valves and numbers. The map must already show the network of `segments`."""
        network, valves, shut = segments.network, list(valves), set(closed)
        setback = _SETBACK * np.ptp(network.nodes.xy, axis=0).max()
        places = []
        for link_id, node_id in valves:
            link = network.links.index[link_id]
            at_start = network.nodes.index[node_id] == network.links.start[link]
            path = self._map.paths[link][:: 1 if at_start else -1]
            places.append(point_along(path, min(setback, _MOST_SETBACK * path_lengths(path)[-1])))
        x, y, angle = np.reshape(places, (-1, 3)).T.tolist()
        size = symbol_size_px(network)
        self._bars.glyph.update(width=2 + size / 3, height=4 + 1.2 * size, line_width=size / 13)
        data = {
            "x": x,
            "y": y,
            "angle": angle,
            "colour": [PICKED if valve in shut else _INK for valve in valves],
            "link": [valve.link for valve in valves],
            "node": [valve.node for valve in valves],
        }
        if data != dict(self._valves.data):
            self._valves.data = data
        self._number(segments)

    def hit(self, point: np.ndarray, width: float) -> tuple[int | None, IsolationValve | None]:
        """The junction under a click, if any, and the nearest end of a link."""
        network = self._map.network
        assert network
        link, place = picking.link_near(self._map.paths, point, width), None
        if link is not None:
            ends = [network.links.start[link], network.links.end[link]]
            node = ends[np.hypot(*(network.nodes.xy[ends] - point).T).argmin()]
            place = IsolationValve(network.links.ids[link], network.nodes.ids[node])
        return picking.junction_near(network, point, width), place

    def _number(self, segments: Segments) -> None:
        """Number each segment on its longest link. A segment of one node alone gets no number."""
        places = {}
        if len(segments) <= _MOST_NUMBERED_SEGMENTS:
            lengths = [path_lengths(path)[-1] for path in self._map.paths]
            for link in np.argsort(lengths, kind="stable").tolist():
                middle = point_along(self._map.paths[link], lengths[link] / 2)[:2]
                places[str(segments.of_link[link] + 1)] = middle
        x, y = np.reshape(list(places.values()), (-1, 2)).T.tolist()
        self._numbers.data = {"x": x, "y": y, "text": list(places)}
