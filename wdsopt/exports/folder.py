"""Write the folder of results that `--out` names."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from wdsopt.changes.plan import Plan
from wdsopt.changes.plan_file import plan_bytes
from wdsopt.errors import InputError
from wdsopt.exports.csv_file import csv_bytes
from wdsopt.exports.dispatch import report_data_of
from wdsopt.exports.geojson import geojson_bytes
from wdsopt.exports.report_data import ReportData
from wdsopt.exports.writing import write_atomically
from wdsopt.network.model import Network
from wdsopt.search.progress import StudyResult
from wdsopt.wording import name_some

FORMAT_VERSION = 1
NOT_CHECKED = "The network has not been checked: `wdsopt assess` does that."
_USUAL_NAMES = (
    "changes.json",
    "network.inp",
    "prices.csv",
    "report.html",
    "results.xlsx",
    "result.json",
)


def result_files(report_data: ReportData) -> dict[str, Callable[[], bytes]]:
    """Map each result file's name to a function that makes its contents."""
    networks = {"network": report_data.network, **report_data.other_networks}
    return {
        **{f"{stem}.inp": network.to_bytes for stem, network in networks.items()},
        **{f"{t.name}.csv": partial(csv_bytes, t, report_data.units) for t in report_data.tables},
        "result.json": partial(_result_json, report_data),
        "changes.json": partial(_changes_json, report_data),
        "report.html": partial(_report, report_data),
        "results.xlsx": partial(_workbook, report_data),
        "network.geojson": partial(geojson_bytes, report_data),
    }


def applied_files(plan: Plan, network: Network, changed: Network) -> dict[str, Callable[[], bytes]]:
    """The files of a plan that was applied to `network`, and gave `changed`."""
    record = {
        "format_version": FORMAT_VERSION,
        "study": "apply",
        "network": network.name,
        "feasible": None,
        "verdict": NOT_CHECKED,
        "cost": plan.cost(network),
        "notes": (*changed.notes, *plan.price_notes),
    }
    return {
        "network.inp": changed.to_bytes,
        "result.json": partial(_json_bytes, record),
        "changes.json": partial(plan_bytes, plan, network),
    }


def write_results(result: StudyResult, folder: str | PathLike[str]) -> Path:
    """Write a study's result into a folder, as `--out` does on the command line.

    The files are `result.json`, `network.inp` with the answer applied, `changes.json` with its
    plan, CSV tables, `report.html`, `results.xlsx` and `network.geojson`. Some studies add further
    networks.

    Parameters
    ----------
    result
        The result of any study.
    folder
        Where to write. It is created if need be, and earlier results in it are replaced.

    Returns
    -------
    Path
        The folder.

    Raises
    ------
    InputError
        If the folder cannot be written, or holds files of the same names that are not earlier
        results, and so may be inputs.
    """
    files = result_files(report_data_of(result))
    require_free(Path(folder), files)
    return write_files(files, Path(folder))


def require_free(folder: Path, names: Iterable[str] = _USUAL_NAMES) -> None:
    """Refuse a folder in which files that are not earlier results would be replaced."""
    taken = [name for name in names if (folder / name).exists()]
    if taken and not _holds_results(folder):
        raise InputError(f"{folder} already holds {name_some(taken)}. Choose another folder.")


def write_files(files: Mapping[str, Callable[[], bytes]], folder: Path) -> Path:
    """Write the files into `folder`, without checking what they replace."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}.") from None
    for name, make in files.items():
        write_atomically(folder / name, make())
    return folder


def json_ready(value: Any) -> Any:
    """Convert to plain JSON values, with None for NaN and infinities."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _holds_results(folder: Path) -> bool:
    try:
        record = json.loads((folder / "result.json").read_bytes())
    except (OSError, ValueError):
        return False
    return isinstance(record, dict) and record.keys() >= {"format_version", "study"}


def _report(report_data: ReportData) -> bytes:
    from wdsopt.exports.report.page import report_html  # jinja2 would slow every start

    return report_html(report_data)


def _workbook(report_data: ReportData) -> bytes:
    from wdsopt.exports.workbook import workbook_bytes  # and so would openpyxl

    return workbook_bytes(report_data)


def _changes_json(report_data: ReportData) -> bytes:
    result: Any = report_data.result
    return plan_bytes(result.plan, result.problem.network, report_data.units)


def _result_json(report_data: ReportData) -> bytes:
    result = report_data.result
    record = {
        "format_version": FORMAT_VERSION,
        "study": report_data.study,
        "network": report_data.network.name,
        "ending": result.ending,
        "verdict": report_data.verdict,
        "method": result.method,
        "settings": result.settings,
        "seed": result.seed,
        "evaluations": result.evaluations,
        "seconds": result.seconds,
        "notes": report_data.notes,
        **report_data.record,
    }
    return _json_bytes(record)


def _json_bytes(record: Mapping[str, Any]) -> bytes:
    return json.dumps(json_ready(record), indent=1).encode() + b"\n"
