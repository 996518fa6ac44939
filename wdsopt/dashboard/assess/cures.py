"""The prices of the cures that have been found for the present needs."""

from wdsopt.dashboard.need_inputs import NEEDS_KEY, in_force
from wdsopt.dashboard.workspace import Workspace
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.result import SizingResult
from wdsopt.tanks.storage.result import StorageResult


def cure_prices(workspace: Workspace) -> list[tuple[str, str]]:
    """Name and price each cure whose result is current. A cure that fails has no price."""
    cures: dict[str, SizingResult | StorageResult] = {}
    mains = _current_result(workspace, "sizing")
    if isinstance(mains, SizingResult) and mains.problem.is_reinforcement:
        is_eased = workspace.work.inputs["sizing"]["no_worse"]  # which is a lesser need
        if not is_eased:
            cures["New pipes"] = mains
    tanks = _current_result(workspace, "storage")
    if isinstance(tanks, StorageResult):
        cures["Tanks"] = tanks
    return [
        (name, f"{cure.cost:,.0f}" if cure.feasible else "Needs not met")
        for name, cure in cures.items()
    ]


def _current_result(workspace: Workspace, page: str) -> StudyResult | None:
    """Read from what is saved, since a project's page is not built until it is visited."""
    work = workspace.work
    saved = work.inputs.get(page, {}).get("result", {})
    is_current = (
        saved.get("inputs_unchanged")
        and saved["network_sha256"] == work.network_state.fingerprint
        and in_force(saved["needs"]) == in_force(work.inputs[NEEDS_KEY])
    )
    return work.results.get(page) if is_current else None
