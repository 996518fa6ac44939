"""The backup page's inputs, and its selection of what to show."""

from typing import Any

import param

from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.segments import ValveLayout
from wdsopt.dashboard.search_controls import SearchInputs
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M
from wdsopt.network.model import Network
from wdsopt.units import HOUR_S

TODAY, TRADITIONAL, BACKUP = "Today", "Traditional", "Backup"


class BackupInputs(param.Parameterized):
    """The isolation valves, the prices and the conditions of a shutdown."""

    valves = param.Parameter(ValveLayout())
    catalogue = param.Parameter(None, doc="None prices pipes by the paper's formula.")
    required_pressure_m = param.Number(
        USUAL_MIN_PRESSURE_M,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        label="Required pressure",
        doc="A consumer gets its whole demand at this pressure, less below it, and none at zero.",
    )
    hour = param.Number(
        None,
        bounds=(0, 100_000),
        label="Shut at hour",
        doc="Hours into the simulation; tanks are at their initial levels. Empty: at peak demand.",
    )
    shortfall_weight = param.Number(
        BackupProblem.shortfall_weight,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        label="Shortfall weight",
        doc="At 1,000, curing a mean shortfall of 0.1% is worth as much as today's pipes cost.",
    )
    fixed = param.Parameter((), label="Fixed pipes", doc="Ids of pipes to leave alone, as 1, 2, 7.")


def make_problem(network: Network, inputs: dict[str, Any]) -> BackupProblem:
    """Build the problem from the values of `BackupInputs`."""
    values = dict(inputs)
    hour = values.pop("hour")
    return BackupProblem(network, **values, time_s=None if hour is None else round(hour * HOUR_S))


class BackupSearch(SearchInputs):
    """The backup page's search settings."""

    method = param.String("auto")
    seconds = param.Number(
        None,
        bounds=(0.1, 86_400),
        allow_None=True,
        doc="For both designs. Empty: it ends by itself, and a seed repeats exactly.",
    )


class BackupSelection(param.Parameterized):
    """The segment and design in view. It is not saved, and does not outdate a result."""

    number = param.Integer(
        None,
        bounds=(1, None),
        label="Shut segment",
        doc="The segment whose shutdown is shown. Click one on the map or in a chart.",
    )
    design = param.Selector(objects=[TODAY, TRADITIONAL, BACKUP], label="Pipe sizes")
    is_placing = param.Boolean(False, label="A click on the map")
