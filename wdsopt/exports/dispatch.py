"""Build the `ReportData` of any study's result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from wdsopt.assessment.result import Assessment
from wdsopt.backup.result import BackupResult
from wdsopt.exports.inputs import input_lines, input_record
from wdsopt.exports.report_data import ReportData
from wdsopt.exports.side_effects import with_side_effects
from wdsopt.exports.studies.assessment import assessment_report_data
from wdsopt.exports.studies.backup import backup_report_data
from wdsopt.exports.studies.compare import compare_report_data
from wdsopt.exports.studies.front import front_report_data
from wdsopt.exports.studies.sizing import sizing_report_data
from wdsopt.exports.studies.storage import storage_report_data
from wdsopt.exports.studies.tank_ranking import ranking_report_data
from wdsopt.exports.studies.valves import valves_report_data
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.compare.result import Comparison
from wdsopt.sizing.front.result import FrontResult
from wdsopt.sizing.result import SizingResult
from wdsopt.tanks.ranking.result import TankResult
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.units import Units
from wdsopt.valves.result import ValveResult
from wdsopt.wording import counted

_MAKERS: dict[type, Callable[[Any, Units], ReportData]] = {
    Assessment: assessment_report_data,
    SizingResult: sizing_report_data,
    FrontResult: front_report_data,
    TankResult: ranking_report_data,
    StorageResult: storage_report_data,
    ValveResult: valves_report_data,
    BackupResult: backup_report_data,
    Comparison: compare_report_data,
}


def report_data_of(result: StudyResult, units: Units | None = None) -> ReportData:
    """Build a result's report data, in `units` or else in those of the network's file."""
    problem = result.problem  # type: ignore[attr-defined]
    report_data = _MAKERS[type(result)](result, units or problem.network.units)
    report_data = _with_notes(_with_inputs(report_data, problem), problem)
    if isinstance(result, Assessment):
        return report_data
    report_data = _with_waivers(report_data)
    return with_side_effects(report_data, result.side_effects)  # type: ignore[attr-defined]


def _with_waivers(report_data: ReportData) -> ReportData:
    """Say in the headline where the fire need was waived, since it is not met there."""
    check = getattr(report_data.result, "check", None)
    if not (check and check.feasible and check.waived) or report_data.headline.startswith(
        "Not met"
    ):
        return report_data
    junctions = counted(len(check.waived), "junction")
    return replace(
        report_data, headline=f"Not met at {junctions} in a fire. {report_data.headline}"
    )


def _with_inputs(report_data: ReportData, problem: Any) -> ReportData:
    """Add the demands, the options and the engine to the inputs that the study has listed."""
    result: Any = report_data.result
    network = report_data.network
    inputs = [*input_lines(problem, network, report_data.units), *report_data.inputs]
    record = {"feasible": result.feasible, **report_data.record, **input_record(problem, network)}
    if hasattr(result, "engine_note"):
        inputs.append(("Engine", result.engine_note))
        record["engine_note"] = result.engine_note
    return replace(report_data, inputs=tuple(dict.fromkeys(inputs)), record=record)


def _with_notes(report_data: ReportData, problem: Any) -> ReportData:
    """Put what was assumed of the network, the problem and its needs before the study's notes."""
    notes = [*problem.network.notes, *getattr(problem, "notes", ())]
    if needs := getattr(problem, "needs", None):
        notes += needs.limits.notes
        notes += needs.fire_flow.notes if needs.fire_flow else ()
    return replace(report_data, notes=tuple(dict.fromkeys([*notes, *report_data.notes])))
