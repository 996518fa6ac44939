"""The published sizing problems, and the networks that need a tank."""

import tomllib
from pathlib import Path

import numpy as np

from benchmarks.inputs import network_path
from benchmarks.judge import Judgement, SizingRules, judge_sizing
from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.examples.registry import examples
from wdsopt.hydraulics.demands import with_demand
from wdsopt.hydraulics.reading import read_edited, read_network
from wdsopt.needs.limits import Limits
from wdsopt.network.editor import InpEditor
from wdsopt.network.model import Network
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.units import DAY_S

NAMES = ("two-loop", "hanoi", "new-york", "goyang", "fossolo", "modena", "balerma")
_PLACEHOLDER_M = 1e-4
_TANK_STEP_S = 15 * 60


def benchmark_problem(name: str) -> SizingProblem:
    """A published problem. Pipes to be sized lose their diameters, which may be the answer."""
    rules, network = sizing_rules(name), read_network(network_path(name))
    sizes = tuple(PipeSize(*size) for size in rules.cost_per_m.items())
    limits = Limits(
        min_pressure_m=rules.min_pressure_m,
        max_velocity_ms=rules.max_velocity_ms,
        node_min_pressure_m=rules.node_min_pressure_m,
        node_max_pressure_m=rules.node_max_pressure_m,
        demand_nodes_only=False,
    )
    return SizingProblem(
        network if rules.duplicates else _without_diameters(network),
        Catalogue(sizes, f"{name} catalogue"),
        limits,
        duplicated="all" if rules.duplicates else (),
    )


def published_cost(name: str) -> float:
    return _table(name)["published_cost"]


def sizing_rules(name: str) -> SizingRules:
    return SizingRules.from_table(_table(name))


def judged(name: str, design: Network) -> Judgement:
    """Plain EPANET's cost and faults of a design for a published problem."""
    return judge_sizing(design.to_bytes(), network_path(name).read_bytes(), sizing_rules(name))


def storage_network(name: str) -> Network:
    """A day in 15-minute steps, on the diurnal pattern or else at 1.5 times the file's demand."""
    network = read_network(network_path(name))
    if network.times.duration_s:
        network = with_demand(network, demand_factor=1.5, duration_s=DAY_S)
    else:
        network = with_demand(network, "diurnal")
    editor = InpEditor(network)
    editor.set_time("Hydraulic Timestep", _TANK_STEP_S)
    return read_edited(editor)


def _table(name: str) -> dict:
    additions = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    example = examples()[name].tables["sizing"] if name in examples() else {}
    return example | additions.get(name, {})


def _without_diameters(network: Network) -> Network:
    editor = InpEditor(network)
    for link in np.flatnonzero(network.links.is_pipe):
        editor.set_pipe(network.links.ids[link], _PLACEHOLDER_M)
    return read_edited(editor)
