"""Tiny networks with one real-world feature each, and an oracle that shares no code with ours."""

import itertools

import numpy as np

from tests.raw_epanet import LOOP, loop_with, network_of, run_raw
from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.needs.limits import Limits
from wdsopt.sizing.problem.definition import SizingProblem

SIZES = Catalogue(
    tuple(PipeSize(mm / 1000, cost) for mm, cost in ((80, 20), (100, 30), (150, 50), (200, 80)))
)
DAY = "[PATTERNS]\n 1 0.5 1 1.6 0.8\n[TIMES]\n Duration 24\n Pattern Timestep 6"
TAGGED = loop_with("[TAGS]\n LINK P2 Old\n LINK P3 Old\n LINK P4 new\n NODE A Old")

PUMPED = f"""\
[JUNCTIONS]
 S  9  0
 A  10  5
 B  12  8
 C  8  3
[RESERVOIRS]
 R  12
[TANKS]
 T  45  4  0  12  14  0
[PIPES]
 P0  R  S  100  200  120
 P2  A  B  400  150  120
 P3  B  C  300  150  120
 P4  A  C  600  150  120
 P5  B  T  300  150  120
[PUMPS]
 Pump  S  A  HEAD  Curve
[CURVES]
 Curve  18  42
{DAY}
[OPTIONS]
 Units  LPS
[END]
"""

VALVED = LOOP.replace(" P1  R  A", " P1  R  U").replace(" C  8  3", " C  8  3\n U  10  0")
VALVED = VALVED.replace("[OPTIONS]", "[VALVES]\n V  U  A  200  PRV  35\n[OPTIONS]")


def problem_of(text=LOOP, limits=30, catalogue=SIZES, **choices):
    limits = limits if isinstance(limits, Limits) else Limits(limits)
    return SizingProblem(network_of(text), catalogue, limits, **choices)


def all_designs(problem):
    return np.array(list(itertools.product(*map(range, problem.space.option_counts))), np.int16)


def raw_heads(network):
    """Each node's heads through time, from EPANET given the exported bytes."""
    run = run_raw(network.to_bytes())
    return {name.decode(): heads for name, heads in zip(run.ids, run.heads.T, strict=True)}


def lowest_pressure(network):
    heads = raw_heads(network)
    return min(heads[name].min() - ground for name, ground in (("A", 10), ("B", 12), ("C", 8)))
