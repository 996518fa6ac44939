"""The network map. Geometry is sent once; each update replaces only the columns that change."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.events import SelectionGeometry, Tap
from bokeh.models import ColumnDataSource, CustomJS, HoverTool, LassoSelectTool, LegendItem
from bokeh.transform import transform

from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.model import Network
from wdsopt.plots import picking
from wdsopt.plots.canvas import ColourKey, MapCanvas
from wdsopt.plots.charts import add_labels, add_legend, columns, plain
from wdsopt.plots.colouring import Colouring
from wdsopt.plots.equipment import SYMBOLS, equipment_columns
from wdsopt.plots.scales import NEUTRAL, PICKED
from wdsopt.plots.shapes import (
    free_directions,
    joined,
    link_paths,
    midpoint,
    non_overlapping_labels,
    pipe_widths_px,
    symbol_size_px,
)
from wdsopt.units import Quantity, Units

_MOST_LABELLED_NODES = 45
_LONGEST_SOURCE_ID = 5  # they stand at the edge, where a longer one would be cut off
_LABEL_GAP_PX, _HALF_A_CHARACTER_PX = 8, 3.5
_USUAL_MAP_PX = 400
_NONE_ABOVE_IS_HIT = "export default ({above}) => above.every((one) => one.inspected.is_empty())"


@dataclass(frozen=True)
class Marker:
    """How a named set of nodes and links is marked. The label goes in the legend."""

    label: str
    shape: str = "circle"  # a Bokeh marker
    colour: str = PICKED
    filled: bool = False
    along_links: bool = False  # trace links in the colour, in place of a marker on each
    in_legend: bool = True


class NetworkMap:
    """An interactive Bokeh map of a network. `linked` maps pan and zoom together."""

    def __init__(self, linked: "NetworkMap | None" = None) -> None:
        self.canvas: MapCanvas = MapCanvas(linked.canvas if linked else None)
        self.figure = plot = self.canvas.figure
        self.network: Network | None = None
        self.paths: list[np.ndarray] = []
        self._key = ColourKey(plot)
        self._links = columns("links", "xs ys id band width alpha diameter flow velocity")
        self._nodes = columns("nodes", "x y id band pressure demand")
        self._equipment = columns("equipment", "x y id kind shape colour")
        self._labels = columns("labels", "x y id dx dy")  # own source: hidden text costs time too
        colour = transform("band", self._key.mapper)
        pipes = plot.multi_line(
            "xs", "ys", source=self._links, line_color=colour, line_width="width",
            line_alpha="alpha", line_cap="round", line_join="round",
        )  # fmt: skip
        self._junctions = plot.scatter(
            "x", "y", source=self._nodes, fill_color=colour, line_color=NEUTRAL, line_width=0.6
        )
        self._symbols = plot.scatter(
            "x", "y", source=self._equipment, marker="shape", fill_color="colour",
            line_color="white",
        )  # fmt: skip
        #: The nodes' ids, which a small network has on the map.
        self.ids = add_labels(plot, self._labels, text="id", x_offset="dx", y_offset="dy")
        plain(*plot.renderers)
        self._kinds = {
            kind: LegendItem(label={"value": kind}, renderers=[self._symbols], visible=False)
            for kind in SYMBOLS
        }
        self._legend = add_legend(plot, list(self._kinds.values()), symbol_px=22)
        self._layers: dict[Marker, tuple[ColumnDataSource, ColumnDataSource, LegendItem]] = {}
        self._marked: dict[Marker, tuple[tuple[str, ...], tuple[str, ...]]] = {}
        equipment_hover, *self._hovers = _exclusive_hovers(self._symbols, self._junctions, pipes)
        equipment_hover.tooltips = "@kind @id"
        plot.add_tools(equipment_hover, *self._hovers)

    def show(
        self,
        run: Simulation,
        step: int,
        units: Units,
        colouring: Colouring,
        widest_m: float | None = None,
    ) -> None:
        """Draw a row of a simulation. `widest_m` fixes the scale of pipe widths."""
        network, scale = run.network, colouring.scale
        links, count = network.links, network.nodes.junction_count

        def shown(values: np.ndarray, quantity: Quantity) -> np.ndarray:
            return (values / units[quantity].si).astype(np.float32)

        node_columns = {
            "band": scale.bands_or_nan(colouring.of_junctions(network)),
            "pressure": shown(run.pressure_m[step], Quantity.PRESSURE),
            "demand": shown(run.demand_m3s[step, :count], Quantity.FLOW),
        }
        link_columns = {
            "band": scale.bands_or_nan(colouring.of_links(network)),
            "width": pipe_widths_px(network, widest_m).astype(np.float32),
            "alpha": np.where(run.is_open[step], 1, 0.3).astype(np.float32),
            "diameter": shown(links.diameter_m, Quantity.DIAMETER),
            "flow": shown(np.abs(run.flow_m3s[step]), Quantity.FLOW),
            "velocity": shown(run.velocity_ms[step], Quantity.VELOCITY),
        }
        if self._is_drawn(network):
            self.network = network
            _replace_changed(self._nodes, node_columns)
            _replace_changed(self._links, link_columns)
        else:
            self._draw(network, node_columns, link_columns)
        self._key.show(scale)
        has_values = np.isfinite(np.r_[node_columns["band"], link_columns["band"]]).any()
        self._key.bar.visible = bool(colouring.has_key and has_values)
        self.figure.title.text = colouring.title
        self._label_hovers(units)

    def mark(self, marker: Marker, nodes: Iterable[str] = (), links: Iterable[str] = ()) -> None:
        """Replace what `marker` marks, by id. Marks are kept when the network changes."""
        marked = tuple(nodes), tuple(links)
        if marked != self._marked.get(marker, ((), ())):
            self._marked[marker] = marked
            self._draw_marks(marker)

    def on_tap(self, callback: Callable[[np.ndarray, float], None]) -> None:
        """Call back with the point of a click, and the width that is in view."""

        def tapped(event: Tap) -> None:
            x_range = self.figure.x_range
            if self.network:
                callback(np.array([event.x, event.y]), x_range.end - x_range.start)

        self.figure.on_event(Tap, tapped)

    def on_lasso(self, callback: Callable[[list[str], list[str]], None]) -> None:
        """Add a lasso, and call back with the ids of the junctions and pipes inside it."""
        self._lasso = LassoSelectTool(
            renderers=[], continuous=False, description="Select an area by drawing round it"
        )
        self.figure.add_tools(self._lasso)

        def selected(event: SelectionGeometry) -> None:
            if event.final and self.network and event.geometry["type"] == "poly":
                callback(*picking.inside(self.network, self.paths, event.geometry))

        self.figure.on_event(SelectionGeometry, selected)

    def use_lasso(self, active: bool) -> None:
        """Make dragging draw the lasso, or pan again."""
        toolbar = self.figure.toolbar
        if active or toolbar.active_drag is self._lasso:
            toolbar.active_drag = self._lasso if active else self.figure.tools[0]

    def find(self, name: str) -> picking.Element | None:
        """Zoom to the node, or else the link, that has this id."""
        if self.network and name in self.network.nodes.index:
            self.canvas.look_at(*self.network.nodes.xy[self.network.nodes.index[name]])
            return picking.Element(name)
        if self.network and name in self.network.links.index:
            self.canvas.look_at(*midpoint(self.paths[self.network.links.index[name]]))
            return picking.Element(name, is_link=True)
        return None

    def _label_hovers(self, units: Units) -> None:
        junction_hover, link_hover = self._hovers
        flow_unit = units[Quantity.FLOW].label
        junction_hover.tooltips = [
            ("Junction", "@id"),
            ("Pressure", "@pressure{0,0.00} " + units[Quantity.PRESSURE].label),
            ("Demand", "@demand{0,0.00} " + flow_unit),
        ]
        link_hover.tooltips = [
            ("Link", "@id"),
            ("Diameter", "@diameter{0,0.[0]} " + units[Quantity.DIAMETER].label),
            ("Flow", "@flow{0,0.00} " + flow_unit),
            ("Velocity", "@velocity{0.00} " + units[Quantity.VELOCITY].label),
        ]

    def _is_drawn(self, network: Network) -> bool:
        drawn = self.network
        return drawn is network or (
            drawn is not None
            and (drawn.nodes.ids, drawn.links.ids) == (network.nodes.ids, network.links.ids)
            and np.array_equal(drawn.nodes.xy, network.nodes.xy)
            and np.array_equal(drawn.links.start, network.links.start)
            and np.array_equal(drawn.links.end, network.links.end)
        )

    def _draw(
        self, network: Network, node_columns: Mapping[str, Any], link_columns: Mapping[str, Any]
    ) -> None:
        self.network, self.paths = network, link_paths(network)
        nodes, size = network.nodes, symbol_size_px(network)
        x, y = nodes.xy[: nodes.junction_count].T.copy()
        self._nodes.data = {"x": x, "y": y, "id": list(nodes.junction_ids), **node_columns}
        lines = line_columns(self.paths)
        self._links.data = {**lines, "id": list(network.links.ids), **link_columns}
        self._junctions.glyph.update(size=size, line_alpha=float(len(nodes) < 2000))
        self._equipment.data = equipment = equipment_columns(network, self.paths)
        self._symbols.glyph.size = size + (7 if len(equipment["x"]) < 50 else 3)
        for kind, item in self._kinds.items():
            has_any = kind in equipment["kind"]
            item.update(visible=has_any, index=equipment["kind"].index(kind) if has_any else 0)
        self._draw_labels(network, size)
        for marker in self._marked:
            self._draw_marks(marker)
        self.canvas.frame(network)

    def _draw_labels(self, network: Network, size_px: float) -> None:
        nodes = network.nodes
        if len(nodes) > _MOST_LABELLED_NODES:
            self._labels.data = {name: [] for name in self._labels.data}
            return
        run, rise = free_directions(network, self.paths).T
        gap_px = size_px / 2 + _LABEL_GAP_PX + 4 * (np.arange(len(nodes)) >= nodes.junction_count)
        half_width_px = _HALF_A_CHARACTER_PX * np.array([len(name) for name in nodes.ids])
        sources = nodes.ids[nodes.junction_count :]
        names = [*nodes.junction_ids, *(one * (len(one) <= _LONGEST_SOURCE_ID) for one in sources)]
        dx, dy = run * (gap_px + half_width_px), -rise * (gap_px + 3)
        zoom = _USUAL_MAP_PX / (np.ptp(nodes.xy, axis=0).max() or 1)
        is_clear = non_overlapping_labels(
            zoom * nodes.xy + np.column_stack([dx, -dy]), half_width_px
        )
        self._labels.data = {
            **dict(zip("xy", nodes.xy.T.tolist(), strict=True)),
            "id": [name * clear for name, clear in zip(names, is_clear, strict=True)],
            "dx": dx.tolist(),
            "dy": dy.tolist(),
        }

    def _draw_marks(self, marker: Marker) -> None:
        if self.network is None:
            return
        nodes, links = self.network.nodes, self.network.links
        node_ids, link_ids = self._marked[marker]
        node_ids = tuple(name for name in node_ids if name in nodes.index)
        link_ids = tuple(name for name in link_ids if name in links.index)
        if marker not in self._layers and not node_ids + link_ids:
            return
        points, lines, legend_item = self._layers.get(marker) or self._add_layer(marker)
        paths = [self.paths[links.index[name]] for name in link_ids]
        xy = [nodes.xy[nodes.index[name]] for name in node_ids]
        symbol_px = symbol_size_px(self.network)
        if marker.along_links:
            lines.data = dict(zip("xy", joined(paths).T.copy(), strict=True))
            legend_item.renderers[0].glyph.line_width = symbol_px + (4 if len(paths) < 200 else 1)
            link_ids = ()
        else:
            xy += map(midpoint, paths)
        x, y = np.reshape(xy, (-1, 2)).T.tolist()
        size = symbol_px + (9 if len(xy) < 50 else 4) - 3 * marker.filled
        points.data = {"x": x, "y": y, "id": [*node_ids, *link_ids], "size": [size] * len(x)}
        legend_item.visible = marker.in_legend and bool(len(x) or paths)

    def _add_layer(self, marker: Marker) -> tuple[ColumnDataSource, ColumnDataSource, LegendItem]:
        points = columns(marker.label, "x y id size")
        lines = columns(f"{marker.label} links", "x y")
        sample = self.figure.scatter(
            "x", "y", source=points, size="size", marker=marker.shape,
            fill_color=marker.colour if marker.filled else None,
            line_color="white" if marker.filled else marker.colour,
            line_width=1 if marker.filled else 2.5,
        )  # fmt: skip
        plain(sample)
        if marker.along_links:
            sample = self.figure.line(
                "x", "y", source=lines, line_color=marker.colour, line_alpha=0.4,
                line_cap="round", line_join="round", level="underlay",
            )  # fmt: skip
            plain(sample)
        item = LegendItem(label={"value": marker.label}, renderers=[sample])
        self._legend.items = [*self._legend.items, item]
        self._layers[marker] = points, lines, item
        return self._layers[marker]


def _exclusive_hovers(*renderers: Any) -> list[HoverTool]:
    """Make a hover tool per renderer, which shows its tooltip only where no earlier one does."""
    hovers = []
    for number, renderer in enumerate(renderers):
        hover = HoverTool(renderers=[renderer], line_policy="interp", visible=False, limit=1)
        if above := [other.data_source for other in renderers[:number]]:
            hover.filters = {"@id": CustomJS(args={"above": above}, code=_NONE_ABOVE_IS_HIT)}
        hovers.append(hover)
    return hovers


def line_columns(paths: list[np.ndarray]) -> dict[str, list[list[float]]]:
    """Convert paths to the xs and ys columns of a Bokeh `multi_line`."""
    # Lists, since thousands of tiny arrays would each travel as a buffer of their own.
    return {
        "xs": [path[:, 0].tolist() for path in paths],
        "ys": [path[:, 1].tolist() for path in paths],
    }


def _replace_changed(source: ColumnDataSource, columns: Mapping[str, np.ndarray]) -> None:
    changed = {
        name: values
        for name, values in columns.items()
        if not np.array_equal(values, source.data[name], equal_nan=True)
    }
    if changed:
        source.data.update(changed)
