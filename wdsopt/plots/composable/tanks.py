"""Charts of a new tank's level and flow, of sites' costs, and of score against floor height."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from wdsopt.plots.charts import Series
from wdsopt.plots.composable.style import curves, overlay, styled
from wdsopt.plots.composable.time_series import time_chart
from wdsopt.plots.scales import AFTER, NEUTRAL, PICKED, WARNING
from wdsopt.tanks.added import TankDay
from wdsopt.tanks.ranking.sites import Site
from wdsopt.tanks.storage.siting import SiteQuote
from wdsopt.units import Quantity, Units


class ShownTank(NamedTuple):
    """A tank's simulated day, with its label and colour in a chart."""

    label: str
    day: TankDay
    colour: str | None = None


def tank_levels(tanks: Sequence[ShownTank], units: Units) -> hv.Overlay:
    unit = units[Quantity.LENGTH]
    title = f"Water level in the tank ({unit.label})"
    return _chart(tanks, title, lambda day: day.level_m / unit.si, stepped=False)


def tank_flows(tanks: Sequence[ShownTank], units: Units) -> hv.Overlay:
    unit = units[Quantity.FLOW]
    title = f"Inflow ({unit.label}): below 0 it supplies"
    return _chart(tanks, title, lambda day: day.inflow_m3s / unit.si, stepped=True)


def _chart(
    tanks: Sequence[ShownTank], title: str, read: Callable[[TankDay], np.ndarray], stepped: bool
) -> hv.Overlay:
    series = [
        Series(label if len(tanks) > 1 else "", day.simulation.times_s, read(day), colour)
        for label, day, colour in tanks
    ]
    return time_chart(tanks[0].day.simulation.network, title, series, stepped=stepped)


def cost_against_shortfall(
    quotes: Sequence[SiteQuote], chosen: str | None = None
) -> hv.Overlay | None:
    """Draw each site's remaining shortfall against its cost. The `chosen` one is ringed."""
    axes = [("x", "Cost"), ("y", "Shortfall left (%)")]
    tips = [("Site", "@site"), ("Cost", "@x{0,0}")]

    def points(label: str, own: list[SiteQuote], **look: object) -> hv.Points:
        rows = [(one.tank.cost, 100 * one.share_left, one.tank.site.name) for one in own]
        layer = hv.Points(rows, axes, ["site"], label=label)
        return styled(layer, **look, show_legend=True, hover_tooltips=tips)

    layers = []
    if estimated := [quote for quote in quotes if quote.is_estimate]:
        layers.append(points("Estimated", estimated, color=NEUTRAL, size=5, alpha=0.6))
    if tried := [quote for quote in quotes if not quote.is_estimate]:
        layers.append(points("Tried", tried, color=AFTER, size=7))
    if ringed := [quote for quote in quotes if quote.tank.site.name == chosen]:
        layers.append(points("Chosen", ringed, color=PICKED, size=15, fill_alpha=0, line_width=2))
    title = "Shortfall left (%), by cost: click a site"
    return overlay(layers, title, ylim=(-8, 100)) if layers else None


def nearest_quote(quotes: Sequence[SiteQuote], cost: float, percent_left: float) -> SiteQuote:
    """Return the quote nearest to a click on the `cost_against_shortfall` chart."""
    span = np.ptp([quote.tank.cost for quote in quotes]) or 1.0
    return min(
        quotes,
        key=lambda q: np.hypot(2 * (q.tank.cost - cost) / span, q.share_left - percent_left / 100),
    )


def elevation_sweep(sites: Sequence[Site], baseline_m: float, units: Units) -> hv.Overlay:
    """Draw the scores of one junction's trial tanks against their elevation factors."""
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
