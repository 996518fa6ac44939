"""Fires, outages and many days in plain EPANET 2.2, each as one continuous run from time 0.

It shares only our library: no evaluator, no saved state and no restart.
"""

import ctypes
import math
import re
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.plain_check import M3S, PlainFile

HOUR_S = 3600
DAY_S = 86_400
# The toolkit's codes.
_NODES, _LINKS, _CONTROLS, _RULES = 0, 2, 5, 6
_ELEVATION, _DEMAND, _HEAD, _MIN_VOLUME, _VOLUME = 0, 9, 10, 18, 24
_DIAMETER, _FLOW, _STATUS, _SETTING, _PATTERN, _STATE = 0, 8, 11, 12, 15, 16
_DURATION, _STEP, _PATTERN_STEP, _PATTERN_START, _RULE_STEP = 0, 1, 3, 4, 7
_MULTIPLIER, _GRAVITY, _UNBALANCED = 4, 12, 14
_CHECK_VALVE, _PUMP, _CLOSED = 0, 2, 2
_MOST_REACTIONS = 5


class Lows(NamedTuple):
    """The lowest values, in metres, over the instants that are judged."""

    pressure_m: dict[str, float]
    level_m: dict[str, float]  # of each tank, above its minimum
    is_balanced: bool


def by_the_clock(text):
    """A day's schedule on the elapsed time, moved to the clock so that EPANET itself repeats it.

    The file must start at midnight. Each schedule but a throttle's must end as it began.
    """
    text = re.sub(r"[ \t]+", " ", text)
    hours = re.findall(r"(?:AT TIME|SYSTEM TIME \S+) (\d+)", text)
    if any(int(hour) > 24 for hour in hours):  # it is written out for many days already
        return text
    throttles = re.findall(r"(?m)^ ?(\S+) .* TCV (\S+)", text)
    midnight = "".join(
        f"\nLINK {valve} {setting} AT TIME 0"
        for valve, setting in throttles
        if re.search(rf"LINK {re.escape(valve)} .*AT TIME", text)
    )
    text = text.replace("[END]", f"[CONTROLS]{midnight}\n[END]")
    return text.replace("AT TIME", "AT CLOCKTIME").replace("SYSTEM TIME", "SYSTEM CLOCKTIME")


@contextmanager
def plain_town(text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "plain.inp")).write_text(text)
        yield PlainTown(path)


class PlainTown:
    """Every run opens the file afresh."""

    def __init__(self, path):
        self._path = path
        with self._opened() as run:
            self.junctions = list(run.junctions)
            self.consumers = [name for name in run.junctions if run.demands(name)]
            self.required_m = run.required_pressure()
            self.has_tanks = bool(run.tanks)
            self.duration_s = run.file.whole("gettimeparam", _DURATION)
            self.peak_s = run.peak_s(self.duration_s)

    def days(self, end_s):
        """The run with no event."""
        with self._opened(end_s) as run:
            return run.judge(end_s, is_event=False)

    def fire(self, flows_m3s, span_s, start_s=None):
        """These flows come on at `start_s`, or else at the peak demand."""
        start_s = self.peak_s if start_s is None else start_s
        with self._opened(start_s + span_s) as run:
            run.go_to(start_s)
            for hydrant, flow_m3s in flows_m3s.items():
                run.draw(hydrant, flow_m3s)
            return run.judge(start_s + span_s)

    def outage(self, links, span_s, start_s):
        with self._opened(start_s + span_s) as run:
            run.go_to(start_s)
            run.take_out(links)
            return run.judge(start_s + span_s)

    @contextmanager
    def _opened(self, end_s=None):
        file = PlainFile(self._path)
        try:
            yield _Run(file, end_s)
        finally:
            file.call("closeH")
            file.call("deleteproject")


class _Run:
    def __init__(self, file, end_s):
        self.file = file
        self.time_s = 0
        self.junctions = file.elements("node", _NODES, [0])
        self.tanks = file.elements("node", _NODES, [2])
        self.links = file.elements("link", _LINKS, range(9))
        units = file.whole("getflowunits")
        self._metre = 0.3048 if units < 5 else 1.0
        self._m3s = M3S[units]
        self._step_s = file.whole("gettimeparam", _STEP)
        if end_s is not None:
            file.call("settimeparam", _DURATION, ctypes.c_long(end_s))
        self._set("setoption", _UNBALANCED, max(file.get("getoption", _UNBALANCED), 0))
        file.call("addpattern", b"steady")
        file.call("openH")
        file.call("initH", 0)

    def demands(self, junction):
        """Each category's base demand and pattern."""
        file, node = self.file, self.junctions[junction]
        categories = range(1, file.whole("getnumdemands", node) + 1)
        return [
            (base, file.whole("getdemandpattern", node, category))
            for category in categories
            if (base := file.get("getbasedemand", node, category)) > 0
        ]

    def required_pressure(self):
        """The pressure that meets pressure-driven demand in full, or else 0."""
        is_driven = ctypes.c_int()
        least, required, exponent = (ctypes.c_double() for _ in range(3))
        self.file.call("getdemandmodel", *map(ctypes.byref, (is_driven, least, required, exponent)))
        return required.value * is_driven.value

    def peak_s(self, duration_s):
        file = self.file
        step_s = file.whole("gettimeparam", _PATTERN_STEP)
        start_s = file.whole("gettimeparam", _PATTERN_START)
        demands = [demand for name in self.junctions for demand in self.demands(name)]

        def factor(pattern, time_s):
            if not pattern:
                return 1.0
            period = (start_s + time_s) // step_s % file.whole("getpatternlen", pattern)
            return file.get("getpatternvalue", pattern, period + 1)

        def total(time_s):
            return sum(base * factor(pattern, time_s) for base, pattern in demands)

        return max(range(0, max(duration_s, DAY_S), step_s), key=total) if duration_s else 0

    def go_to(self, time_s):
        while self.time_s < time_s:
            self._solve()
            self._advance(time_s)

    def draw(self, hydrant, flow_m3s):
        base = flow_m3s / self._m3s / self.file.get("getoption", _MULTIPLIER)
        self.file.call("adddemand", self.junctions[hydrant], ctypes.c_double(base), b"steady", b"")

    def take_out(self, names):
        """Close these links, and make every control and rule that names one close it too."""
        file = self.file
        links = [self.links[name] for name in names]
        whole = [ctypes.c_int() for _ in range(4)]
        real = [ctypes.c_double() for _ in range(2)]
        first, second, third, fourth, setting, level = map(ctypes.byref, (*whole, *real))
        for control in range(file.whole("getcount", _CONTROLS), 0, -1):
            file.call("getcontrol", control, first, second, setting, third, level)
            if whole[1].value in links:
                file.call("deletecontrol", control)
        for rule in range(1, file.whole("getcount", _RULES) + 1):
            file.call("getrule", rule, first, second, third, level)
            for kind, count in (("then", whole[1].value), ("else", whole[2].value)):
                for action in range(1, count + 1):
                    file.call(f"get{kind}action", rule, action, first, fourth, setting)
                    if whole[0].value in links:
                        self._set(f"set{kind}action", rule, action, whole[0], _CLOSED, -1e10)
        for link in links:
            kind = file.whole("getlinktype", link)
            if kind == _PUMP:
                self._set("setlinkvalue", link, _PATTERN, 0)
            if kind == _CHECK_VALVE:  # it takes no status
                self._set("setlinkvalue", link, _DIAMETER, 0.05)
            self._set("setlinkvalue", link, _STATUS, 0)

    def judge(self, end_s, is_event=True):
        """Run on to `end_s`, which is judged too."""
        pressure_m = dict.fromkeys(self.junctions, math.inf)
        level_m = dict.fromkeys(self.tanks, math.inf)
        per_height = self._metre * self.file.get("getoption", _GRAVITY)
        rule_step_s = self.file.whole("gettimeparam", _RULE_STEP)
        reactions = _MOST_REACTIONS if is_event else 0
        is_balanced = True
        while True:
            code = self._solve()
            shut = []
            while is_event and (outlets := self._outlets_of_empty_tanks(shut)):
                shut += outlets
                self._set_statuses(outlets, 0)
                code = self._solve()
            is_balanced &= code not in (1, 2) and code < 100
            now_m = {name: self._height(node) * per_height for name, node in self.junctions.items()}
            for name, node in self.tanks.items():
                above_m = (self._height(node) - self._node(node, 20)) * self._metre
                level_m[name] = min(level_m[name], above_m)
            is_last = self.time_s >= end_s
            before = self._commands() if reactions else None
            step_s = 0 if is_last else self._advance(end_s)
            # A state that the rules end at their first look is only an artefact of the rule step.
            if reactions and 0 < step_s <= rule_step_s and self._commands() != before:
                reactions -= 1
            else:
                reactions = 0
                pressure_m = {name: min(low, now_m[name]) for name, low in pressure_m.items()}
            self._set_statuses(shut, 1)
            if is_last:
                return Lows(pressure_m, level_m, is_balanced)

    def _outlets_of_empty_tanks(self, shut):
        """EPANET 2.2 lets an empty tank go on supplying through a pipe that loses little head."""
        outlets = []
        for tank in self.tanks.values():
            left_m3 = (self._node(tank, _VOLUME) - self._node(tank, _MIN_VOLUME)) * self._metre**3
            if max(left_m3, 1e-6) >= -self._node(tank, _DEMAND) * self._m3s:  # a second's worth
                continue
            for link in self.links.values():
                start, end = ctypes.c_int(), ctypes.c_int()
                self.file.call("getlinknodes", link, ctypes.byref(start), ctypes.byref(end))
                away = (start.value == tank) - (end.value == tank)
                if away * self._link(link, _FLOW) > 0 and link not in shut:
                    outlets.append(link)
        return outlets

    def _commands(self):
        links = self.links.values()
        return [(self._link(link, _STATE) == _CLOSED, self._link(link, _SETTING)) for link in links]

    def _solve(self):
        return self.file.call("runH", ctypes.byref(ctypes.c_long()))

    def _advance(self, until_s):
        """Take a step that ends no later than `until_s`, and return its length."""
        if until_s - self.time_s < self._step_s:
            self.file.call("settimeparam", _STEP, ctypes.c_long(until_s - self.time_s))
            step_s = self.file.whole("nextH")
            self.file.call("settimeparam", _STEP, ctypes.c_long(self._step_s))
        else:
            step_s = self.file.whole("nextH")
        assert step_s, "EPANET has halted"
        self.time_s += step_s
        return step_s

    def _set_statuses(self, links, status):
        for link in links:
            self._set("setlinkvalue", link, _STATUS, status)

    def _height(self, node):
        return self._node(node, _HEAD) - self._node(node, _ELEVATION)

    def _node(self, node, code):
        return self.file.get("getnodevalue", node, code)

    def _link(self, link, code):
        return self.file.get("getlinkvalue", link, code)

    def _set(self, name, *arguments):
        self.file.call(name, *arguments[:-1], ctypes.c_double(arguments[-1]))
