"""A new tank's day, and its score by the height of its floor."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from wdsopt.network.units import Quantity, Units
from wdsopt.plots.charts import Series
from wdsopt.plots.composable.style import curves, overlay
from wdsopt.plots.composable.time_series import time_chart
from wdsopt.plots.scales import AFTER, NEUTRAL, WARNING
from wdsopt.tanks.explorer import TankDay
from wdsopt.tanks.sites import Site


class ShownTank(NamedTuple):
    label: str
    day: TankDay
    colour: str | None = None


def tank_levels(tanks: Sequence[ShownTank], units: Units) -> hv.Overlay:
    unit = units[Quantity.LENGTH]
    title = f"Water level in the tank ({unit.label})"
    return _chart(tanks, title, lambda day: day.level_m / unit.si, holds=False)


def tank_flows(tanks: Sequence[ShownTank], units: Units) -> hv.Overlay:
    unit = units[Quantity.FLOW]
    title = f"Flow into the tank ({unit.label}): below 0 it supplies"
    return _chart(tanks, title, lambda day: day.inflow_m3s / unit.si, holds=True)


def _chart(
    tanks: Sequence[ShownTank], title: str, read: Callable[[TankDay], np.ndarray], holds: bool
) -> hv.Overlay:
    series = [
        Series(label * (len(tanks) > 1), day.simulation.times_s, read(day), colour)
        for label, day, colour in tanks
    ]
    return time_chart(tanks[0].day.simulation.network, title, series, holds=holds)


def elevation_sweep(sites: Sequence[Site], baseline_m: float, units: Units) -> hv.Overlay:
    """Of one junction's trial tanks."""
    unit, factors = units[Quantity.PRESSURE], [site.elevation_factor for site in sites]
    scores = np.array([site.score_m for site in sites]) / unit.si
    passing = np.where([bool(site.findings) for site in sites], np.nan, scores)
    series = [
        Series("Flagged", factors, scores, WARNING, "dotted"),
        Series("Passes the audit", factors, passing, AFTER, width=4),
        Series("No tank", factors, np.full(len(sites), baseline_m / unit.si), NEUTRAL, "dashed"),
    ]
    score = f"Score at {sites[0].node} ({unit.label})"
    return overlay(curves(series, "Elevation factor", score), f"{score}, by elevation factor")
