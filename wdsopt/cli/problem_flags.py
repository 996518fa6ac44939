"""The flags that state a sizing problem, declared once for every command that takes one."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from wdsopt.changes.catalogue import illustrative_catalogue
from wdsopt.changes.catalogue_file import read_catalogue
from wdsopt.changes.energy import EnergyPrice
from wdsopt.cli import fire_flags, options
from wdsopt.cli.id_lists import (
    read_fire,
    read_junctions,
    read_listed_pipes,
    read_pipes,
    read_price_factors,
)
from wdsopt.cli.options import LIMITS, LOADINGS, PIPES, switch
from wdsopt.cli.running import quitting_on_interrupt
from wdsopt.errors import InputError
from wdsopt.examples.sizing import sizing_example
from wdsopt.needs.fire_requirement import FireRequirement
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits, LoadingCase
from wdsopt.network.model import Network
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.problem.limits_file import read_limits
from wdsopt.sizing.problem.no_worse import no_worse_than_today
from wdsopt.units import Quantity

_PUMPING = "Pumping"


@dataclass(frozen=True)
class ProblemFlags:
    """The values of the flags that define a sizing problem."""

    net: options.Net
    catalogue: options.Catalogue = None
    size: Annotated[
        list[str] | None,
        options.flag(
            "IDS", "Pipes to size, such as 1,2,7 or tag:NAME, or none. By default, all.", PIPES
        ),
    ] = None
    fixed: options.Fixed = None
    duplicate: Annotated[
        list[str] | None,
        options.flag("all|IDS", "Existing pipes that may get a new pipe in parallel.", PIPES),
    ] = None
    replace: Annotated[
        list[str] | None,
        options.flag("all|IDS", "Existing pipes that may be replaced, or kept at no cost.", PIPES),
    ] = None
    group: Annotated[
        list[str] | None,
        options.flag("IDS", "Pipes that share a size. Repeat for each group.", PIPES),
    ] = None
    min_diameter: Annotated[
        str | None,
        options.flag("D", "Smallest diameter of a new pipe, such as 6in or 100mm.", PIPES),
    ] = None
    price_factor: Annotated[
        list[str] | None,
        options.flag(
            "IDS=F", "Multiply these pipes' prices, such as tag:ROAD=1.5. Can be repeated.", PIPES
        ),
    ] = None
    omega: Annotated[
        float | None,
        options.flag("W", "Constant of the Hazen-Williams formula. EPANET's is 10.667.", PIPES),
    ] = None
    min_pressure: options.MinPressure = None
    max_pressure: options.MaxPressure = None
    limits: Annotated[
        Path | None, options.flag("FILE", "Table of limits for single junctions or pipes.", LIMITS)
    ] = None
    min_velocity: Annotated[
        str | None, options.flag("V", "Minimum velocity, such as 0.3m/s.", LIMITS)
    ] = None
    max_velocity: Annotated[
        str | None, options.flag("V", "Maximum velocity, such as 2m/s or 6ft/s.", LIMITS)
    ] = None
    max_gradient: Annotated[
        str | None,
        options.flag("G", "Maximum head loss per length of pipe, in m/km or ft/kft.", LIMITS),
    ] = None
    tank_allowance: options.TankAllowance = None
    demand_nodes_only: Annotated[
        bool | None,
        switch(
            "--demand-nodes-only/--all-nodes",
            "Apply pressure limits only at junctions with demand, or at all junctions. "
            "By default, only those with demand if the network has pumps.",
            LIMITS,
        ),
    ] = None
    no_worse_than_today: Annotated[
        bool,
        switch(
            "--no-worse-than-today",
            "Where today's network breaks a limit, only require no worse than today.",
            LIMITS,
        ),
    ] = False
    no_worse_at: Annotated[
        list[str] | None,
        options.flag("IDS", "As --no-worse-than-today, but only at these junctions.", LIMITS),
    ] = None
    whole_period: options.WholePeriod = None
    peak_factor: Annotated[
        float | None,
        options.flag("F", "Add a loading case: the peak demand times this factor.", LOADINGS),
    ] = None
    peak_pressure: Annotated[
        str | None,
        options.flag("P", "Minimum pressure in that case. By default, --min-pressure.", LOADINGS),
    ] = None
    fire: Annotated[
        list[str] | None,
        options.flag(
            "IDS=FLOW",
            "Add a loading case with a fire, such as J7=30L/s. Can be repeated.",
            LOADINGS,
        ),
    ] = None
    fire_pressure: fire_flags.FirePressure = None
    fire_flow: fire_flags.FireFlow = None
    hydrants: fire_flags.Hydrants = None
    low_tanks: fire_flags.LowTanks = False
    energy_price: Annotated[
        float | None,
        options.flag(
            "PRICE", "Price per kWh. Adds the cost of pumping to that of the pipes.", _PUMPING
        ),
    ] = None
    years: Annotated[
        float | None, options.flag("N", "Years of pumping to pay for: 20 by default.", _PUMPING)
    ] = None
    interest: Annotated[
        float | None,
        options.flag("PERCENT", "Yearly discount rate for pumping: 5 by default.", _PUMPING),
    ] = None
    pattern: options.Pattern = None
    demand_factor: options.DemandFactor = 1.0
    hours: options.Hours = None
    encoding: options.Encoding = None

    @property
    def inputs(self) -> tuple[str | Path | None, ...]:
        """The arguments that may name input files, which the results must not overwrite."""
        return self.net, self.catalogue, self.limits, self.pattern, self.hydrants

    def problem(self) -> SizingProblem:
        """Build the problem. Flags override files, which override an example's own data."""
        name = options.example_named(self.net)
        example = sizing_example(name) if name else None
        network = options.open_network(self.net, self.encoding)
        network = options.under_demand(network, self.pattern, self.demand_factor, self.hours)
        if self.catalogue:
            catalogue = read_catalogue(self.catalogue, network.units)
        else:
            catalogue = example.catalogue if example else illustrative_catalogue(network.units)
        problem = SizingProblem(
            network,
            catalogue,
            self._limits(network, example),
            **self._pipes(network, example),
            loading_cases=(*self._peak_cases(network), *self._fire_cases(network)),
            whole_period=self.whole_period,
            omega=self.omega,
            fire_flow=self._fire_flow(network),
            min_diameter_m=options.read_amount(
                self.min_diameter, Quantity.DIAMETER, network, "--min-diameter"
            ),
            price_factors=read_price_factors(self.price_factor or (), network),
            energy=self._energy(),
        )
        if not (self.no_worse_than_today or self.no_worse_at):
            return problem
        junctions = None
        if self.no_worse_at and not self.no_worse_than_today:
            junctions = read_junctions(self.no_worse_at, network, "--no-worse-at")
        with quitting_on_interrupt("Simulating today's network"):
            return no_worse_than_today(problem, junctions)

    def _pipes(self, network: Network, example: SizingProblem | None) -> dict[str, Any]:
        pipes: dict[str, Any] = {}
        if example and example.duplicated:  # its pipes exist, whichever of them get a twin
            pipes = {"sized": (), "duplicated": () if self.size else example.duplicated}
        for field, texts, flag in (
            ("sized", self.size, "--size"),
            ("fixed", self.fixed, "--fixed"),
            ("duplicated", self.duplicate, "--duplicate"),
            ("replaceable", self.replace, "--replace"),
        ):
            if texts:
                pipes[field] = read_pipes(texts, network, flag)
        groups = [read_listed_pipes([text], network, "--group") for text in self.group or ()]
        return {**pipes, "groups": tuple(groups)}

    def _limits(self, network: Network, example: SizingProblem | None) -> Limits:
        given: dict[str, Any] = {}
        if self.limits:
            unset = vars(Limits())
            from_file = vars(read_limits(self.limits, network))
            given = {field: value for field, value in from_file.items() if value != unset[field]}
            given.setdefault("notes", ())
        for field, text, quantity, flag in (
            ("min_pressure_m", self.min_pressure, Quantity.PRESSURE, "--min-pressure"),
            ("max_pressure_m", self.max_pressure, Quantity.PRESSURE, "--max-pressure"),
            ("min_velocity_ms", self.min_velocity, Quantity.VELOCITY, "--min-velocity"),
            ("max_velocity_ms", self.max_velocity, Quantity.VELOCITY, "--max-velocity"),
            ("max_gradient", self.max_gradient, Quantity.GRADIENT, "--max-gradient"),
            ("tank_allowance_m", self.tank_allowance, Quantity.LENGTH, "--tank-allowance"),
        ):
            if text is not None:
                given[field] = options.read_amount(text, quantity, network, flag)
        if not example and not given.keys() & {"min_pressure_m", "node_min_pressure_m"}:
            usual = network.units[Quantity.PRESSURE].format(USUAL_MIN_PRESSURE_M)
            note = f"No --min-pressure was given, so {usual} was assumed."
            given |= {
                "min_pressure_m": USUAL_MIN_PRESSURE_M,
                "notes": (*given.get("notes", ()), note),
            }
        limits = example.limits if example else Limits()
        return dataclasses.replace(limits, demand_nodes_only=self.demand_nodes_only, **given)

    def _fire_flow(self, network: Network) -> FireRequirement | None:
        if self.fire_flow is None and self.hydrants is None:
            if self.low_tanks:
                raise InputError("--low-tanks needs a --fire-flow.")
            return None
        flags = self.fire_flow, self.fire_pressure, self.hydrants, self.low_tanks
        return fire_flags.read_fire_requirement(network, *flags)

    def _energy(self) -> EnergyPrice | None:
        if self.energy_price is None:
            if self.years is not None or self.interest is not None:
                raise InputError("--years and --interest need an --energy-price.")
            return None
        years = EnergyPrice.years if self.years is None else self.years
        rate = EnergyPrice.interest_rate if self.interest is None else self.interest / 100
        return EnergyPrice(self.energy_price, years, rate)

    def _peak_cases(self, network: Network) -> Iterator[LoadingCase]:
        flag = "--peak-pressure"
        pressure_m = options.read_amount(self.peak_pressure, Quantity.PRESSURE, network, flag)
        if self.peak_factor is not None:
            name = f"peak demand × {self.peak_factor:g}"
            yield LoadingCase(name, self.peak_factor, min_pressure_m=pressure_m)
        elif pressure_m is not None:
            raise InputError(f"{flag} needs a --peak-factor.")

    def _fire_cases(self, network: Network) -> Iterator[LoadingCase]:
        flag = "--fire-pressure"
        pressure_m = options.read_amount(self.fire_pressure, Quantity.PRESSURE, network, flag)
        if pressure_m is not None and not (self.fire or self.fire_flow or self.hydrants):
            raise InputError(f"{flag} needs a --fire or a --fire-flow.")
        for text in dict.fromkeys(self.fire or ()):
            hydrants, flow_m3s = read_fire(text, network)
            flow = network.units[Quantity.FLOW].format(flow_m3s)
            name = f"fire of {flow} at {text.rpartition('=')[0].strip()}"
            yield LoadingCase(name, 1.0, dict.fromkeys(hydrants, flow_m3s), pressure_m)


def takes_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `ProblemFlags` in place of a command's first parameter."""
    flags = list(inspect.signature(ProblemFlags).parameters.values())
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def with_flags(**values: Any) -> None:
        command(ProblemFlags(**{flag.name: values.pop(flag.name) for flag in flags}), **values)

    parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in (*flags, *own)]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {one.name: one.annotation for one in parameters}
    return with_flags
