"""Turn a network, as EPANET read it, into the nodal solver's tables."""

import ctypes
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from wdsopt.hydraulics import controls, ldl
from wdsopt.hydraulics.controls import ControlKind, Subject, Variable
from wdsopt.hydraulics.library import (
    RESET_FLOWS,
    RULE_STEP,
    AnalysisOption,
    LinkState,
    LinkValue,
    NodeValue,
)
from wdsopt.hydraulics.measures import MeasureLayout
from wdsopt.hydraulics.model_reader import pressure_unit_m, read_curve
from wdsopt.hydraulics.nodal import tables
from wdsopt.hydraulics.nodal.tables import NO_SETTING, Constants, ControlTables, NodalModel
from wdsopt.hydraulics.pipe_laws import AREA, FLOW_EXPONENT, minor_loss_factor, pipe_fields
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.pump_laws import Piece, pump_pieces
from wdsopt.hydraulics.scenarios import switching_links
from wdsopt.network.model import HeadLoss, LinkKind, Network, NodeKind
from wdsopt.units import FOOT_M, Quantity

_KW_PER_FT_CFS = 0.7457 / 8.814  # EPANET's figures
_RULE_STATUSES = {1: LinkState.OPEN, 2: LinkState.CLOSED, 3: LinkState.ACTIVE}


def _table(dtype: np.dtype, rows: Sequence[dict[str, Any]]) -> np.ndarray:
    return np.array([tuple(row.get(name, 0) for name in dtype.names or ()) for row in rows], dtype)


class Reader:
    """Builds the solver's `model`, `logic` and `pattern`, which are read-only and can be shared."""

    def __init__(self, network: Network) -> None:
        self._layout, self._tank_of = MeasureLayout(network), np.full(len(network.nodes), -1)
        self._tank_of[self._layout.tanks] = np.arange(len(network.tanks))
        self._metre, self._flow = network.units[Quantity.LENGTH].si, network.units[Quantity.FLOW].si
        gravity = network.options.specific_gravity
        self._pressure = pressure_unit_m(network.source, network.units) / gravity  # head in a unit
        self._volume_scale = 1 / (network.units.cfs_per_m3s * FOOT_M**3)
        self._pieces, self._points = list[Piece](), list[tuple[float, float]]()
        self._patterns: dict[str | None, int] = {None: 0}
        self._network = network
        with Project.of(network) as self._project:
            self._read()
        del self._network  # so that a cache can let go of it

    def _read(self) -> None:
        network, project, links = self._network, self._project, self._network.links
        project.open_solver()
        project.call("EN_initH", RESET_FLOWS)
        self.emitters = np.flatnonzero(network.nodes.has_emitter)
        ends = self._arrange()
        rules = list(controls.rules(project))
        is_switch = links.is_controlled | (links.kind != LinkKind.PIPE)
        is_switch |= (self._tank_of[links.start] >= 0) | (self._tank_of[links.end] >= 0)
        for premise in (premise for rule in rules for premise in rule.premises):
            if premise.subject == Subject.LINK:
                is_switch[premise.index] = True
        switched = np.append(
            np.flatnonzero(~links.is_pipe), np.flatnonzero(is_switch & links.is_pipe)
        )
        self._switch_of = np.full(len(links), -1)
        self._switch_of[switched] = np.arange(len(switched))
        switches, self._tanks = self._switches(switched), _table(tables.TANK, [*self._read_tanks()])
        self.logic = self._logic(rules)
        demands = sorted(
            (self._row_of[d.node], self._pattern(d.pattern), d.base_m3s) for d in network.demands
        )
        reservoirs = _table(tables.RESERVOIR, [*self._reservoirs()])
        factors = [network.patterns[name] if name else (1.0,) for name in self._patterns]
        elevation_m = network.nodes.elevation_m
        self.model = NodalModel(
            constants=self._constants(),
            starts=self._layout.starts,
            row_of=self._row_of,
            slot_of=self._slot_of,
            switch_of=self._switch_of,
            ground_m=np.concatenate(
                [elevation_m[self._row_of.argsort()], elevation_m[self.emitters], [0]]
            ),
            diagonal=self.pattern.column_start[:-1].copy(),
            ends=ends,
            switches=switches,
            pieces=np.array(self._pieces, float).reshape(-1, 4),
            points=np.array(self._points, float).reshape(-1, 2),
            tanks=self._tanks,
            reservoirs=reservoirs,
            demands=np.array(demands, tables.DEMAND),
            pattern_start=np.cumsum([0, *map(len, factors)]),
            factors=np.concatenate(factors),
            consumers=self._row_of[self._layout.consumers],
            scored=np.zeros(0, np.int64),
        )
        coefficients = project.node_values(NodeValue.EMITTER)[self.emitters] * self._flow
        self.emitter_resistance = (
            self._pressure / coefficients**self.model.constants.emitter_exponent
        )

    def _arrange(self) -> np.ndarray:
        """Number the rows and slots. Links are sorted by row, for cache locality."""
        links, nodes = self._network.links, self._network.nodes
        junctions = nodes.junction_count
        inner = (links.start < junctions) & (links.end < junctions)
        pairs = links.start[inner], links.end[inner]
        graph = csr_array((np.ones(inner.sum()), pairs), (junctions, junctions))
        graph = graph + graph.T
        order = ldl.postordered(graph, ldl.elimination_order(graph))
        self.pattern = ldl.factor_pattern(graph[order][:, order])
        self._row_of = np.append(order.argsort(), np.arange(junctions, len(nodes)))
        start = self._row_of[np.append(links.start, self.emitters)]
        end = np.append(self._row_of[links.end], len(nodes) + np.arange(len(self.emitters)))
        group = np.append(2 * ~links.is_pipe, np.ones(len(self.emitters)))
        by_slot = np.lexsort((np.minimum(start, end) * (group != 1), group))
        self._slot_of, start, end = by_slot.argsort()[: len(links)], start[by_slot], end[by_slot]
        ends, spare = np.zeros(len(start), tables.ENDS), len(self.pattern.row)
        # Entries that are not in the matrix are written to a spare one.
        ends["start"], ends["end"], ends["between"] = start, end, spare
        for name, rows in (("at_start", start), ("at_end", end)):
            ends[name] = self.pattern.column_start[np.minimum(rows, junctions)]
        low, high = np.minimum(start, end), np.maximum(start, end)
        inner = high < junctions
        ends["between"][inner] = ldl.entry_positions(self.pattern, high[inner], low[inner])
        return ends

    def _constants(self) -> Constants:
        network, project = self._network, self._project
        times, options, pipes = network.times, network.options, int(network.links.is_pipe.sum())
        kinds = ctypes.c_int, *(ctypes.c_double,) * 3
        _, lowest, required, exponent = project.get("EN_getdemandmodel", kinds=kinds)
        cfs_ft = network.units.cfs_per_m3s / FOOT_M
        return Constants(
            junctions=network.nodes.junction_count,
            pipes=pipes,
            emitters_end=pipes + len(self.emitters),
            devices=len(network.links) - pipes,
            is_darcy=options.head_loss is HeadLoss.DARCY_WEISBACH,
            flow_exponent=FLOW_EXPONENT if options.head_loss is HeadLoss.HAZEN_WILLIAMS else 2.0,
            emitter_exponent=1 / project.get_float("EN_getoption", AnalysisOption.EMITTER_EXPONENT),
            step_s=times.hydraulic_step_s,
            pattern_step_s=times.pattern_step_s,
            pattern_start_s=times.pattern_start_s,
            report_step_s=times.report_step_s,
            rule_step_s=max(project.get_int("EN_gettimeparam", RULE_STEP), 1),
            start_clock_s=times.start_clock_s,
            duration_s=times.duration_s,
            gravity=options.specific_gravity,
            kw_per_m4s=_KW_PER_FT_CFS * options.specific_gravity * cfs_ft,
            volume_scale=self._volume_scale,
            lowest_m=lowest * self._pressure,
            span_m=(required - lowest) * self._pressure * options.pressure_driven,
            share_exponent=1 / exponent,
            has_minor=bool(network.links.minor_loss[network.links.is_pipe].any()),
            wants_means=True,
            wants_supply=True,
        )

    def _pattern(self, name: str | None) -> int:
        return self._patterns.setdefault(name, len(self._patterns))

    def _curve(self, number: float) -> np.ndarray:
        return np.reshape(read_curve(self._project, int(number)), (-1, 2))

    def _add_points(self, points: np.ndarray) -> dict[str, int]:
        self._points += map(tuple, points.tolist())
        return {"first_point": len(self._points) - len(points), "end_point": len(self._points)}

    def _add_pieces(self, pieces: list[Piece]) -> dict[str, int]:
        self._pieces += pieces
        return {"first_piece": len(self._pieces) - len(pieces), "end_piece": len(self._pieces)}

    def _switches(self, switched: np.ndarray) -> np.ndarray:
        network, links, values = self._network, self._network.links, self._project.link_values
        table, kind = np.zeros(len(switched), tables.SWITCH), links.kind[switched]
        start, end = links.start[switched], links.end[switched]
        table["slot"], table["kind"] = self._slot_of[switched], kind
        table["start"], table["end"] = self._row_of[start], self._row_of[end]
        table["start_tank"], table["end_tank"] = self._tank_of[start], self._tank_of[end]
        table["tank"] = self._tank_of[np.where(start >= network.nodes.junction_count, start, end)]
        held = np.select([kind == LinkKind.PRV, kind == LinkKind.PSV], [end, start], -1)
        table["held"] = np.where(held < 0, -1, self._row_of[held])
        table["ground_m"] = network.nodes.elevation_m[held]
        for name, members in (("column", switching_links(network)), ("valve", self._layout.valves)):
            table[name] = -1
            table[name][self._switch_of[members]] = np.arange(len(members))
        status, setting = values(LinkValue.STATE)[switched], values(LinkValue.SETTING)[switched]
        is_fixed = (kind > LinkKind.PUMP) & (setting == 0) & (status <= LinkState.OPEN)
        is_running = (kind == LinkKind.PUMP) & (status != LinkState.CLOSED)
        table["status"] = np.where(is_running, LinkState.OPEN, status)
        table["setting"] = np.where(is_fixed, NO_SETTING, setting)
        ones = np.ones(len(switched))
        bore_m = np.where(kind == LinkKind.PUMP, 1.0, links.diameter_m[switched])
        unit_minor = (
            minor_loss_factor(ones) / pipe_fields(network, ones, bore_m, ones)[:, AREA] ** 2
        )
        table["minor"] = unit_minor * links.minor_loss[switched]
        by_kind = [kind == LinkKind.TCV, kind == LinkKind.FCV]
        table["unit"] = np.select(by_kind, [unit_minor, self._flow], self._pressure)
        for link, fields in self._curves():
            for name, value in fields.items():
                table[name][self._switch_of[link]] = value
        return table

    def _curves(self) -> Iterator[tuple[int, dict[str, Any]]]:
        network, values = self._network, self._project.link_values
        usual = np.array(
            [[-np.inf, self._project.get_float("EN_getoption", AnalysisOption.PUMP_EFFICIENCY)]]
        )
        efficiency_curves, settings = values(LinkValue.EFFICIENCY_CURVE), values(LinkValue.SETTING)
        for pump in network.pumps:
            pieces, typical_m3s = pump_pieces(network, replace(pump, speed=1.0))
            efficiency, first = self._curve(efficiency_curves[pump.link]), pieces[0]
            shutoff_m = first.head_m - first.factor * first.from_m3s if pump.curve else np.inf
            fields = {"shutoff_m": shutoff_m, "typical_m3s": typical_m3s}
            fields |= self._add_points(efficiency * (self._flow, 1) if len(efficiency) else usual)
            fields |= self._add_pieces(pieces) | {"pattern": self._pattern(pump.speed_pattern)}
            yield pump.link, fields
        for link in np.flatnonzero(network.links.kind == LinkKind.GPV).tolist():
            points, pieces = self._curve(settings[link]) * (self._flow, self._metre), []
            for (flow, loss_m), (next_flow, next_loss_m) in pairwise(points):
                slope = (next_loss_m - loss_m) / (next_flow - flow)
                pieces.append(Piece(flow, slope * flow - loss_m, max(slope, 0.0), 1.0))
            yield link, self._add_pieces(pieces or [Piece(0.0, 0.0, 0.0, 1.0)])

    def _read_tanks(self) -> Iterator[dict[str, Any]]:
        values, volume = self._project.node_values, self._metre**3 * self._volume_scale
        curves, overflows = values(NodeValue.VOLUME_CURVE), values(NodeValue.CAN_OVERFLOW)
        for tank in self._network.tanks:
            floor_m = self._network.nodes.elevation_m[tank.node]
            levels_m = tank.initial_level_m, tank.min_level_m, tank.max_level_m
            start_m, empty_m, full_m = floor_m + np.array(levels_m)
            area_m2 = np.pi / 4 * tank.diameter_m**2 * self._volume_scale
            points = self._curve(curves[tank.node]) * (self._metre, volume) + (floor_m, 0)
            least_m3, most_m3 = 0.0, area_m2 * (full_m - empty_m)
            if len(points):
                least_m3, most_m3 = np.interp([empty_m, full_m], points[:, 0], points[:, 1])
            yield {
                **{"node": tank.node, "row": tank.node, "overflows": overflows[tank.node]},
                **{"start_m": start_m, "empty_m": empty_m, "full_m": full_m, "area_m2": area_m2},
                **{"least_m3": least_m3, "most_m3": most_m3, **self._add_points(points)},
            }

    def _reservoirs(self) -> Iterator[dict[str, Any]]:
        nodes, names = self._network.nodes, (None, *self._network.patterns)
        patterns = self._project.node_values(NodeValue.PATTERN)
        for node in np.flatnonzero(nodes.kind == NodeKind.RESERVOIR).tolist():
            pattern = self._pattern(names[int(patterns[node])])
            yield {"row": node, "pattern": pattern, "head_m": nodes.elevation_m[node]}

    def _logic(self, rules: list[controls.Rule]) -> ControlTables:
        premises, actions, spans = list[dict[str, Any]](), list[dict[str, Any]](), []
        for rule in rules:
            first, then = len(premises), len(actions)
            premises += map(self._premise, rule.premises)
            for link, status, setting in (*rule.thens, *rule.elses):
                action = {"switch": self._switch_of[link], "status": _RULE_STATUSES.get(status, 0)}
                actions.append(action | {"setting": setting, "priority": rule.priority})
            spans.append((first, len(premises), then, then + len(rule.thens), len(actions)))
        # The toolkit gives a valve's OPEN and CLOSED as settings of 1 and 0, so the text is needed.
        words = (row.tokens[2].upper() for row in self._network.source.rows("CONTROLS"))
        simple = list(map(self._control, controls.simple_controls(self._project), words))
        return ControlTables(
            _table(tables.CONTROL, simple),
            np.array(spans, tables.RULE),
            _table(tables.PREMISE, premises),
            _table(tables.ACTION, actions),
        )

    def _control(self, control: controls.Control, word: str) -> dict[str, Any]:
        kind, setting = self._network.links.kind[control.link], control.setting
        status = LinkState.OPEN if setting and not word.startswith("CLOSED") else LinkState.CLOSED
        if LinkKind.PUMP < kind < LinkKind.GPV:
            is_fixed = word.startswith(("OPEN", "CLOSED"))
            status, setting = (status, NO_SETTING) if is_fixed else (LinkState.ACTIVE, setting)
        row = {"kind": control.kind, "switch": self._switch_of[control.link], "status": status}
        row |= {"setting": setting, "row": -1, "tank": -1, "time_s": round(control.level)}
        if control.kind > ControlKind.ABOVE:
            return row
        number, ground_m = (
            self._tank_of[control.node],
            self._network.nodes.elevation_m[control.node],
        )
        head_m = ground_m + control.level * (self._pressure if number < 0 else self._metre)
        if number >= 0:
            tank = self._tanks[number]
            row["volume_m3"] = (head_m - tank["empty_m"]) * tank["area_m2"]
            if points := self._points[tank["first_point"] : tank["end_point"]]:
                row["volume_m3"] = np.interp(head_m, *np.transpose(points))
        return row | {"row": self._row_of[control.node], "tank": number, "head_m": head_m}

    def _premise(self, premise: controls.Premise) -> dict[str, Any]:
        variable, index, tank, ground_m = premise.variable, -1, -1, 0.0
        if premise.subject == Subject.LINK:
            index = self._switch_of[premise.index]
        elif premise.subject == Subject.NODE:
            index, tank = self._row_of[premise.index], self._tank_of[premise.index]
            is_height = variable in (Variable.LEVEL, Variable.PRESSURE)
            ground_m = self._network.nodes.elevation_m[premise.index] * is_height
        is_flow = variable in (Variable.DEMAND, Variable.FLOW)
        unit = (
            self._flow
            if is_flow
            else self._pressure
            if variable == Variable.PRESSURE
            else self._metre
        )
        return premise._asdict() | {
            **{"index": index, "tank": tank, "ground_m": ground_m, "scale": 1 / unit},
            "status": _RULE_STATUSES.get(premise.status, 0),
        }
