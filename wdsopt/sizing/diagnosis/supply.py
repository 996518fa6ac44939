"""Where a junction's water comes from, and where its head is lost on the way."""

import heapq
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.connectivity import cut_off
from wdsopt.network.model import LinkKind

_PUMPED = " (through pump "


class SupplyPath(NamedTuple):
    """The head at a source, with what pumps add, and how it is lost on the way to a junction."""

    source: str
    supplied_m: float
    free_m: float = 0.0  # lost in pipes that the search may change
    fixed_m: float = 0.0
    valves_m: float = 0.0
    worst_fixed: str = ""
    worst_fixed_m: float = 0.0
    worst_valve: str = ""


class SupplyPaths:
    """Each junction's path of greatest inflow, at the time of its lowest pressure."""

    def __init__(self, run: Simulation, fixed: np.ndarray) -> None:
        self._run, self._fixed = run, fixed
        self._steps: dict[int, list[SupplyPath | None]] = {}

    def to(self, junction: int) -> SupplyPath | None:
        """The supply path to a junction, or None if it is cut off."""
        step = int(self._run.pressure_m[:, junction].argmin())
        if np.isnan(self._run.pressure_m[step, junction]):
            return None
        if step not in self._steps:
            self._steps[step] = self._paths(step)
        return self._steps[step][junction]

    def shut_around(self, junction: int) -> tuple[str, ...]:
        """The closed links between a junction that is cut off and the nodes that have water."""
        run, links = self._run, self._run.network.links
        is_dry = cut_off(run.network, run.is_open[run.pressure_m[:, junction].argmin()])
        bounding = np.flatnonzero(is_dry[links.start] != is_dry[links.end])
        return tuple(links.ids[link] for link in bounding)

    def _paths(self, step: int) -> list[SupplyPath | None]:
        """Grow outwards from the sources, taking the link with the greatest outward flow first."""
        run = self._run
        nodes, links, head_m = run.network.nodes, run.network.links, run.head_m[step]
        leaving: list[list[tuple[float, int, int, int]]] = [[] for _ in nodes.ids]
        for link in np.flatnonzero(run.is_open[step]).tolist():
            start, end, flow = (
                int(links.start[link]),
                int(links.end[link]),
                run.flow_m3s[step, link],
            )
            leaving[start].append((-flow, link, start, end))
            leaving[end].append((flow, link, end, start))
        paths: list[SupplyPath | None] = [None] * len(nodes)
        frontier = []
        for source in range(nodes.junction_count, len(nodes)):
            paths[source] = SupplyPath(nodes.ids[source], head_m[source])
            frontier += leaving[source]
        heapq.heapify(frontier)
        while frontier:
            _, link, near, far = heapq.heappop(frontier)
            if paths[far] is None and (path := paths[near]):
                paths[far] = self._extended(path, link, head_m[near] - head_m[far])
                for onward in leaving[far]:
                    heapq.heappush(frontier, onward)
        return paths

    def _extended(self, path: SupplyPath, link: int, loss_m: float) -> SupplyPath:
        links = self._run.network.links
        if links.kind[link] == LinkKind.PUMP:
            source = f"{path.source.partition(_PUMPED)[0]}{_PUMPED}{links.ids[link]})"
            return path._replace(source=source, supplied_m=path.supplied_m - loss_m)
        if links.kind[link] > LinkKind.PUMP:
            name = links.ids[link] if loss_m >= path.valves_m else path.worst_valve
            return path._replace(valves_m=path.valves_m + loss_m, worst_valve=name)
        if not self._fixed[link]:
            return path._replace(free_m=path.free_m + loss_m)
        if loss_m > path.worst_fixed_m:
            path = path._replace(worst_fixed=links.ids[link], worst_fixed_m=loss_m)
        return path._replace(fixed_m=path.fixed_m + loss_m)
