"""`wdsopt tanks`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from wdsopt.changes.catalogue_file import read_catalogue
from wdsopt.changes.tank_prices import TankPrices
from wdsopt.cli import options
from wdsopt.cli.declared import Declared, Given, with_flags
from wdsopt.cli.id_lists import read_fire
from wdsopt.cli.need_flags import (
    SHARED_EVENTS,
    NeedFlags,
    limits_from,
    own_options,
)
from wdsopt.cli.network_flags import NetworkFlags
from wdsopt.cli.options import flag, require_flag
from wdsopt.cli.running import hand_over, print_notes, watching
from wdsopt.errors import InputError
from wdsopt.network.demand_case import DemandCase
from wdsopt.network.model import Network
from wdsopt.options import options_of
from wdsopt.search.budget import Budget
from wdsopt.tanks.costing import TankBounds
from wdsopt.tanks.input_tables import read_plots, read_tank_prices
from wdsopt.tanks.ranking.problem import FireFlow, TankProblem
from wdsopt.tanks.ranking.result import TankResult
from wdsopt.tanks.ranking.study import EverySite, place_tanks
from wdsopt.tanks.storage.problem import StorageProblem
from wdsopt.tanks.storage.result import StorageResult
from wdsopt.tanks.storage.study import plan_storage
from wdsopt.units import Quantity

_TRIAL = "The trial tank, which is ranked if no need is named"
_BUILDING = "What can be built"
_NEED = "a need, such as --min-pressure"

Prices = Annotated[
    Path | None, flag("FILE", "A table of volumes and prices, for a 30 m tower.", _BUILDING)
]
Plots = Annotated[
    Path | None,
    flag("FILE", "A table of plots: junction, ground level, length of main.", _BUILDING),
]
MainPrices = Annotated[
    Path | None,
    flag("FILE", "A table of pipe sizes and prices, for the mains to plots.", _BUILDING),
]
Refine = Annotated[int, flag("N", EverySite.param.refine.doc, _TRIAL)]


@dataclass(frozen=True, kw_only=True)
class TankFlags:
    """The flags that state either problem: the cheapest tanks for a need, or a trial tank."""

    network: NetworkFlags
    trial: Annotated[Given, own_options(TankProblem, _TRIAL)]
    trial_fire: Annotated[Given, Declared(FireFlow, _TRIAL)]
    refine: Refine = 0
    storage: Annotated[Given, Declared(StorageProblem, _BUILDING, without=SHARED_EVENTS)]
    bounds: Annotated[Given, Declared(TankBounds, _BUILDING)]
    prices: Prices = None
    plots: Plots = None
    catalogue: MainPrices = None
    needs: NeedFlags

    @property
    def inputs(self) -> tuple[str | Path | None, ...]:
        """The arguments that may name input files, which the results must not overwrite."""
        return *self.network.inputs, *self.needs.inputs, self.prices, self.plots, self.catalogue

    def problem(self) -> StorageProblem | TankProblem:
        case = self.network.demand_case()
        network = self.network.open(DemandCase(factor=case.factor))
        shared: dict[str, Any] = {
            "pattern": case.pattern,
            "duration_s": case.duration_s,
            "bounds": TankBounds(**self.bounds.read(network)),
            "prices": read_tank_prices(self.prices, network.units) if self.prices else TankPrices(),
        }
        needs = self.needs
        stated = needs.stated_limits(network)
        has_minimum = bool(stated.keys() & {"min_pressure_m", "node_min_pressure_m"})
        if has_minimum or needs.has_fire_flow or "outage" in needs.events:
            self._refuse_trial_flags(network)
            return StorageProblem(
                network,
                plots=read_plots(self.plots, network) if self.plots else (),
                catalogue=read_catalogue(self.catalogue, network.units) if self.catalogue else None,
                **(self._need(network, stated) | self.storage.read(network)),
                **shared,
            )
        self._refuse_flags_of_a_need()
        return TankProblem(network, fire=self._fire(network), **self.trial.read(network), **shared)

    def _need(self, network: Network, stated: dict[str, Any]) -> dict[str, Any]:
        arguments = self.needs.read(network, limits_from(stated, network)).arguments()
        if stated.keys() <= {"max_pressure_m"}:  # a fire or an outage alone asks for no minimum
            return arguments | {"limits": None, **stated}
        return arguments

    def _fire(self, network: Network) -> FireFlow | None:
        texts = self.needs.fire
        if not texts:
            unused = self.trial_fire.flags
            print_notes([f"{flag} is for a --fire, and was not used." for flag in unused])
            return None
        hydrants, flow_m3s = read_fire(texts[0], network)
        if len(texts) > 1 or len(hydrants) > 1:
            raise InputError("The trial tank takes one --fire, at one junction.")
        return FireFlow(hydrants[0], flow_m3s, **self.trial_fire.read())

    def _refuse_trial_flags(self, network: Network) -> None:
        trial = self.trial.without(*options_of(StorageProblem))
        changed = [
            trial.options[name].flag
            for name, value in trial.read(network).items()
            if not trial.options[name].is_default(value)
        ]
        if self.refine:
            changed.append("--refine")
        if changed:
            raise InputError(
                f"{changed[0]} is for ranking the trial tank, and cannot go with a need."
            )
        if "start_s" in self.trial_fire:
            print_notes(["--fire-start is for the trial tank's fire, and was not used."])

    def _refuse_flags_of_a_need(self) -> None:
        needs = self.needs
        needs.require_companions(has_fire_flow=False)
        require_flag("a --fire-flow", needs.requirement.flags)
        for given in (
            needs.general_limits,
            needs.peak,
            needs.events.without("fire_duration_s"),
            self.storage.without("count", *options_of(TankProblem)),
        ):
            require_flag(_NEED, given.flags)
        files = {"--limits": needs.limits, "--plots": self.plots, "--catalogue": self.catalogue}
        require_flag(_NEED, [name for name, path in files.items() if path])


@with_flags
def tanks(
    *,
    flags: TankFlags,
    out: options.Out,
    budget_flags: Annotated[Given, Declared(Budget, options.SEARCH, without=["evaluations"])],
    engine: options.Engine = "auto",
    threads: options.Threads = None,
) -> None:
    """Find the cheapest tanks for a need; or with none, rank every junction as a tank's site.

    A need is a minimum pressure, a --fire-flow or an --outage. With none, --fire is one fire at
    one junction, which the trial tank's day includes.
    """
    problem = flags.problem()
    result: StorageResult | TankResult
    if isinstance(problem, StorageProblem):
        budget = Budget(**budget_flags.read())
        options.prepare_out(out, *flags.inputs)
        with watching("Placing tanks") as watch:
            result = plan_storage(problem, engine=engine, budget=budget, threads=threads, **watch)
    else:
        require_flag(_NEED, budget_flags.flags)
        count = flags.storage.read(problem.network).get("count", 1)
        method = EverySite(tanks=count, refine=flags.refine)
        options.prepare_out(out, *flags.inputs)
        with watching("Placing tanks", problem.network.units[Quantity.PRESSURE].format) as watch:
            result = place_tanks(problem, method=method, engine=engine, threads=threads, **watch)
    hand_over(result, out, feasible=result.feasible)
