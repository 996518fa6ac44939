"""The backup page's maps and charts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from wdsopt.backup.assessment import Criticality
from wdsopt.backup.result import format_share
from wdsopt.backup.segments import IsolationValve, colour_numbers
from wdsopt.dashboard.backup.inputs import BACKUP, TODAY, TRADITIONAL
from wdsopt.dashboard.backup.preview import SegmentPreview, ShownDesign
from wdsopt.dashboard.page_map import PageMap
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.view_grid import side_by_side, tile
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.needs.limits import Limits
from wdsopt.plots.colouring import Colouring, by_category, by_measure
from wdsopt.plots.composable.bars import MOST_SEGMENTS, Bars, segment_bars
from wdsopt.plots.network_map import Marker, NetworkMap
from wdsopt.plots.scales import AFTER, BEFORE, NEUTRAL, PICKED, SERIES, WARNING
from wdsopt.plots.valve_symbols import ValveSymbols
from wdsopt.units import Quantity
from wdsopt.wording import counted

SEGMENTS, SHUTDOWN = "Segments", "Shutdown"
_SHUT = Marker("Shut", "circle", PICKED, along_links=True)
_SHORT = Marker("Short of water", "inverted_triangle", WARNING)
_DRY = Marker("No supply", "x", WARNING)
_DESIGN_COLOURS = {TODAY: NEUTRAL, TRADITIONAL: BEFORE, BACKUP: AFTER}
_LOSS_COLOURS = {"In the segment": "#5c6470", "Cut off": "#b4bac2", "Short of pressure": WARNING}
_PRESSURE_TOLERANCE_M = 0.001
_WAITING = "Shutting each segment in turn…"


@dataclass(frozen=True, eq=False)
class ShownShutdown:
    """The shutdown in view. The mappings are keyed by design, and fill in as they are solved."""

    preview: SegmentPreview
    segment: int | None = None
    designs: Mapping[str, ShownDesign] = field(default_factory=dict)
    runs: Mapping[str, Simulation] = field(default_factory=dict)
    rankings: Mapping[str, Criticality] = field(default_factory=dict)

    @property
    def state(self) -> str:
        """The shut segment, for titles."""
        return "intact" if self.segment is None else f"segment {self.segment + 1} shut"

    def describe(self) -> list[str]:
        """The shutdown, in words."""
        problem, segment = self.preview.problem, self.segment
        if problem is None or segment is None:
            return []
        valves = len(problem.segments.boundary(segment))
        short = (
            f"{name.lower()} {format_share(ranking.shortfall[segment])}"
            for name, ranking in self.rankings.items()
        )
        return [
            f"Segment {segment + 1} ({problem.segments.describe(segment)}) is shut by "
            f"{counted(valves, 'valve')}, {problem.when}.",
            f"Demand lost whatever the sizes: {format_share(problem.isolated[segment])}.",
            f"Short besides: {', '.join(short)}." if self.rankings else "",
        ]


class BackupDrawing:
    """Draws the segments and a shutdown on the maps, and the bar charts of lost demand."""

    def __init__(
        self,
        page: StudyPage,
        on_click: Callable[[int | None, IsolationValve | None], None],
        on_pick: Callable[[int], None],
    ) -> None:
        """`on_click` gets the junction and the end of a link that a click on a map is near."""
        self._workspace, self._views, self._on_click = page.workspace, page.views, on_click
        self._symbols: dict[NetworkMap, ValveSymbols] = {}
        symbols = self._symbols[page.views.map.shared] = ValveSymbols(page.views.map.shared)
        page.views.map.add_renderers(symbols.renderers)
        page.views.map.on_tap = partial(self._tapped, symbols)
        self.pair, self._pair = side_by_side(), list[NetworkMap]()
        self._charted_network: object = None  # the network that the bars are of
        self._orders: dict[str, list[int]] = {}  # each chart's segments, from left to right

        def pick(name: str, x: float, _y: float) -> None:
            if 0 <= round(x) < len(order := self._orders.get(name, [])):
                on_pick(order[round(x)])

        self.losses = page.chart("loss", _WAITING, partial(pick, "loss"))
        self.shortfalls = page.chart("shortfall", "", partial(pick, "shortfall"))
        self._colourings: dict[str, Colouring] = {}

    def maps(self, shown: ShownShutdown, design: str, with_pair: bool) -> None:
        """Draw `design` on the large map, compared with the design that comes before it."""
        views, runs = (
            self._views,
            dict(shown.runs) or {TODAY: self._workspace.network_state.simulation},
        )
        names = list(runs)
        names = names[: names.index(design) + 1][-2:] if design in runs else names[-2:]
        segments = shown.preview.segments
        colours = colour_numbers(segments, len(SERIES) - 1)  # the last is grey
        self._limits = Limits(shown.preview.inputs["required_pressure_m"], demand_nodes_only=True)
        title = f"{counted(len(segments), 'segment')}, between isolation valves"
        self._colourings = {
            SEGMENTS: by_category(title, colours[segments.of_node], colours[segments.of_link]),
            SHUTDOWN: self._pressures(runs, names[-1], f"{names[-1]}, {shown.state}"),
        }
        for name in self._colourings:
            views.offer_colouring(name, partial(self._colouring, name))
        widest_m = [np.percentile(run.network.links.diameter_m, 97) for run in runs.values()]
        views.state.widest_m = float(max(widest_m[-2:])) or None
        views.show(
            *(runs[name] for name in names),
            titles=(f"{names[0]}, {shown.state}", names[-1] if names[1:] else "Backup"),
            limits=self._limits,
        )
        self._mark(views.map, shown, runs[names[-1]])
        if with_pair:
            self._draw_pair(shown, runs)

    def charts(self, shown: ShownShutdown, design: str) -> None:
        """Draw the demand lost in each shutdown for `design`, and every design's shortfall."""
        problem, rankings = shown.preview.problem, shown.rankings
        if not problem:
            self.losses.clear("Place isolation valves to see what each shutdown costs.")
            self.shortfalls.clear("")
            return
        parts = np.array([(one.inside, one.cut_off) for one in problem.shutdowns]).T
        own = rankings.get(design)
        losses = dict(zip(_LOSS_COLOURS, [*parts, *([own.shortfall] if own else [])], strict=False))
        order = np.argsort(-np.sum(list(losses.values()), axis=0).round(9), kind="stable")
        title = f"{design}: demand lost (%) by shut segment"
        if own or not shown.designs:  # else wait for the shortfalls, which are being solved
            self._draw_bars("loss", title, order, losses, shown.segment)
        elif not self.losses.wanted or problem.network is not self._charted_network:
            self.losses.clear(_WAITING)
        self._charted_network = problem.network
        shortfalls = {name: ranking.shortfall for name, ranking in rankings.items()}
        worst = np.max([np.zeros(len(order)), *shortfalls.values()], axis=0)
        if worst.any():
            order = order[np.argsort(-worst[order], kind="stable")]
            title = "Shortfall (% of demand) by shut segment"
            self._draw_bars("shortfall", title, order, shortfalls, shown.segment)
        else:
            self.shortfalls.clear(
                "No shutdown leaves a connected consumer short." * bool(shortfalls)
            )

    def _draw_bars(
        self,
        name: str,
        title: str,
        order: np.ndarray,
        shares: Mapping[str, np.ndarray],
        picked: int | None,
    ) -> None:
        is_stacked = name == "loss"
        view, colours = (
            (self.losses, _LOSS_COLOURS) if is_stacked else (self.shortfalls, _DESIGN_COLOURS)
        )
        series = [Bars(label, colours[label], tuple(100 * one)) for label, one in shares.items()]
        view.show(segment_bars, title, order.tolist(), series, is_stacked)
        drawn = self._orders[name] = order[:MOST_SEGMENTS].tolist()
        view.point_at(picked=drawn.index(picked) if picked in drawn else None)

    def _tapped(self, symbols: ValveSymbols, point: np.ndarray, width: float) -> None:
        self._on_click(*symbols.hit(point, width))

    def _make_pair(self) -> None:
        left = NetworkMap()
        self._pair = [left, NetworkMap(linked=left)]
        for one in self._pair:
            self._symbols[one] = symbols = ValveSymbols(one)
            one.on_tap(self._workspace.deferred(partial(self._tapped, symbols)))

    def _colouring(self, name: str) -> Colouring:
        return self._colourings[name]

    def _pressures(self, runs: Mapping[str, Simulation], name: str, title: str) -> Colouring:
        """Colour one design's pressures, on a scale that all the designs share."""
        colouring = by_measure(
            "Pressure", [*runs.values(), runs[name]], 0, self._workspace.units, self._limits
        )
        return replace(colouring, title=f"{title}: {colouring.title.lower()}")

    def _draw_pair(self, shown: ShownShutdown, runs: Mapping[str, Simulation]) -> None:
        units, names = self._workspace.units, list(runs)[-2:]
        if not self._pair:
            self._make_pair()
        for network_map, name in zip(self._pair, (names[0], names[-1]), strict=True):
            run, design = runs[name], shown.designs.get(name)
            title = f"{name}, cost {design.cost:,.0f}" if design and design.cost else name
            colouring = self._pressures(runs, name, title)
            if shown.segment is not None and name in shown.rankings:
                short = format_share(shown.rankings[name].shortfall[shown.segment])
                unit = units[Quantity.PRESSURE].label
                colouring = replace(colouring, title=f"{title}: {short} short (pressure, {unit})")
            if network_map is self._pair[1] and not names[1:]:
                colouring = Colouring("Backup: not run yet", colouring.scale)
            network_map.show(run, 0, units, colouring, self._views.state.widest_m)
            self._mark(network_map, shown, run)
            dry = np.flatnonzero(np.isnan(run.pressure_m[0])) if shown.runs else ()
            network_map.mark(_DRY, nodes=(run.network.nodes.ids[node] for node in dry))
        if not self.pair.objects:
            self.pair.objects = [tile(one.figure) for one in self._pair]

    def _mark(
        self, network_map: NetworkMap | PageMap, shown: ShownShutdown, run: Simulation
    ) -> None:
        preview, segment = shown.preview, shown.segment
        segments, short = preview.segments, np.zeros(0, dtype=int)
        if preview.problem and shown.runs:
            low = run.pressure_m[0] < preview.problem.required_pressure_m - _PRESSURE_TOLERANCE_M
            short = np.flatnonzero(low & (preview.problem.instant.demand_m3s > 0))
        network_map.mark(_SHORT, nodes=(run.network.nodes.ids[node] for node in short))
        if segment is None:
            network_map.mark(_SHUT)
        else:
            links = segments.link_ids(segment)
            network_map.mark(_SHUT, () if links else segments.node_ids(segment), links)
        drawn = network_map.shared if isinstance(network_map, PageMap) else network_map
        if drawn.network and drawn.network.links.ids == segments.network.links.ids:
            closed = () if segment is None else segments.boundary(segment)
            self._symbols[drawn].show(segments, preview.valves, closed)
