"""Read the model back from the engine: EPANET decides what a file means."""

import ctypes
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wdsopt.errors import InputError
from wdsopt.hydraulics import controls
from wdsopt.hydraulics.engine_copy import engine_copy
from wdsopt.hydraulics.library import (
    RULE_STEP,
    AnalysisOption,
    Count,
    LinkValue,
    NodeValue,
    TimeValue,
)
from wdsopt.hydraulics.project import MAX_TIME_STEPS, Project, too_many_steps
from wdsopt.network.geometry import complete_layout, read_points
from wdsopt.network.inp_text import InpText, number_of
from wdsopt.network.model import (
    Demand,
    HeadLoss,
    Links,
    Network,
    NodeKind,
    Nodes,
    Options,
    Pump,
    Tank,
    Times,
    roughness_unit,
)
from wdsopt.units import FLOW_CODES, PSI, Quantity, Units

_INT, _DOUBLE = ctypes.c_int, ctypes.c_double
_KW_PER_HP, _KPA_PER_PSI = 0.7457, 6.895  # EPANET's figures
_LONGEST_S = 1_900_000_000  # EPANET counts seconds in 32 bits on Windows
_MOST_RULE_CHECKS = 1_000_000_000


def read_model(
    source: InpText, name: str, notes: tuple[str, ...], earlier: Nodes | None = None
) -> Network:
    """Open the text in EPANET and build a `Network` from it.

    Nodes without coordinates keep the positions that they had `earlier`.
    """
    with Project(source, name) as project:
        times = Times(*(project.get_int("EN_gettimeparam", value) for value in TimeValue))
        _require_bounded_run(project, times)
        reader = _Reader(project, source)
        options, demands = reader.options(), tuple(reader.demands())
        links = reader.links(options.head_loss)
        points = {name: xy[-1] for name, xy in read_points(source, "COORDINATES").items()}
        placed = dict(zip(earlier.ids, earlier.xy.tolist(), strict=True)) if earlier else {}
        nodes = reader.nodes(demands, links, placed | points)
        if len(points) < len(nodes):
            note = "Nodes without coordinates were placed automatically."
            notes = notes if note in notes else (*notes, note)
        return Network(
            name=name,
            source=source,
            units=reader.units,
            nodes=nodes,
            links=links,
            demands=demands,
            patterns=dict(reader.patterns()),
            tanks=tuple(reader.tanks()),
            pumps=tuple(reader.pumps(links)),
            times=times,
            options=options,
            notes=notes,
        )


def pressure_unit_m(source: InpText, units: Units) -> float:
    """The metres of water in the unit of a file's valve settings and pressure options."""
    stated = [row for row in source.rows("OPTIONS") if row.starts("PRES", "")]
    stated = [row for row in stated if not row.starts("PRES", "EXP")]
    in_kpa = not units.is_us and stated and stated[-1].starts("PRES", "KPA")
    return PSI.si / _KPA_PER_PSI if in_kpa else units[Quantity.PRESSURE].si


def read_pattern(project: Project, number: int) -> tuple[float, ...]:
    """The factors of EPANET's pattern of this number. Pattern 0 has none."""
    periods = range(1, project.get_int("EN_getpatternlen", number) + 1) if number else ()
    return tuple(project.get_float("EN_getpatternvalue", number, period) for period in periods)


def read_curve(project: Project, number: int) -> list[list[float]]:
    """The points of EPANET's curve of this number, in the file's units. Curve 0 has none."""
    points = range(1, project.get_int("EN_getcurvelen", number) + 1) if number else ()
    return [project.get("EN_getcurvevalue", number, n, kinds=(_DOUBLE, _DOUBLE)) for n in points]


def _require_bounded_run(project: Project, times: Times) -> None:
    name = project.name
    if not all(0 <= seconds < _LONGEST_S for seconds in vars(times).values()):
        raise InputError(f"{name}: a time in [TIMES] is negative or longer than 60 years.")
    if times.duration_s > MAX_TIME_STEPS * times.hydraulic_step_s:
        raise too_many_steps(name)
    rules = project.get_int("EN_getcount", Count.RULES)
    rule_step_s = project.get_int("EN_gettimeparam", RULE_STEP)
    if rules * times.duration_s > _MOST_RULE_CHECKS * rule_step_s:  # a step of 0 crashes EPANET
        raise InputError(
            f"{name}: a Rule Timestep of {rule_step_s} s is too short for its duration. "
            "Set a longer one in [TIMES]."
        )


class _Reader:
    """Reads the parts of a `Network` from an open project, and converts them to SI."""

    def __init__(self, project: Project, source: InpText) -> None:
        self.project, self.source = project, source
        self.units = Units(FLOW_CODES[project.get_int("EN_getflowunits")])
        self.metre, self.flow = self.units[Quantity.LENGTH].si, self.units[Quantity.FLOW].si
        pattern_count = project.get_int("EN_getcount", Count.PATTERNS)
        self.pattern_ids = (None, *self._ids("EN_getpatternid", pattern_count))
        self.node_kinds = self._kinds("EN_getnodetype", project.node_count)

    def _ids(self, function: str, count: int) -> tuple[str, ...]:
        originals, buffer = engine_copy(self.source).originals, ctypes.create_string_buffer(64)
        ids = []
        for index in range(1, count + 1):
            self.project.call(function, index, buffer)
            name = buffer.value.decode("ascii")
            ids.append(originals.get(name, name))
        return tuple(ids)

    def _kinds(self, function: str, count: int) -> np.ndarray:
        return np.array([self.project.get_int(function, i + 1) for i in range(count)], np.int8)

    def _tags(self, element: str) -> dict[str, str]:
        return {
            row.tokens[1]: " ".join(row.tokens[2:])
            for row in self.source.rows("TAGS")
            if len(row.tokens) > 2 and row.tokens[0].upper() == element
        }

    def options(self) -> Options:
        project = self.project
        kinds = _INT, _DOUBLE, _DOUBLE, _DOUBLE
        model, minimum, required, exponent = project.get("EN_getdemandmodel", kinds=kinds)
        unit_m = pressure_unit_m(self.source, self.units)
        gravity = project.get_float("EN_getoption", AnalysisOption.SPECIFIC_GRAVITY)
        return Options(
            head_loss=list(HeadLoss)[
                int(project.get_float("EN_getoption", AnalysisOption.HEAD_LOSS))
            ],
            relative_viscosity=project.get_float("EN_getoption", AnalysisOption.VISCOSITY),
            demand_multiplier=project.get_float("EN_getoption", AnalysisOption.DEMAND_MULTIPLIER),
            pressure_driven=model == 1,
            specific_gravity=gravity,
            required_pressure_m=required * unit_m if model == 1 else 0.0,
            minimum_pressure_m=minimum * unit_m,
            pressure_exponent=exponent,
        )

    def demands(self) -> Iterator[Demand]:
        project = self.project
        for node in np.flatnonzero(self.node_kinds == NodeKind.JUNCTION).tolist():
            for category in range(1, project.get_int("EN_getnumdemands", node + 1) + 1):
                if base := project.get_float("EN_getbasedemand", node + 1, category):
                    pattern = project.get_int("EN_getdemandpattern", node + 1, category)
                    yield Demand(node, base * self.flow, self.pattern_ids[pattern])

    def patterns(self) -> Iterator[tuple[str, tuple[float, ...]]]:
        for number, name in enumerate(self.pattern_ids):
            if name:
                yield name, read_pattern(self.project, number)

    def nodes(
        self, demands: tuple[Demand, ...], links: Links, points: Mapping[str, Sequence[float]]
    ) -> Nodes:
        project = self.project
        ids = self._ids("EN_getnodeid", project.node_count)
        xy = np.array([points.get(name, (np.nan, np.nan)) for name in ids])
        base_demand_m3s = np.zeros(len(ids))
        for demand in demands:
            base_demand_m3s[demand.node] += demand.base_m3s
        # A tank of diameter 0 is a reservoir whose water stands at its initial level.
        level = project.node_values(NodeValue.TANK_LEVEL) * (self.node_kinds == NodeKind.RESERVOIR)
        return Nodes(
            ids=ids,
            kind=self.node_kinds,
            tags=self._tags("NODE"),
            elevation_m=(project.node_values(NodeValue.ELEVATION) + level) * self.metre,
            base_demand_m3s=base_demand_m3s,
            has_emitter=project.node_values(NodeValue.EMITTER) > 0,
            xy=complete_layout(xy, links.start, links.end),
        )

    def links(self, head_loss: HeadLoss) -> Links:
        project, values = self.project, self.project.link_values
        ids = self._ids("EN_getlinkid", project.link_count)
        ends = [project.get("EN_getlinknodes", i + 1, kinds=(_INT, _INT)) for i in range(len(ids))]
        start, end = (np.array(ends, dtype=np.int64).reshape(-1, 2) - 1).T.copy()
        bends = read_points(self.source, "VERTICES")
        return Links(
            ids=ids,
            kind=self._kinds("EN_getlinktype", len(ids)),
            tags=self._tags("LINK"),
            start=start,
            end=end,
            length_m=values(LinkValue.LENGTH) * self.metre,
            diameter_m=values(LinkValue.DIAMETER) * self.units[Quantity.DIAMETER].si,
            roughness=values(LinkValue.ROUGHNESS) * roughness_unit(head_loss, self.units),
            minor_loss=values(LinkValue.MINOR_LOSS),
            is_open=values(LinkValue.INITIAL_STATUS) > 0,
            is_controlled=np.isin(np.arange(len(ids)), list(self._controlled_links())),
            bends={link: bends[name] for link, name in enumerate(ids) if name in bends},
        )

    def _controlled_links(self) -> Iterator[int]:
        yield from (control.link for control in controls.simple_controls(self.project))
        for rule in controls.rules(self.project):
            yield from (link for link, *_ in (*rule.thens, *rule.elses))

    def tanks(self) -> Iterator[Tank]:
        sizes = (
            NodeValue.TANK_LEVEL,
            NodeValue.MIN_LEVEL,
            NodeValue.MAX_LEVEL,
            NodeValue.TANK_DIAMETER,
        )
        for node in np.flatnonzero(self.node_kinds == NodeKind.TANK).tolist():
            values = (self.project.get_float("EN_getnodevalue", node + 1, size) for size in sizes)
            yield Tank(node, *(value * self.metre for value in values))

    def pumps(self, links: Links) -> Iterator[Pump]:
        for row in self.source.rows("PUMPS"):
            yield self._pump(links.index[row.tokens[0]], row.tokens[3:])

    def _pump(self, link: int, tokens: tuple[str, ...]) -> Pump:
        project = self.project

        def value(code: LinkValue) -> float:
            return project.get_float("EN_getlinkvalue", link + 1, code)

        points: Sequence[Sequence[float]]
        if power := value(LinkValue.PUMP_POWER):  # it overrules a curve
            points = []
        elif curve := int(value(LinkValue.PUMP_CURVE)):
            points = read_curve(project, curve)
        else:  # EPANET 1 wrote "head flow" or "shut-off head flow head flow"; no call returns them
            x = [number_of(token) for token in tokens]
            points = [(x[1], x[0])] if len(x) == 2 else [(0.0, x[0]), (x[2], x[1]), (x[4], x[3])]
        return Pump(
            link=link,
            curve=tuple((flow * self.flow, head * self.metre) for flow, head in points),
            power_hp=power / (1.0 if self.units.is_us else _KW_PER_HP),
            speed=value(LinkValue.INITIAL_SETTING),
            speed_pattern=self.pattern_ids[int(value(LinkValue.PATTERN))],
        )
