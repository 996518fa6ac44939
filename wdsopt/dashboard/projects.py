"""A tab's work as a project file."""

from collections.abc import Mapping
from typing import Any

from wdsopt.dashboard.need_inputs import NEEDS_KEY, describe_needs, differences, needs_of
from wdsopt.dashboard.network_state import make_network_state
from wdsopt.dashboard.workspace import UserWork
from wdsopt.errors import InputError
from wdsopt.examples.registry import example_network
from wdsopt.exports.project import SavedProject, open_project, project_bytes
from wdsopt.network.decoding import FileSource
from wdsopt.network.demand_case import DemandCase
from wdsopt.units import Units

_NETWORK_STATE = "scene"  # its key in saved projects; the other keys name pages


def work_bytes(work: UserWork) -> bytes:
    """Serialise a tab's work as a project file."""
    network_state = work.network_state
    inputs = {
        **work.inputs,
        _NETWORK_STATE: {"example": network_state.example, **vars(network_state.demand)},
    }
    return project_bytes(SavedProject(network_state.base, inputs, work.results))


def open_work(source: FileSource) -> UserWork:
    """Open a project that the page saved, or one that a script did."""
    project = open_project(source)
    inputs = {key: value for key, value in project.inputs.items() if isinstance(value, dict)}
    saved = dict(inputs.pop(_NETWORK_STATE, {}))
    if "example" not in saved:  # a script saved it, and means what it likes by these names
        saved = {}
        inputs.pop(NEEDS_KEY, None)
    needs, units = inputs.get(NEEDS_KEY, {}), project.network.units
    needs_of(needs, units)  # which refuses damaged ones, before they replace the user's work
    notice = _describe_merged_needs(saved.pop("needs_by_page", {}), needs, units)
    example = saved.pop("example", None)
    try:
        if example:
            example_network(example)
    except InputError:  # a download that this computer lacks; the project holds all it needs
        example = None
    network_state = make_network_state(project.network, example, DemandCase(**saved))
    return UserWork(network_state, inputs, project.results, notice=notice)


def _describe_merged_needs(
    by_page: Mapping[str, Mapping[str, Any]], needs: Mapping[str, Any], units: Units
) -> str:
    """Say what a project lost, if each of its pages had its own needs."""
    lines = []
    for page, own in by_page.items():
        # Assess tests the hydrants whether or not the other pages ask for a fire flow.
        shared = {**needs, "every_hydrant": True} if page == "Assess" else needs
        if differing := differences(own, shared):
            had = {name: value for name, value in differing.items() if name in own}
            lines.append(f"{page} had {describe_needs(had, units) or 'fewer needs'}.")
    if not lines:
        return ""
    headline = "All pages now share one set of needs. In this project they differed."
    advice = "A result for other needs is marked as outdated, and its page can restore them."
    return "\n".join([headline, advice, *lines])
