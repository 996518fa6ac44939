"""The prices of the cures that have been found for the present needs."""

from wdsopt.dashboard.need_inputs import NEEDS_KEY, in_force
from wdsopt.dashboard.workspace import Workspace
from wdsopt.search.progress import StudyResult
from wdsopt.sizing.result import SizingResult
from wdsopt.tanks.storage.result import StorageResult


def cure_prices(workspace: Workspace) -> list[tuple[str, str]]:
    """Name and price each cure whose result is current. A cure that fails has no price."""
    cures = []
    mains = _current_result(workspace, "sizing")
    if isinstance(mains, SizingResult) and mains.problem.is_reinforcement:
        is_eased = workspace.work.inputs["sizing"]["no_worse"]  # which is a lesser need
        if not is_eased:
            cures.append(_priced("New pipes", mains, mains.pipe_cost))
    tanks = _current_result(workspace, "storage")
    if isinstance(tanks, StorageResult):
        # The tank study gives a steady network a day's demands, and pipe sizing does not.
        name = "Tanks" if workspace.network.times.duration_s else "Tanks, for a day's demands"
        cures.append(_priced(name, tanks, tanks.cost))
    return cures


def _priced(name: str, cure: SizingResult | StorageResult, cost: float) -> tuple[str, str]:
    is_waived = cure.check.waived or (isinstance(cure, StorageResult) and cure.too_high)
    if is_waived or not cure.feasible:
        return name, "Needs not met"
    if any("illustrative" in note for note in cure.plan.price_notes):
        name += " (illustrative prices)"
    return name, f"{cost:,.0f}"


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
