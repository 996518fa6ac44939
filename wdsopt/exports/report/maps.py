"""Lay out a report's maps. Links that look alike share one SVG path, to keep it small."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from wdsopt.exports.report_data import MapState
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.model import Network, changed_links
from wdsopt.plots.colouring import Colouring, by_measure
from wdsopt.plots.equipment import SYMBOLS, equipment_columns
from wdsopt.plots.scales import NEUTRAL
from wdsopt.plots.shapes import link_paths, midpoint, pipe_widths_px, symbol_size_px
from wdsopt.units import Units, format_clock

_WIDTH, _MOST_HEIGHT, _MARGIN = 480, 420, 22
_MOST_LABELLED_NODES = 45

Point = tuple[float, float]


class Stroke(NamedTuple):
    """An SVG path with its colour and width."""

    colour: str
    width: float
    path: str


class Map(NamedTuple):
    """One network map in SVG coordinates, ready for the template."""

    caption: str
    lines: list[Stroke]
    dots: list[Stroke]  # lines of no length, with round ends
    symbols: dict[str, list[Point]]  # by the name in the legend
    labels: list[tuple[str, float, float]]


class MapRow(NamedTuple):
    """Maps side by side, with one frame and one colour scale."""

    title: str
    width: float
    height: float
    maps: list[Map]
    bands: list[tuple[str, str]]  # colour and lower edge
    top_edge: str

    @property
    def symbol_names(self) -> list[str]:
        return list(dict.fromkeys(name for one in self.maps for name in one.symbols))


def map_rows(states: Sequence[MapState], units: Units) -> Iterator[MapRow]:
    """Yield a row of pressure maps, then one of diameters unless the study changed none."""
    if not states:
        return
    runs = [_instant(state) for state in states]  # the scale spans what is drawn, not the day
    frame = _Frame([run.network for run in runs])
    same_pipes = len(runs) > 1 and not _is_resized(runs[0].network, runs[-1].network)
    for measure in ("Pressure",) if same_pipes else ("Pressure", "Diameter"):
        colourings = [
            by_measure(measure, [*runs, run], 0, units, states[-1].limits) for run in runs
        ]
        yield _row(frame, states, colourings)


def coloured_row(state: MapState, colouring: Colouring) -> MapRow:
    """Lay out one map of values that belong to no particular time, such as water age."""
    row = _row(_Frame([state.simulation.network]), [state], [colouring])
    return row._replace(
        maps=[row.maps[0]._replace(caption="")], bands=row.bands * colouring.has_key
    )


def _row(frame: "_Frame", states: Sequence[MapState], colourings: list[Colouring]) -> MapRow:
    edges = _edge_labels(colourings)
    maps = [frame.draw(*pair) for pair in zip(states, colourings, strict=True)]
    bands = list(zip(colourings[0].scale.colours, edges, strict=False))
    return MapRow(colourings[0].title, _WIDTH, frame.height, maps, bands, edges[-1])


def _is_resized(before: Network, after: Network) -> bool:
    """Whether a pipe has another diameter, or a new one joins nodes that were there before."""
    links, is_old = after.links, np.isin(after.nodes.ids, before.nodes.ids)
    changed = [links.index[link] for link in changed_links(before, after)]
    return bool((is_old[links.start] & is_old[links.end])[changed].any())


def _edge_labels(colourings: list[Colouring]) -> list[str]:
    """Label the band edges, with ≤ or ≥ where an end band also holds outliers."""
    edges = colourings[0].scale.edges
    parts = (part for one in colourings for part in (one.junctions, one.links))
    values = np.hstack([part for part in parts if part is not None])
    labels, slack = [f"{edge:z,.6g}" for edge in edges], 1e-3 * (edges[1] - edges[0])
    labels[0] = "≤ " * bool((values < edges[0] - slack).any()) + labels[0]
    labels[-1] = "≥ " * bool((values > edges[-1] + slack).any()) + labels[-1]
    return labels


def _instant(state: MapState) -> Simulation:
    run, row = state.simulation, [state.step]
    timed = ("times_s", "head_m", "demand_m3s", "flow_m3s", "is_open")
    return replace(run, **{name: getattr(run, name)[row] for name in timed})


class _Frame:
    """Scales networks to the page, keeping their aspect ratio."""

    def __init__(self, networks: list[Network]) -> None:
        self._paths = {network: link_paths(network) for network in networks}
        points = np.vstack([np.vstack([n.nodes.xy, *paths]) for n, paths in self._paths.items()])
        low, high = points.min(axis=0), points.max(axis=0)
        room = np.array([_WIDTH, _MOST_HEIGHT]) - 2 * _MARGIN
        self._zoom = 1 / (((high - low) / room).max() or 1)
        self._centre = (low + high) / 2
        self.height = round((high - low)[1] * self._zoom + 2 * _MARGIN)
        pipes_m = np.concatenate([n.links.diameter_m[n.links.is_pipe] for n in networks])
        self._widest_m = float(np.percentile(pipes_m, 97)) if len(pipes_m) else None

    def draw(self, state: MapState, colouring: Colouring) -> Map:
        run = state.simulation
        network, caption = run.network, state.title
        clock = format_clock(network.times.start_clock_s + run.times_s[state.step])
        if network.times.duration_s and colouring.junctions is not None and clock not in caption:
            caption += f", at {clock}"
        nodes = self._placed(network.nodes.xy)
        labelled = network.nodes.ids if len(nodes) <= _MOST_LABELLED_NODES else ()
        return Map(
            caption,
            self._lines(network, colouring),
            [] if colouring.junctions is None else _dots(network, nodes, colouring),
            self._symbols(state, is_marked=colouring.junctions is not None),
            [(name, x, y) for name, (x, y) in zip(labelled, nodes, strict=False)],
        )

    def _placed(self, xy: np.ndarray) -> list[Point]:
        placed = (xy - self._centre) * (self._zoom, -self._zoom) + (_WIDTH / 2, self.height / 2)
        return placed.round(1).tolist()

    def _lines(self, network: Network, colouring: Colouring) -> list[Stroke]:
        paths = self._paths[network]
        points = iter(self._placed(np.vstack(paths)))
        widths = pipe_widths_px(network, self._widest_m) * _line_scale(network)
        looks = zip(_colours(colouring, colouring.of_links(network)), widths.round(1), strict=True)
        alike = defaultdict(list)
        for look, path in zip(looks, paths, strict=True):
            corners = (f"{x:g} {y:g}" for x, y in islice(points, len(path)))
            alike[look].append("M" + " ".join(corners))
        return [Stroke(*look, "".join(parts)) for look, parts in alike.items()]

    def _symbols(self, state: MapState, is_marked: bool) -> dict[str, list[Point]]:
        network = state.simulation.network
        paths = self._paths[network]
        equipment = equipment_columns(network, paths)
        symbols: dict[str, list[Point]] = {kind: [] for kind in SYMBOLS}
        places = self._placed(np.column_stack([equipment["x"], equipment["y"]]))
        for kind, place in zip(equipment["kind"], places, strict=True):
            symbols[kind].append(place)
        if is_marked:
            marked_nodes = network.nodes.xy[np.isin(network.nodes.ids, state.marked_nodes)]
            marked_links = np.flatnonzero(np.isin(network.links.ids, state.marked_links))
            middles = [midpoint(paths[link]) for link in marked_links]
            symbols[state.mark_label] = self._placed(np.vstack([marked_nodes, *middles]))
        return {name: points for name, points in symbols.items() if points}


def _line_scale(network: Network) -> float:
    """A printed map cannot be zoomed, so a city's lines are drawn finer than on screen."""
    return 1.0 if len(network.nodes) < 2000 else 0.5


def _dots(network: Network, nodes: list[Point], colouring: Colouring) -> list[Stroke]:
    alike = defaultdict(list)
    colours = _colours(colouring, colouring.of_junctions(network))
    for colour, (x, y) in zip(colours, nodes, strict=False):
        alike[colour].append(f"M{x:g} {y:g}h0")
    size = round(symbol_size_px(network) * _line_scale(network), 1)
    return [Stroke(colour, size, "".join(parts)) for colour, parts in alike.items()]


def _colours(colouring: Colouring, values: np.ndarray) -> list[str]:
    colours = np.array(colouring.scale.colours)[colouring.scale.band_of(values)]
    return np.where(np.isnan(values), NEUTRAL, colours).tolist()
