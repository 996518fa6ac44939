"""The days over which a network with tanks is judged."""

import math

from wdsopt.network.model import Network
from wdsopt.units import DAY_S

CHECK_DAYS = 14
_MOST_LINK_STEPS = 5_000_000  # of one run: one to a few seconds in EPANET
_CONTROLLED_LINKS_PER_STEP = 10  # so many add about as many steps as the file asks for


def judged_days(network: Network) -> int:
    """The days to run a network with tanks for: 14, or as many as a very large model allows.

    It is 0 where the file's own period is all that is judged: without tanks, in a steady state,
    where the user gave the hours, and where the period is as long already.
    """
    times = network.times
    if not (network.tanks and times.duration_s) or network.demand_case.duration_s is not None:
        return 0
    days = min(CHECK_DAYS, math.floor(_MOST_LINK_STEPS / link_steps_per_day(network)))
    return days if days * DAY_S > times.duration_s else 0


def link_steps_per_day(network: Network) -> float:
    """An estimate of a day's work that is the same on any machine: links times time steps."""
    switching = 1 + network.links.is_controlled.sum() / _CONTROLLED_LINKS_PER_STEP
    return float(len(network.links) * switching * DAY_S / network.times.hydraulic_step_s)
