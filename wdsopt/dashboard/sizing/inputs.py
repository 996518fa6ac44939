"""The sizing page's inputs, and the `SizingProblem` built from them."""

from collections.abc import Mapping
from typing import Any

import param

from wdsopt.changes.catalogue import illustrative_catalogue
from wdsopt.changes.energy import EnergyPrice
from wdsopt.dashboard.declared import adapted, arguments_for, page_option, with_options
from wdsopt.dashboard.need_inputs import SHARED_OPTIONS
from wdsopt.dashboard.runner import SLOW_START
from wdsopt.dashboard.search_controls import SearchInputs
from wdsopt.examples.sizing import sizing_example
from wdsopt.needs.definition import Needs
from wdsopt.needs.fire_requirement import least_fire_main_m
from wdsopt.network.model import Network
from wdsopt.options import SWITCH
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.no_worse import no_worse_than_today
from wdsopt.sizing.study import search_seconds

_MAX_PIPES_FOR_GA = 60  # with more, a GA needs far longer than the default time
_EXAMPLE_GA_SECONDS = 4  # by then its convergence curve is flat


@with_options(SizingProblem, EnergyPrice, without=SHARED_OPTIONS)
class SizingInputs(param.Parameterized):
    """The catalogue, the pipes' roles and the price of pumping, in SI."""

    catalogue = param.Parameter()
    no_worse = page_option(
        SWITCH,
        "No worse than today",
        "Where a limit is broken today, ask only that it gets no worse.",
        default=False,
    )
    price_per_kwh = adapted(EnergyPrice, "price_per_kwh", empty="none")
    price_factors = param.Dict({}, doc="By pipe.")

    default_role = param.Selector(
        objects=["sized", "fixed", "duplicated", "replaceable", "either"],
        label="All other pipes",
        doc="What may be done to the pipes that you have not picked.",
    )
    roles = param.Dict({}, doc="Picked pipes' roles, by id.")
    groups = param.Parameter(())

    @property
    def is_reinforcing(self) -> bool:
        """Whether the unpicked pipes may be duplicated or replaced."""
        return self.default_role not in ("sized", "fixed")


class SizingSearch(SearchInputs):
    """The sizing page's search and display settings, and the design made by hand."""

    goal = param.Selector(objects=["cost", "front"])
    pace = param.Number(
        SLOW_START,
        label="Pace",
        doc="Slow a GA down for a class. A slow start adds about six seconds. At a steady pace the "
        "time holds on the clock: 60 s at 5 a second is 300 generations.",
    )
    overlay = param.Boolean(
        True, label="Overlay earlier runs", doc="Keep the last three curves for this problem."
    )
    show_loops = param.Boolean(
        False, label="Show loops", doc="The loops whose flows the ΔQ method corrects."
    )
    hand_design = param.Parameter(())


def default_inputs(network: Network, example: str | None) -> dict[str, Any]:
    """Return the starting values for a network, with an example's own catalogue."""
    method = "ga" if network.links.is_pipe.sum() <= _MAX_PIPES_FOR_GA else "auto"
    if example is None:
        return {"method": method, "catalogue": illustrative_catalogue(network.units)}
    problem = sizing_example(example)
    return {
        "method": method,
        **({"seconds": _EXAMPLE_GA_SECONDS} if method == "ga" else {}),
        "catalogue": problem.catalogue,
        "default_role": "duplicated" if problem.duplicated == "all" else "sized",
    }


def reinforcement_inputs(network: Network) -> dict[str, Any]:
    """Return the starting values for reinforcing a user's own sized model."""
    least_m = least_fire_main_m(network.units)
    return {
        "default_role": "either",
        "min_diameter_m": least_m,
        "method": "auto",
        "seconds": search_seconds(int(network.has_demand.sum()), network),
    }


def problem_of(values: Mapping[str, Any], network: Network, needs: Needs) -> SizingProblem:
    """Build the problem from the values of `SizingInputs`. Slow, so call it in the background."""
    default, price = values["default_role"], values["price_per_kwh"]
    picked = {pipe: role for pipe, role in values["roles"].items() if pipe in network.links.index}

    def pipes(*roles: str) -> Any:
        return tuple(p for p in network.links.pipe_ids if picked.get(p) in roles)

    def pipes_or_all(*roles: str) -> Any:
        """Prefer "all", which skips pipes that cannot take the role; a list of them fails."""
        if default not in roles:
            return pipes(*roles)
        others = set(picked.values()) - {"fixed", "sized", *roles}
        return (
            tuple(p for p in network.links.pipe_ids if picked.get(p, default) in roles)
            if others
            else "all"
        )

    problem = SizingProblem(
        network,
        values["catalogue"],
        sized="all" if default == "sized" else pipes("sized"),
        fixed=pipes("fixed"),
        duplicated=pipes_or_all("duplicated", "either"),
        replaceable=pipes_or_all("replaceable", "either"),
        groups=values["groups"],
        price_factors={
            p: f for p, f in values["price_factors"].items() if p in network.links.index
        },
        energy=EnergyPrice(**arguments_for(EnergyPrice, values)) if price else None,
        **arguments_for(SizingProblem, values),
        **needs.arguments(),
    )
    return no_worse_than_today(problem) if values["no_worse"] else problem
