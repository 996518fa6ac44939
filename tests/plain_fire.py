"""Fire tests, energy and water age in plain EPANET 2.2. It shares only our library."""

import ctypes
import re
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.plain_check import M3S, PlainFile
from wdsopt.hydraulics.library import library

PSI_M = 0.3048 / 0.4333


class PlainHydrants:
    """At the file's first instant."""

    def __init__(self, file, residual_m):
        self.file, self.residual_m = file, residual_m
        units = file.whole("getflowunits")
        self.metre, self.m3s = 0.3048 if units < 5 else 1.0, M3S[units]
        self.junctions = file.elements("node", 0, [0])
        served = [n for n, i in self.junctions.items() if file.get("getbasedemand", i, 1) > 0]
        file.call("addpattern", b"fire")
        for index in self.junctions.values():
            file.call("adddemand", index, ctypes.c_double(0), b"fire", b"")
        self.ground = {n: file.get("getnodevalue", i, 0) for n, i in self.junctions.items()}
        file.call("openH")
        self._solve()
        self.watched = [name for name in served if self._pressure_m(name) >= residual_m]

    def lowest_m(self, hydrant, flow_m3s):
        file, index = self.file, self.junctions[hydrant]
        row = index, file.whole("getnumdemands", index)
        base = flow_m3s / self.m3s / file.get("getoption", 4)
        file.call("setbasedemand", *row, ctypes.c_double(base))
        self._solve()
        file.call("setbasedemand", *row, ctypes.c_double(0))
        return self.least_pressure_m(hydrant)

    def least_pressure_m(self, hydrant):
        return min(map(self._pressure_m, (hydrant, *self.watched)))

    def failing(self, flow_m3s):
        least_m = self.residual_m - 1e-3
        return [name for name in self.watched if self.lowest_m(name, flow_m3s) < least_m]

    def available_m3s(self, hydrant, first_m3s=0.03, share=1e-3):
        low, high = 0.0, first_m3s
        while self.lowest_m(hydrant, high) >= self.residual_m:
            low, high = high, 2 * high
        while high - low > share * high:
            middle = (low + high) / 2
            passes = self.lowest_m(hydrant, middle) >= self.residual_m
            low, high = (middle, high) if passes else (low, middle)
        return (low + high) / 2

    def _solve(self):
        self.file.call("initH", 10)
        self.file.call("runH", ctypes.byref(ctypes.c_long()))

    def _pressure_m(self, name):
        head = self.file.get("getnodevalue", self.junctions[name], 10)
        return (head - self.ground[name]) * self.metre


@contextmanager
def plain_hydrants(data, residual_m=20 * PSI_M):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "plain.inp")).write_bytes(data)
        file = PlainFile(path)
        try:
            yield PlainHydrants(file, residual_m)
        finally:
            file.call("closeH")
            file.call("deleteproject")


def epanet_report(text):
    """The report that EPANET's own program writes for a file."""
    with tempfile.TemporaryDirectory() as folder:
        names = [Path(folder, name) for name in ("run.inp", "run.rpt", "run.out")]
        names[0].write_text(text)
        handle = ctypes.c_void_p()
        library().EN_createproject(ctypes.byref(handle))
        library().EN_runproject(handle, *map(bytes, names), None)
        library().EN_deleteproject(handle)
        return names[1].read_text("latin-1")


def with_sections(network, sections):
    """Later rows override the file's own."""
    return re.sub(r"(?i)\[END\].*", "", network.source.text, flags=re.DOTALL) + f"\n{sections}\n"
