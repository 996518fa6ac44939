"""The assessment page's inputs, and the `AssessmentProblem` built from them."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.assessment.problem import AssessmentProblem
from wdsopt.dashboard.declared import arguments_for, with_options
from wdsopt.dashboard.need_inputs import SHARED_OPTIONS
from wdsopt.needs.definition import Needs
from wdsopt.network.model import Network


@with_options(AssessmentProblem, without=SHARED_OPTIONS)
class AssessInputs(param.Parameterized):
    """The price of energy."""


def problem_of(values: Mapping[str, Any], network: Network, needs: Needs) -> AssessmentProblem:
    """Build the problem from the values of `AssessInputs`."""
    arguments = arguments_for(AssessmentProblem, values)
    if not network.pumps:
        arguments["price_per_kwh"] = None
    return AssessmentProblem(network, **arguments, **needs.arguments())
