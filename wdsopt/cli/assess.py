"""`wdsopt assess`."""

from typing import Annotated

from wdsopt.assessment.problem import AssessmentProblem
from wdsopt.assessment.study import assess_network
from wdsopt.cli import fire_flags, options
from wdsopt.cli.running import hand_over, watching
from wdsopt.needs.limits import USUAL_MIN_PRESSURE_M, Limits
from wdsopt.units import Quantity

EnergyPrice = Annotated[
    float | None, options.flag("PRICE", "Price per kWh, in place of the file's own.", "Pumping")
]


def assess(
    net: options.Net,
    out: options.Out,
    min_pressure: options.MinPressure = None,
    max_pressure: options.MaxPressure = None,
    fire_flow: fire_flags.FireFlow = None,
    fire_pressure: fire_flags.FirePressure = None,
    hydrants: fire_flags.Hydrants = None,
    low_tanks: fire_flags.LowTanks = False,
    energy_price: EnergyPrice = None,
    pattern: options.Pattern = None,
    demand_factor: options.DemandFactor = 1.0,
    hours: options.Hours = None,
    threads: options.Threads = None,
    encoding: options.Encoding = None,
) -> None:
    """Report today's problems with pressure, fire flow, water age and tanks.

    The exit code is 0 even if problems are found.
    """
    network = options.under_demand(
        options.open_network(net, encoding), pattern, demand_factor, hours
    )
    low_m = options.read_amount(min_pressure, Quantity.PRESSURE, network, "--min-pressure")
    high_m = options.read_amount(max_pressure, Quantity.PRESSURE, network, "--max-pressure")
    problem = AssessmentProblem(
        network,
        Limits(USUAL_MIN_PRESSURE_M if low_m is None else low_m, high_m),
        fire_flags.read_fire_requirement(network, fire_flow, fire_pressure, hydrants, low_tanks),
        energy_price,
    )
    options.prepare_out(out, net, pattern, hydrants)
    with watching("Assessing") as watch:
        result = assess_network(problem, threads=threads, **watch)
    hand_over(result, out, feasible=True)
