"""A few words beside chosen links of the map."""

from collections.abc import Mapping

import numpy as np

from wdsopt.plots.charts import columns, plain
from wdsopt.plots.network_map import NetworkMap
from wdsopt.plots.shapes import midpoint


class LinkLabels:
    """A map layer of short texts at the midpoints of links."""

    def __init__(self, network_map: NetworkMap, name: str, colour: str) -> None:
        self._map = network_map
        self._source = columns(name, "x y text")
        labels = network_map.figure.text(
            "x", "y", "text", source=self._source, x_offset=12, text_baseline="middle",
            text_color="white", background_fill_color=colour, padding=3,
            border_radius=4,
        )  # fmt: skip
        self.renderers = plain(labels)

    def show(self, texts: Mapping[str, str]) -> None:
        """Replace the labels, by link id."""
        index = self._map.network.links.index if self._map.network else {}
        drawn = {link: text for link, text in texts.items() if link in index}
        x, y = np.reshape([midpoint(self._map.paths[index[link]]) for link in drawn], (-1, 2)).T
        self._source.data = {"x": list(x), "y": list(y), "text": list(drawn.values())}
