"""A tab's work as a project file."""

from wdsopt.dashboard.network_state import DemandChoice, make_network_state
from wdsopt.dashboard.workspace import UserWork
from wdsopt.errors import InputError
from wdsopt.examples.registry import example_network
from wdsopt.exports.project import SavedProject, open_project, project_bytes
from wdsopt.network.decoding import FileSource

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
    example = saved.pop("example", None)
    try:
        if example:
            example_network(example)
    except InputError:  # a download that this computer lacks; the project holds all it needs
        example = None
    return UserWork(
        make_network_state(project.network, example, DemandChoice(**saved)), inputs, project.results
    )
