"""The assessment page's inputs, and the `AssessmentProblem` built from them."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.assessment.problem import AssessmentProblem
from wdsopt.dashboard.hydrant_inputs import HydrantInputs, fire_requirement
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.network.model import Network


class AssessInputs(HydrantInputs):
    """The pressure limits, the fire flow and the price of energy."""

    min_pressure_m = param.Number(
        USUAL_MIN_PRESSURE_M, label="Min pressure", doc="The least that a junction should have."
    )
    max_pressure_m = param.Number(
        None, bounds=(0, None), label="Max pressure", doc="The most that a junction should have."
    )
    price_per_kwh = param.Number(
        None,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        label="Price of a kWh",
        doc="Empty: the prices in the file's [ENERGY] section.",
    )


def problem_of(values: Mapping[str, Any], network: Network) -> AssessmentProblem:
    """Build the problem from the values of `AssessInputs`."""
    limits = Limits(values["min_pressure_m"], values["max_pressure_m"])
    price = values["price_per_kwh"] if network.pumps else None
    return AssessmentProblem(network, limits, fire_requirement(values), price)
