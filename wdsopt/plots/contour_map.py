"""Filled contours of a junction value, with labelled lines and the pipes over them."""

from typing import Any

import numpy as np
from scipy import ndimage

from wdsopt.network.model import Network
from wdsopt.plots.canvas import ColourKey, MapCanvas
from wdsopt.plots.charts import columns, plain
from wdsopt.plots.equipment import equipment_columns
from wdsopt.plots.field import Contours, Field
from wdsopt.plots.scales import BLANK, NEUTRAL, Scale
from wdsopt.plots.shapes import joined, link_paths

_INK, _MINIMUM = "#1c2024", "#8f0e00"
_LIGHTNESS = 0.3  # of the bands, so that the network shows on all of them
_LABEL_SPACING_CELLS, _CELLS_PER_LABEL = 16, 160
_SHORTEST_LABELLED_CELLS, _AMPLE_CLEARANCE_CELLS = 12, 5


class Ground:
    """The interpolation grid and pipe paths that a network's contour maps share. Slow to build."""

    def __init__(self, network: Network) -> None:
        self.network, self.field = network, Field(network)
        self.paths = link_paths(network)
        self.pipes = joined(self.paths)

    def fits(self, network: Network) -> bool:
        """Whether `network` begins with the same junctions, in the same places."""
        count = self.field.junction_count
        return np.array_equal(self.network.nodes.xy[:count], network.nodes.xy[:count])


class ContourMap:
    """A Bokeh contour map. `linked` maps pan and zoom together."""

    def __init__(self, linked: "ContourMap | None" = None) -> None:
        self.canvas: MapCanvas = MapCanvas(linked.canvas if linked else None)
        self.figure = plot = self.canvas.figure
        self._key = ColourKey(plot)
        self._bands, self._pipes = columns("contours", "xs ys colour"), columns("pipes", "x y")
        self._lines = columns("contour lines", "xs ys colour width alpha")
        self._labels = columns("contour labels", "x y text colour")
        self._equipment = columns("contour equipment", "x y shape colour")
        plot.patches("xs", "ys", source=self._bands, fill_color="colour", line_color=None)
        plot.multi_line(
            "xs", "ys", source=self._lines, line_color="colour", line_width="width",
            line_alpha="alpha", line_join="round",
        )  # fmt: skip
        # A pale casing keeps the pipes in view off the bands, on a dark page.
        self._casing = plot.line("x", "y", source=self._pipes, color="white", alpha=0.6)
        self._pipe_lines = plot.line("x", "y", source=self._pipes, color=_INK)
        self._symbols = plot.scatter(
            "x", "y", source=self._equipment, marker="shape", fill_color="colour", line_color=_INK
        )
        plot.text(
            "x", "y", "text", source=self._labels, anchor="center", text_color="colour",
            text_font_style="bold", background_fill_color="white",
            background_fill_alpha=0.8, padding=(3, 1), border_radius=3,
        )  # fmt: skip
        plain(*plot.renderers)
        self._ground: Ground | None = None
        self._drawn: tuple[bytes, Scale, bool] | None = None

    def show(
        self,
        ground: Ground,
        network: Network,
        values: np.ndarray,
        scale: Scale,
        title: str,
        *,
        is_small: bool = False,
    ) -> None:
        """Draw contours of one value per junction of `network`, which `ground` must fit."""
        self.figure.title.text = title
        if ground is not self._ground:
            self._ground, self._drawn = ground, None
            self._pipes.data = dict(zip("xy", ground.pipes.T.copy(), strict=True))
            self.canvas.frame(ground.network)
        if (values.tobytes(), scale, is_small) == self._drawn:
            return
        self._drawn = values.tobytes(), scale, is_small
        self._draw_network(ground, network, is_small)
        contours = ground.field.contours(values[: ground.field.junction_count], scale)
        scale = scale if scale is BLANK else scale.lightened(_LIGHTNESS)
        self._pipe_lines.glyph.line_color = _INK if contours.areas else NEUTRAL
        self._casing.visible = bool(contours.areas)
        filled = [band for band, area in enumerate(contours.areas) if len(area)]
        colours = [scale.colours[band] for band in filled]
        self._bands.data = {**_rows(contours.areas, filled), "colour": colours}
        is_bold = [edge == scale.minimum for edge in scale.edges[1:-1]]
        edges = [n for n, line in enumerate(contours.lines) if len(line) and is_bold[n] >= is_small]
        self._lines.data = {
            **_rows(contours.lines, edges),
            "colour": [_MINIMUM if is_bold[edge] else _INK for edge in edges],
            "width": [(1.5 if is_small else 3) if is_bold[edge] else 0.7 for edge in edges],
            "alpha": [1 if is_bold[edge] else 0.4 for edge in edges],
        }
        self._labels.data = _labels(ground.field, contours, scale, [] if is_small else edges)
        self._key.show(scale, most_labels=4 if is_small else 12)

    def _draw_network(self, ground: Ground, network: Network, is_small: bool) -> None:
        width = (1.8 if len(network.links) < 200 else 1 if len(network.links) < 3000 else 0.4) * (
            0.5 if is_small else 1
        )
        self._pipe_lines.glyph.line_width, self._casing.glyph.line_width = width, 2.2 * width
        is_same = len(network.links) == len(ground.paths)
        equipment = equipment_columns(network, ground.paths if is_same else link_paths(network))
        equipment = {name: equipment[name] for name in self._equipment.data}
        if equipment != dict(self._equipment.data):
            self._equipment.data = equipment
        self._symbols.glyph.size = 6 if is_small or len(equipment["x"]) > 50 else 11


def _rows(lines: list[np.ndarray], chosen: list[int]) -> dict[str, list[np.ndarray]]:
    return {
        name: [lines[n][:, axis].copy() for n in chosen] for axis, name in enumerate(("xs", "ys"))
    }


def _labels(field: Field, contours: Contours, scale: Scale, edges: list[int]) -> dict[str, Any]:
    """Place a few labels on each line, clear of the pipes, the line's ends and one another."""
    placed: list[tuple[float, float, str, str]] = []
    for edge in edges:
        line, is_minimum = contours.lines[edge], scale.edges[edge + 1] == scale.minimum
        is_gap = np.isnan(line[:, 0])
        part = np.cumsum(is_gap)
        length = np.bincount(part)[part]  # a point is about a cell
        usable = ~is_gap & (length >= _SHORTEST_LABELLED_CELLS * (not is_minimum))
        points = line[usable]
        merit = np.minimum(field.clearance(points), _AMPLE_CLEARANCE_CELLS) + length[usable] / 100
        to_end = ndimage.distance_transform_cdt(np.append(False, ~is_gap))[1:][usable]
        merit += np.minimum(to_end, _AMPLE_CLEARANCE_CELLS * 2) / 2
        text = scale.labels[edge + 1] + " minimum" * is_minimum
        for _ in range(min(1 + len(points) // _CELLS_PER_LABEL, 4) if len(points) else 0):
            for x, y, *_ in placed:
                merit[np.hypot(*(points - (x, y)).T) < _LABEL_SPACING_CELLS * field.cell] = -1
            if merit.max() >= 0:
                x, y = points[merit.argmax()].tolist()
                placed.append((x, y, text, _MINIMUM if is_minimum else _INK))
                merit[np.hypot(*(points - (x, y)).T) < 3 * _LABEL_SPACING_CELLS * field.cell] = -1
    names = "x", "y", "text", "colour"
    return {name: [row[column] for row in placed] for column, name in enumerate(names)}
