"""`wdsopt assess`."""

from typing import Annotated

from wdsopt.assessment.problem import AssessmentProblem
from wdsopt.assessment.study import assess_network
from wdsopt.cli import options
from wdsopt.cli.declared import Given, with_flags
from wdsopt.cli.need_flags import NeedFlags, limits_from, own_options
from wdsopt.cli.network_flags import NetworkFlags
from wdsopt.cli.running import hand_over, watching


@with_flags
def assess(
    net: NetworkFlags,
    out: options.Out,
    needs: NeedFlags,
    own: Annotated[Given, own_options(AssessmentProblem, options.PUMPING)],
    threads: options.Threads = None,
) -> None:
    """Report today's problems with pressure, fire flow, water age and tanks.

    The exit code is 0 even if problems are found.
    """
    network = net.open()
    limits = limits_from(needs.stated_limits(network), network)
    problem = AssessmentProblem(
        network, **needs.read(network, limits, always_fire=True).arguments(), **own.read(network)
    )
    options.prepare_out(out, *net.inputs, *needs.inputs)
    with watching("Assessing") as watch:
        result = assess_network(problem, threads=threads, **watch)
    hand_over(result, out, feasible=True)
