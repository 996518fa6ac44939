"""The backup page's inputs, and its selection of what to show."""

from typing import Any

import param

from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.segments import ValveLayout
from wdsopt.dashboard.declared import page_option, with_options
from wdsopt.dashboard.need_inputs import SHARED_OPTIONS
from wdsopt.needs.definition import Needs
from wdsopt.options import Number
from wdsopt.search.settings import settings_of

TODAY, TRADITIONAL, BACKUP = "Today", "Traditional", "Backup"


@with_options(BackupProblem, without=(*SHARED_OPTIONS, "required_pressure_m"))
class BackupInputs(param.Parameterized):
    """The isolation valves, the prices and the conditions of a shutdown."""

    valves = param.Parameter(ValveLayout())
    catalogue = param.Parameter(None, doc="None prices pipes by the paper's formula.")


def problem_arguments(inputs: BackupInputs, needs: Needs) -> dict[str, Any]:
    """The keyword arguments of the `BackupProblem` that the inputs and the needs state."""
    required_m = needs.limits.min_pressure_m
    return {**settings_of(inputs), "required_pressure_m": required_m, **needs.arguments()}


class BackupSelection(param.Parameterized):
    """The segment and design in view. It is not saved, and does not outdate a result."""

    number = page_option(
        Number(least=1, step=1),
        "Shut segment",
        "The segment whose shutdown is shown. Click one on the map or in a chart.",
        empty="none",
    )
    design = param.Selector(objects=[TODAY, TRADITIONAL, BACKUP], label="Pipe sizes")
    is_placing = param.Boolean(False, label="A click on the map")
