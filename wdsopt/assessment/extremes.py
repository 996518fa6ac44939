"""The worst of a run, which is all that an assessment keeps of its later days."""

from dataclasses import dataclass, field

import numpy as np

from wdsopt.hydraulics.simulation import Simulation, Undelivered, most_undelivered
from wdsopt.needs.limits import Limits
from wdsopt.units import DAY_S, HOUR_S

NEVER = -1
_ROUNDING_M = 1e-3
_EMPTY_M = 1e-3


@dataclass(frozen=True, eq=False)
class Extremes:
    """The worst pressures, tank levels and supply of a run. Times count from its start."""

    end_s: int
    balanced: bool
    warnings: tuple[str, ...]
    undelivered: Undelivered | None
    # For each junction
    lowest_pressure_m: np.ndarray = field(repr=False)  # NaN if it is ever cut off
    lowest_at_s: np.ndarray = field(repr=False)
    highest_pressure_m: np.ndarray = field(repr=False)
    first_low_s: np.ndarray = field(repr=False)  # below its minimum or cut off; else NEVER
    hours_low: np.ndarray = field(repr=False)  # in the worst of the periods
    # For each tank
    first_empty_s: np.ndarray = field(repr=False)  # or NEVER


def extremes_of(run: Simulation, limits: Limits, duration_s: int) -> Extremes:
    """Summarise a run that has every step, and in which the file's `duration_s` may repeat."""
    network, times_s = run.network, run.times_s
    low_m = limits.pressures_m(network)[0]
    low_m[network.has_demand & np.isinf(low_m)] = limits.min_pressure_m
    is_low = ~(run.pressure_m >= low_m - _ROUNDING_M) & np.isfinite(low_m)
    period_s = max(duration_s, DAY_S)
    starts_s = range(0, max(times_s[-1], 1), period_s)
    seconds_low = [np.diff(times_s.clip(at_s, at_s + period_s)) @ is_low[:-1] for at_s in starts_s]
    tanks = [tank.node for tank in network.tanks]
    empty_m = network.nodes.elevation_m[tanks] + [tank.min_level_m for tank in network.tanks]
    is_empty = run.head_m[:, tanks] < empty_m + _EMPTY_M
    is_empty[0] = False  # a tank may start empty, and fill
    return Extremes(
        end_s=int(times_s[-1]),
        balanced=run.balanced,
        warnings=run.warnings,
        undelivered=most_undelivered(run),
        lowest_pressure_m=run.pressure_m.min(axis=0),
        # Rounding names the first of the days that repeat each other.
        lowest_at_s=times_s[run.pressure_m.round(2).argmin(axis=0)],
        highest_pressure_m=np.fmax.reduce(run.pressure_m, axis=0),
        first_low_s=_first_s(times_s, is_low),
        hours_low=np.max(seconds_low, axis=0) / HOUR_S,
        first_empty_s=_first_s(times_s, is_empty),
    )


def _first_s(times_s: np.ndarray, holds: np.ndarray) -> np.ndarray:
    return np.where(holds.any(axis=0), times_s[holds.argmax(axis=0)], NEVER)
