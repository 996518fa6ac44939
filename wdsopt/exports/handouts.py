"""Make the handout of any study's result."""

from collections.abc import Callable
from typing import Any

from wdsopt.assessment.result import Assessment
from wdsopt.backup.result import BackupResult
from wdsopt.exports.handout import Handout
from wdsopt.exports.side_effects import with_side_effects
from wdsopt.exports.studies.assessment import assessment_handout
from wdsopt.exports.studies.backup import backup_handout
from wdsopt.exports.studies.compare import compare_handout
from wdsopt.exports.studies.front import front_handout
from wdsopt.exports.studies.sizing import sizing_handout
from wdsopt.exports.studies.storage import storage_handout
from wdsopt.exports.studies.tanks import tanks_handout
from wdsopt.exports.studies.valves import valves_handout
from wdsopt.network.units import Units
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.compare.result import Comparison
from wdsopt.sizing.front.result import FrontResult
from wdsopt.sizing.result import SizingResult
from wdsopt.tanks.result import TankResult
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.valves.result import ValveResult

_MAKERS: dict[type, Callable[[Any, Units | None], Handout]] = {
    Assessment: assessment_handout,
    SizingResult: sizing_handout,
    FrontResult: front_handout,
    TankResult: tanks_handout,
    StorageResult: storage_handout,
    ValveResult: valves_handout,
    BackupResult: backup_handout,
    Comparison: compare_handout,
}


def handout_of(result: StudyResult, units: Units | None = None) -> Handout:
    """In `units`, or else in those of the network's file."""
    handout = _MAKERS[type(result)](result, units)
    if isinstance(result, Assessment):
        return handout
    return with_side_effects(handout, result.side_effects)  # type: ignore[attr-defined]
