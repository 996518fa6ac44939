"""Loops drawn just inside their pipes, numbered."""

from collections.abc import Sequence

import numpy as np

from wdsopt.plots.charts import columns, plain
from wdsopt.plots.network_map import NetworkMap, line_columns
from wdsopt.plots.scales import SERIES
from wdsopt.sizing.methods.variants.loops import Loop

_INSET = 0.85


class LoopOutlines:
    """A map layer that outlines and numbers the network's loops."""

    def __init__(self, network_map: NetworkMap) -> None:
        self._source = columns("loops", "xs ys x y label colour")
        plot = network_map.figure
        rings = plot.multi_line(
            "xs", "ys", source=self._source, color="colour", line_dash="dashed", line_width=1.5
        )
        names = plot.text(
            "x", "y", "label", source=self._source, text_color="colour", anchor="center",
            text_font_style="bold",
        )  # fmt: skip
        self.renderers = plain(rings, names)

    def show(self, loops: Sequence[Loop], paths: Sequence[np.ndarray]) -> None:
        """Replace the outlines. `paths` are those of the network that the loops were found in."""
        if not loops and not len(self._source.data["x"]):
            return
        rings = [
            np.vstack(
                [paths[link][::way] for link, way in zip(loop.links, loop.directions, strict=True)]
            )
            for loop in loops
        ]
        centres = [ring.mean(axis=0) for ring in rings]
        insets = [c + _INSET * (ring - c) for ring, c in zip(rings, centres, strict=True)]
        self._source.data = {
            **line_columns(insets),
            "x": [centre[0] for centre in centres],
            "y": [centre[1] for centre in centres],
            "label": [f"{'P' if loop.is_pseudo else 'L'}{n}" for n, loop in enumerate(loops, 1)],
            "colour": [SERIES[number % len(SERIES)] for number in range(len(loops))],
        }
