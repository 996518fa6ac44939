"""A village with two long arms, and every tank of a grid tried on it in plain EPANET."""

import ctypes
import itertools
import math
import re
import tempfile
from pathlib import Path

import numpy as np

from tests.plain_check import PlainFile

GROUND_M = {"A": 10, "B": 18, "C": 22, "D": 15, "E": 24}
PEAK_H = 8
VILLAGE = """[JUNCTIONS]
A 10 4 day
B 18 5 day
C 22 9 day
D 15 4 day
E 24 8 day
[RESERVOIRS]
R 70
[PIPES]
main R A 800 300 120
AB A B 1500 150 120
BC B C 1200 125 120
AD A D 1800 150 120
DE D E 1000 125 120
[PATTERNS]
day .3 .3 .3 .3 .4 .6 1 1.4 1.7 1.4 1 .9 .9 .8 .8 .8 1 1.2 1.3 1.2 1 .7 .5 .4
[COORDINATES]
R -800 0
A 0 0
B 1200 900
C 2400 900
D 1500 -900
E 2500 -900
[TIMES]
Duration 24:00
Hydraulic Timestep 0:15
[OPTIONS]
Units LPS
"""
WIDER_MAINS = VILLAGE.replace(" 150 120", " 200 120").replace(" 125 120", " 150 120")


def price(volume_m3, tower_m):
    """Walski et al. (1987), by US gallons, and the factor for the tower."""
    gallons = [5e4, 1e5, 2.5e5, 5e5, 1e6]
    dollars = np.interp(volume_m3 / 0.003785411784, gallons, [115e3, 145e3, 325e3, 425e3, 600e3])
    return dollars * (0.5 + tower_m / 60)


def grid(sites, towers_m, volumes_m3, heights_m=(3,)):
    return list(itertools.product(sites, towers_m, volumes_m3, heights_m))


def cheapest(text, choices, meets):
    """The least cost of the sets of tanks whose file `meets` the need."""
    for cost, tanks in sorted((sum(price(t[2], t[1]) for t in one), one) for one in choices):
        if meets(text + "".join(map(_rows, tanks))):
            return cost
    return math.inf


def _rows(tank):
    site, tower_m, volume_m3, height_m = tank
    diameter_m = math.sqrt(4 * volume_m3 / math.pi / height_m)
    return (
        f"[TANKS]\nT{site} {GROUND_M[site] + tower_m} {height_m} 0 {height_m} {diameter_m} 0\n"
        f"[PIPES]\nP{site} {site} T{site} {10 + tower_m + height_m} 150 130\n"
    )


def keeps_pressure(text, least_m, reserve_m3=0.0):
    """For three days, with the tanks full again on the last."""
    return _holds(text, 72, least_m, reserve_m3=reserve_m3, refills=True)


def rides_out(text, link, hours, least_m):
    """From every hour of the second day."""
    controls = "[CONTROLS]\nLINK {} CLOSED AT TIME {}\n"
    return all(
        _holds(_open(text) + controls.format(link, start), start + hours, least_m)
        for start in sorted(range(24, 48), key=lambda hour: abs(hour - 24 - PEAK_H + 1))
    ) and keeps_pressure(text, least_m)


def fights_fires(text, hydrants, flow_ls, hours, residual_m):
    """At each hydrant in turn, from the second day's peak."""
    start = 24 + PEAK_H
    pattern = "".join(f"fire {int(hour >= start)}\n" for hour in range(start + hours + 1))

    def burning(node):
        own = re.search(rf"(?m)^{node} \S+ (\S+) day", VILLAGE)[1]
        demands = f"[DEMANDS]\n{node} {own} day\n{node} {flow_ls} fire\n"
        return f"{_open(text)}[PATTERNS]\n{pattern}{demands}"

    return keeps_pressure(text, 20, flow_ls * 3.6 * hours) and all(
        _holds(burning(node), start + hours, residual_m) for node in hydrants
    )


def turnover(text):
    """What the only tank releases on the third day, over what it holds on average."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "plain.inp")).write_text(text)
        file = PlainFile(path)
        (tank,), times_s, levels_m = file.elements("node", 0, [2]).values(), [], []
        file.call("settimeparam", 0, ctypes.c_long(72 * 3600))
        file.call("openH")
        file.call("initH", 0)
        while not times_s or file.whole("nextH"):
            times_s.append(file.whole("runH"))
            levels_m.append(file.get("getnodevalue", tank, 11))
        file.call("closeH")
        file.call("deleteproject")
    day_m = np.interp(np.arange(48 * 3600, 72 * 3600 + 1, 60), times_s, levels_m)
    return -np.diff(day_m).clip(max=0).sum() / day_m.mean()


def _open(text):
    return text.replace("[END]", "") + "\n"


def _holds(text, hours, least_m, *, reserve_m3=0.0, refills=False):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "plain.inp")).write_text(text)
        file = PlainFile(path)
        junctions, tanks = (list(file.elements("node", 0, [kind]).values()) for kind in (0, 2))
        areas = [math.pi / 4 * file.get("getnodevalue", tank, 17) ** 2 for tank in tanks]
        unfilled = set(tanks) if refills else set()
        file.call("settimeparam", 0, ctypes.c_long(3600 * hours))
        file.call("openH")
        file.call("initH", 0)
        try:
            while True:
                time_s = file.whole("runH")
                if min(file.get("getnodevalue", node, 11) for node in junctions) < least_m - 2e-3:
                    return False
                for tank, area in zip(tanks, areas, strict=True):
                    level_m = file.get("getnodevalue", tank, 11)
                    if level_m < 0.005 + reserve_m3 / area:
                        return False
                    if time_s > 48 * 3600 and level_m > file.get("getnodevalue", tank, 21) - 0.05:
                        unfilled.discard(tank)
                if not file.whole("nextH"):
                    return not unfilled
        finally:
            file.call("closeH")
            file.call("deleteproject")
