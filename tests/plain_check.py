"""What an engineer would find on running a file in EPANET 2.2. It shares only our library."""

import ctypes
import math
import tempfile
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

from wdsopt.hydraulics.library import library

M3S = [0.0283168, 6.30902e-5, 0.0438126, 0.0526168, 0.0142764]
M3S += [1e-3, 1 / 6e4, 1 / 86.4, 1 / 3600, 1 / 86400]


class PlainFile:
    def __init__(self, path):
        self.handle = ctypes.c_void_p()
        library().EN_createproject(ctypes.byref(self.handle))
        assert self.call("open", bytes(path), bytes(path) + b".txt", b"") < 100
        self.call("setreport", b"MESSAGES NO")
        self.call("setstatusreport", 0)

    def call(self, name, *arguments):
        return getattr(library(), f"EN_{name}")(self.handle, *arguments)

    def get(self, name, *arguments, kind=ctypes.c_double):
        value = kind()
        self.call(name, *arguments, ctypes.byref(value))
        return value.value

    def whole(self, name, *arguments):
        return self.get(name, *arguments, kind=ctypes.c_long)

    def elements(self, noun, count, kinds):
        name, found = ctypes.create_string_buffer(64), {}
        for index in range(1, self.whole("getcount", count) + 1):
            self.call(f"get{noun}id", index, name)
            if self.whole(f"get{noun}type", index) in kinds:
                found[name.value.decode("latin-1")] = index
        return found


def plain_run(data, days=None):
    """Extremes and totals in SI, by id, with every step counted."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "plain.inp")).write_bytes(data)
        file = PlainFile(path)
        try:
            return _run(file, days)
        finally:
            file.call("deleteproject")


def _run(file, days):
    if days:
        file.call("settimeparam", 0, ctypes.c_long(days * 86400))
    file.call("setoption", 14, ctypes.c_double(max(file.get("getoption", 14), 0)))  # do not halt
    units = file.whole("getflowunits")
    metre, m3s = 0.3048 if units < 5 else 1.0, M3S[units]
    consumers = {
        name: index
        for name, index in file.elements("node", 0, [0]).items()
        if any(
            file.get("getbasedemand", index, k + 1) > 0
            for k in range(file.whole("getnumdemands", index))
        )
    }
    tanks, valves = file.elements("node", 0, [2]), file.elements("link", 2, [3, 4, 6])
    pumps = file.elements("link", 2, [2])
    run = SimpleNamespace(unbalanced=0, ended=False, highest=-math.inf, kwh=0.0, undelivered=0.0)
    run.lowest, run.lowest_level = defaultdict(lambda: math.inf), defaultdict(lambda: math.inf)
    run.made_water, run.valve_gain = defaultdict(float), defaultdict(float)
    gravity, clock, step = file.get("getoption", 12), ctypes.c_long(), 1

    def node(index, code):
        return file.get("getnodevalue", index, code)

    def link(index, code):
        return file.get("getlinkvalue", index, code)

    file.call("openH")
    file.call("initH", 0)
    while step and (code := file.call("runH", ctypes.byref(clock))) < 100:
        run.unbalanced += code in (1, 2)
        for name, index in consumers.items():
            pressure = (node(index, 10) - node(index, 0)) * metre * gravity
            run.lowest[name], run.highest = (
                min(run.lowest[name], pressure),
                max(run.highest, pressure),
            )
        run.undelivered = max(run.undelivered, m3s * sum(node(i, 27) for i in consumers.values()))
        for name, index in valves.items():
            open_loss = link(index, 3) * (link(index, 9) * metre) ** 2 / 19.63
            run.valve_gain[name] = max(run.valve_gain[name], open_loss - link(index, 10) * metre)
        before = {name: (node(i, 24), node(i, 9) * m3s) for name, i in tanks.items()}
        power = sum(link(index, 13) for index in pumps.values())
        step = file.whole("nextH")
        run.kwh, run.ended = run.kwh + power * step / 3600, not step
        for name, index in tanks.items():
            volume, inflow = before[name]
            missing = abs(inflow) * (step - 1) - abs(node(index, 24) - volume) * metre**3
            run.made_water[name] += max(missing, 0) * (inflow < 0 or not node(index, 26))
            above_minimum = (node(index, 10) - node(index, 0) - node(index, 20)) * metre
            run.lowest_level[name] = min(run.lowest_level[name], above_minimum)
    file.call("closeH")
    return run


def faults(designed, today, min_pressure_m=-math.inf, *, eased=False, days=None):
    """What is wrong with the `designed` network, beyond what is wrong `today`."""
    new, old = (plain_run(network.to_bytes(), days) for network in (designed, today))
    found = ["does not run to its end"] * (not new.ended)
    found += ["does not balance"] * (new.unbalanced > old.unbalanced)
    found += ["does not deliver"] * (new.undelivered > 1e-5 and not old.undelivered > 1e-5)
    found += [f"reaches {new.highest:.0f} m"] * (new.highest > max(old.highest + 20, 150))
    for name, lowest in old.lowest.items():
        if new.lowest[name] < (min(min_pressure_m, lowest) if eased else min_pressure_m) - 0.002:
            found += [f"{name} falls to {new.lowest[name]:.3f} m"] * (lowest > -1000 or not eased)
    for name, made in new.made_water.items():
        found += [f"{name} makes or loses {made:.0f} m3"] * (made > old.made_water[name] + 1.1)
        found += [f"{name} empties"] * (
            new.lowest_level[name] < 1e-3 and 0.02 < old.lowest_level[name] < math.inf
        )
    for name, gain in new.valve_gain.items():
        found += [f"{name} gains {gain:.2f} m"] * (gain > old.valve_gain[name] + 0.1)
    return found
