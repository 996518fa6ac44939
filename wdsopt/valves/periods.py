"""How the studied time divides into periods, and which of them pose the same problem."""

from typing import NamedTuple

import numpy as np

from wdsopt.network.model import Network
from wdsopt.network.patterns import pattern_factor


class Span(NamedTuple):
    """A stretch of simulated time. An instant ends where it starts.

    Attributes
    ----------
    start_s
        Its start, in seconds from the start of the simulation.
    end_s
        Its end, likewise.
    """

    start_s: int
    end_s: int


def spans_of(duration_s: int, interval_s: int) -> list[Span]:
    """The periods, and last the instant at which the simulation ends, which EPANET also solves."""
    periods = (Span(t, min(t + interval_s, duration_s)) for t in range(0, duration_s, interval_s))
    return [*periods, Span(duration_s, duration_s)]


def spans_to_solve(network: Network, spans: list[Span]) -> list[Span]:
    """Return, for each span, the span whose openings it takes.

    Where no state carries over between time steps, a span of constant demand is solved as its first
    instant, and all spans at one level of demand share the first one's openings.
    """
    if network.has_memory:
        return spans
    times = network.times
    firsts: dict[tuple[float, ...], Span] = {}

    def factors(time_s: int) -> tuple[float, ...]:
        return tuple(pattern_factor(network, name, time_s) for name in network.patterns)

    def level(span: Span) -> Span:
        times_s = (*range(*span, times.hydraulic_step_s), max(span.start_s, span.end_s - 1))
        if len(set(map(factors, times_s))) > 1:
            return span
        return firsts.setdefault(factors(span.start_s), Span(span.start_s, span.start_s))

    return [level(span) for span in spans]


def time_weights(times_s: np.ndarray) -> np.ndarray:
    """How long each of EPANET's steps lasts. The last counts only if it is the only one."""
    return np.diff(times_s, append=times_s[-1]).astype(float) if len(times_s) > 1 else np.ones(1)
