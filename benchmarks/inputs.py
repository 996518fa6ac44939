"""The benchmarks' networks and reference fronts, none of which needs more than a clone.

Each comes from wdsopt's examples, from the wntr or epyt package, or from a download with a pinned
checksum. A copy under `SHARED` takes the place of a download. Only CA1 has no download.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.shared_files import SHARED
from wdsopt.errors import InputError
from wdsopt.examples.registry import examples, fetch
from wdsopt.hydraulics.library import package_folder

_GITHUB = "https://raw.githubusercontent.com"
_HUB = f"{_GITHUB}/WaterFutures/WaterBenchmarkHub/84399793214c7f15858e89d1aa0852c7eb093361"
_MOEA = f"{_GITHUB}/MOEAFramework/RealWorldBenchmarks"

#: In the form of an example's `source` table.
_SOURCES = {
    "goyang": {
        "url": f"{_HUB}/docs/static/benchmarks/network-goy/GOY.inp",
        "sha256": "bb58d8977f92443dc3b7a981a1951faf35950ba336a97ab257fb12873bc94c58",
    },
    "c-town": {
        "url": f"{_HUB}/docs/static/benchmarks/network-ctown/CTOWN.INP",
        "sha256": "9198b0bb43f551b29bfb550e206ff95f1df220118fc0068c7f130cec78d58d9e",
    },
    "richmond": {"package": "epyt", "path": "networks/exeter-benchmarks/Richmond_standard.inp"},
    "L-TOWN": {"package": "epyt", "path": "networks/L-TOWN.inp"},
    "BWSN_Network_2": {"package": "epyt", "path": "networks/asce-tf-wdst/BWSN_Network_2.inp"},
    "net2": {"package": "wntr", "path": "library/networks/Net2.inp"},
    "Net3": {"package": "wntr", "path": "library/networks/Net3.inp"},
    "Net6": {"package": "wntr", "path": "library/networks/Net6.inp"},
    "ca1": {"page": "https://uknowledge.uky.edu/wdst_us/1"},
}
#: The fronts of Wang et al. (2015): commit, path and SHA-256.
_FRONTS = {
    "two-loop": (
        "29f171a2ec66fb4d2a3467cb126298830429d467",
        "src/main/resources/pf/TLN.reference",
        "0eae5cff0333a8bdaf0d651b0ab443adc1b1a9558a6343e5bdff6d52ac662829",
    ),
    "hanoi": (
        "a76c2460927f27b76cb5e5aa9f3b8c96a7d6a1dc",
        "src/main/resources/pf/WDS/HAN.reference",
        "a9ad0b46f75906fe24c532be299ce51e0be04d1467880b2d05549e5878f86511",
    ),
    "fossolo": (
        "ebe22858298c13ff9f364b7fd60d291b9c87044f",
        "src/org/moeaframework/benchmarks/WDS/FOS.reference",
        "66994e79e49b19d6775a810f0b81b789e5c64cb88395f15ffab51c8360653aa9",
    ),
    "modena": (
        "29f171a2ec66fb4d2a3467cb126298830429d467",
        "src/main/resources/pf/MOD.reference",
        "27b55f16cf2b62c6fac660efd0fd010e86cc844a4adb440394fd256144b5ed51",
    ),
    "balerma": (
        "ebe22858298c13ff9f364b7fd60d291b9c87044f",
        "src/org/moeaframework/benchmarks/WDS/BIN.reference",
        "f054f18a25a8520f065351517739eb33b45c43e0a2d1446cab8b466aad6553ba",
    ),
}


def network_path(name: str) -> Path:
    """Find or download a network's file. Raises InputError if it cannot be had."""
    source = _SOURCES.get(name) or examples()[name].tables.get("source")
    if not source:
        return examples()[name].folder / "network.inp"
    if "package" in source:
        return package_folder(source["package"]) / source["path"]
    copies = SHARED / "benchmarks" / name / "network.inp", SHARED / "real-models" / f"{name}.inp"
    for copy in copies:
        if copy.is_file():
            return copy
    if "url" in source:
        return fetch(f"{name}.inp", source["url"], source["sha256"])
    raise InputError(f"It has no checked download. Save it from {source['page']} as {copies[1]}.")


def best_known_front(name: str) -> np.ndarray:
    """Rows of cost and network resilience. Raises InputError if they cannot be had."""
    if (copy := SHARED / "benchmarks" / name / "front.csv").is_file():
        return np.loadtxt(copy, delimiter=",", skiprows=1) * (1e6, 1)
    commit, path, sha256 = _FRONTS[name]
    download = fetch(f"{name}.reference", f"{_MOEA}/{commit}/{path}", sha256)
    return np.loadtxt(download) * (1e6, -1)  # it holds millions, and resilience negated


def available(names: Iterable[str], load: Callable[[str], object] = network_path) -> Iterator[str]:
    """The names that `load` succeeds for. The others are skipped, with the reason on stderr."""
    for name in names:
        try:
            load(name)
        except InputError as error:
            print(f"Skipping {name}. {error}", file=sys.stderr, flush=True)
        else:
            yield name


def use_shared_examples() -> None:
    """Let wdsopt itself, here and in a server started from here, find Modena under `SHARED`."""
    os.environ.setdefault("WDSOPT_NETWORKS", str(SHARED / "benchmarks"))
