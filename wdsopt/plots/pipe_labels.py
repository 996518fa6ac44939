"""Sizes and flow arrows on the pipes of a small network."""

import numpy as np

from wdsopt.hydraulics.simulation import Simulation
from wdsopt.plots.charts import add_labels, columns, plain
from wdsopt.plots.network_map import NetworkMap
from wdsopt.plots.shapes import path_lengths, point_along
from wdsopt.units import Quantity, Units

MOST_LABELLED_LINKS = 150
_STILL_M3S = 1e-6
_BESIDE_PX = 14
_ARROW_AT = 0.7  # of the way downstream, which leaves the middle to sizes and symbols


class PipeLabels:
    """A map layer of diameters and flow arrows."""

    def __init__(self, network_map: NetworkMap) -> None:
        self._map, plot = network_map, network_map.figure
        self._sizes = columns("sizes", "x y angle dx dy text")
        self._arrows = columns("arrows", "x y angle id")
        sizes = add_labels(
            plot, self._sizes, text="text", angle="angle", x_offset="dx", y_offset="dy"
        )
        arrows = plot.scatter(
            "x", "y", source=self._arrows, marker="triangle", angle="angle", size=11,
            fill_color="#30343a", line_color="white",
        )  # fmt: skip
        plain(sizes, arrows)

    def show(self, run: Simulation, step: int, units: Units, *, sizes: bool, arrows: bool) -> None:
        """Replace the labels and arrows. The map must already show the network of `run`."""
        links, flow_m3s = run.network.links, run.flow_m3s[step]
        self._map.ids.visible = not sizes  # there is no room for both
        sized = np.flatnonzero(links.is_pipe & ~links.is_placeholder & sizes)
        x, y, angle = self._places([self._map.paths[link] for link in sized], 0.5)
        angle = (angle + np.pi / 2) % np.pi - np.pi / 2  # never upside down
        diameters = links.diameter_m[sized] / units[Quantity.DIAMETER].si
        self._sizes.data = {
            "x": x,
            "y": y,
            "angle": angle,
            "dx": -_BESIDE_PX * np.sin(angle),
            "dy": -_BESIDE_PX * np.cos(angle),
            "text": [
                f"{diameter:.{0 if diameter >= 100 else 1}f}".removesuffix(".0")
                for diameter in diameters
            ],
        }
        flowing = np.flatnonzero((np.abs(flow_m3s) > _STILL_M3S) & links.is_pipe & arrows)
        paths = [self._map.paths[link][:: int(np.sign(flow_m3s[link]))] for link in flowing]
        x, y, angle = self._places(paths, _ARROW_AT)
        ids = [links.ids[link] for link in flowing]
        self._arrows.data = {"x": x, "y": y, "angle": angle - np.pi / 2, "id": ids}

    @staticmethod
    def _places(paths: list[np.ndarray], share: float) -> np.ndarray:
        places = [point_along(path, share * path_lengths(path)[-1]) for path in paths]
        return np.reshape(places, (-1, 3)).T.copy()
