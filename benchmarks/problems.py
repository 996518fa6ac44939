"""The published sizing problems, and the independent referee that judges designs for them.

Both are third-party material and live outside the project, by default in ../shared. Set
WDSOPT_SHARED to name another folder.
"""

import csv
import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np

from benchmarks.shared_files import SHARED
from wdsopt.checking.limits import Limits
from wdsopt.hydraulics.reading import read_edited, read_network
from wdsopt.network.editor import InpEditor
from wdsopt.network.model import Network
from wdsopt.network.units import FOOT_M, INCH_M
from wdsopt.sizing.problem.catalogue import Catalogue, PipeSize
from wdsopt.sizing.problem.definition import SizingProblem

NAMES = ("two-loop", "hanoi", "new-york", "goyang", "fossolo", "modena", "balerma")
_PLACEHOLDER_M = 1e-4


def benchmark_problem(name: str) -> SizingProblem:
    """With its own limits. Pipes to be sized lose their diameters, which may be the answer."""
    settings, folder = _settings(name), SHARED / "benchmarks" / name
    network, duplicates = read_network(folder / "network.inp"), settings.get("duplicate", False)
    return SizingProblem(
        network if duplicates else _wiped(network),
        _catalogue(folder),
        _limits(folder, settings),
        duplicated="all" if duplicates else (),
    )


def published_cost(name: str) -> float:
    return _settings(name)["published"]


def referee(name: str, network: Network) -> dict:
    """The referee's verdict on a designed network: `cost`, `faults` (empty if none) and more."""
    with tempfile.TemporaryDirectory() as folder:
        design = Path(folder, "network.inp")
        design.write_bytes(network.to_bytes())
        command = [sys.executable, SHARED / "referee.py", name, design]
        judged = subprocess.run(command, capture_output=True, text=True, check=False)
    if not judged.stdout:
        raise RuntimeError(f"The referee gave no verdict on {name}: {judged.stderr}")
    return json.loads(judged.stdout)


def _settings(name: str) -> dict:
    path = SHARED / "benchmarks" / "problems.toml"
    if not path.exists():
        raise SystemExit(f"There is no {path}. Set WDSOPT_SHARED to the benchmarks' parent folder.")
    return tomllib.loads(path.read_text())[name]


def _wiped(network: Network) -> Network:
    editor = InpEditor(network)
    for link in np.flatnonzero(network.links.is_pipe):
        editor.set_pipe(network.links.ids[link], _PLACEHOLDER_M)
    return read_edited(editor)


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def _column(rows: list[dict[str, str]], **units: float) -> list[float]:
    """In SI, from whichever of the named columns there is."""
    return [float(row[name]) * si for row in rows for name, si in units.items() if name in row]


def _catalogue(folder: Path) -> Catalogue:
    rows = _rows(folder / "catalogue.csv")
    diameters_m = _column(rows, diameter_mm=1e-3, diameter_in=INCH_M)
    costs = _column(rows, unit_cost_per_m=1, unit_cost_per_ft=1 / FOOT_M)
    sizes = (PipeSize(d, cost) for d, cost in zip(diameters_m, costs, strict=True) if d > 0)
    return Catalogue(tuple(sizes), f"{folder.name} catalogue")


def _limits(folder: Path, settings: dict) -> Limits:
    rows = _rows(folder / "limits.csv")
    nodes = [row["node"] for row in rows]
    lowest_m = _column(rows, min_pressure_m=1, min_pressure_ft=FOOT_M)
    return Limits(
        min_pressure_m=float(settings.get("min_pressure", 0)),
        max_velocity_ms=settings.get("max_velocity"),
        node_min_pressure_m=dict(zip(nodes, lowest_m, strict=True)),
        node_max_pressure_m=dict(zip(nodes, _column(rows, max_pressure_m=1), strict=False)),
        demand_nodes_only=False,
    )
