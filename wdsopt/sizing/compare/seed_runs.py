"""Run one method with one seed, and save the run so that a comparison can resume."""

import dataclasses
import hashlib
import json
import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from wdsopt.errors import InputError
from wdsopt.network.model import Network
from wdsopt.search.budget import Budget
from wdsopt.search.discrete import GENE, DiscreteMethod
from wdsopt.search.progress import Ending, Milestone, Progress
from wdsopt.sizing.compare.contenders import Contender
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.study import search_sizes

_POLL_INTERVAL_S = 0.2


@dataclass(frozen=True, eq=False)
class SeedRun:
    """A finished run. `feasible` is the result of EPANET's check of the exported design."""

    label: str  # its contender's
    seed: int
    cost: float
    feasible: bool
    evaluations: int
    seconds: float
    design: np.ndarray = field(repr=False)
    #: Rows of evaluations, seconds and cost: one for each cheaper design that the engine found.
    improvements: np.ndarray = field(repr=False)
    fingerprint: str = field(repr=False)  # a hash of the run's inputs


@dataclass(frozen=True, eq=False)
class SeedJob:
    """A run that is still to be done, with all that a worker needs for it."""

    problem: SizingProblem
    method: DiscreteMethod
    contender: Contender
    budget: Budget
    seed: int
    fingerprint: str

    def run(self, is_cancelled: Callable[[], bool] = lambda: False) -> SeedRun | None:
        """Do the run. Return None if it was cancelled, since a partial run cannot be compared."""
        stop, polled_at = threading.Event(), -math.inf

        def poll(_: Progress) -> None:
            nonlocal polled_at
            if time.monotonic() - polled_at > _POLL_INTERVAL_S:
                polled_at = time.monotonic()
                if is_cancelled():
                    stop.set()

        result = search_sizes(
            self.problem,
            method=self.method,
            engine=self.contender.engine,
            budget=self.budget,
            seed=self.seed,
            threads=1,
            on_progress=poll,
            stop=stop,
            fall_back_on_today=False,
        )
        if result.ending is Ending.STOPPED:
            return None
        return SeedRun(
            self.contender.label,
            self.seed,
            result.cost,
            result.feasible,
            result.evaluations,
            result.seconds,
            result.design,
            _improvements(result.history),
            self.fingerprint,
        )


def _improvements(history: tuple[Milestone, ...]) -> np.ndarray:
    rows = np.array([(m.evaluations, m.seconds, m.best) for m in history]).reshape(-1, 3)
    rows = rows[np.isfinite(rows[:, 2])]
    return rows[np.diff(rows[:, 2], prepend=np.inf) != 0]


def fingerprint(*parts: Any) -> str:
    """A hash that is the same for equal inputs, in any process, in this version of wdsopt."""
    text = json.dumps([version("wdsopt"), *parts], default=_to_json, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _to_json(value: Any) -> Any:
    if isinstance(value, Network):
        return hashlib.sha256(value.to_bytes()).hexdigest()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    return {one.name: getattr(value, one.name) for one in dataclasses.fields(value)}


def save_run(trial: SeedRun, folder: Path) -> None:
    """Write the run as JSON, atomically: an interruption leaves the whole file or none."""
    path = folder / f"{trial.fingerprint}.json"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_text(json.dumps(trial, default=_to_json), "utf-8")
        path.with_suffix(".part").replace(path)
    except OSError as error:
        raise InputError(f"Cannot keep runs in {folder}: {error.strerror}.") from None


def load_run(job: SeedJob, folder: Path) -> SeedRun | None:
    """Read a job's saved run. Return None if it is missing or damaged, so that it is run again."""
    try:
        saved = json.loads((folder / f"{job.fingerprint}.json").read_text("utf-8"))
        trial = SeedRun(
            job.contender.label,
            job.seed,
            float(saved["cost"]),
            bool(saved["feasible"]),
            int(saved["evaluations"]),
            float(saved["seconds"]),
            np.array(saved["design"], GENE),
            np.array(saved["improvements"], float).reshape(-1, 3),
            job.fingerprint,
        )
        is_priced_right = math.isclose(job.problem.space.cost(trial.design), trial.cost)
    except (OSError, ValueError, LookupError, TypeError, OverflowError):
        return None
    return trial if is_priced_right else None
