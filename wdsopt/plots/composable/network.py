"""A network as a HoloViews map, and its pressures as a histogram."""

import holoviews as hv
import numpy as np
from bokeh.models import FixedTicker

from wdsopt.needs.limits import Limits
from wdsopt.network.model import Network
from wdsopt.plots.canvas import edge_labels
from wdsopt.plots.colouring import Colouring, pressure_scale, shown_pressures, step_at
from wdsopt.plots.composable.bars import Bars, bar_chart
from wdsopt.plots.composable.style import overlay, styled
from wdsopt.plots.composable.time_series import NamedRuns, run_colours
from wdsopt.plots.equipment import equipment_columns
from wdsopt.plots.histogram import band_names, band_shares
from wdsopt.plots.scales import NEUTRAL
from wdsopt.plots.shapes import joined, link_paths, pipe_widths_px, symbol_size_px
from wdsopt.units import Quantity, Units

_AXES = ["easting", "northing"]


def network_chart(network: Network, colouring: Colouring) -> hv.Overlay:
    """Draw a map with coloured junctions and grey links."""
    paths, scale, count = link_paths(network), colouring.scale, network.nodes.junction_count
    widths, values = pipe_widths_px(network).round(), colouring.of_junctions(network)
    layers = []
    for width in np.unique(widths):
        alike = joined(paths[link] for link in np.flatnonzero(widths == width))
        layers.append(styled(hv.Path([alike], _AXES), color=NEUTRAL, line_width=float(width)))
    labels = edge_labels(scale, 12)
    junctions = (
        *network.nodes.xy[:count].T,
        network.nodes.junction_ids,
        values,
        scale.bands_or_nan(values),
    )
    key = {"ticker": FixedTicker(ticks=list(labels)), "major_label_overrides": labels}
    size = symbol_size_px(network) + 1
    layers.append(
        styled(
            hv.Points(junctions, _AXES, ["id", ("value", colouring.title), "band"]),
            color="band", cmap=list(scale.colours), clim=(-0.5, len(scale.colours) - 0.5),
            size=size, colorbar=colouring.has_key, clipping_colors={"NaN": NEUTRAL},
            colorbar_opts=key,
            hover_tooltips=[("Junction", "@id"), (colouring.title, "@value{0,0.00}")],
        )
    )  # fmt: skip
    equipment = equipment_columns(network, paths)
    equipment |= dict(zip(_AXES, (equipment.pop("x"), equipment.pop("y")), strict=True))
    symbols = hv.Points(equipment, _AXES, ["id", "kind", "shape", "colour"])
    tips = [("Kind", "@kind"), ("Id", "@id")]
    layers.append(
        styled(symbols, marker="shape", color="colour", size=size + 6, hover_tooltips=tips)
    )
    bare = {"xaxis": None, "yaxis": None, "show_grid": False, "show_legend": False}
    frame = {"responsive": False, "height": None, "frame_height": 360, "data_aspect": 1}
    return overlay(layers, colouring.title, **bare, **frame)


def pressure_shares(
    runs: NamedRuns, time_s: int, units: Units, limits: Limits | None
) -> hv.Overlay:
    """Draw a histogram of each run's junction pressures at one time."""
    scale = pressure_scale([run for _, run in runs], units, limits)
    series = []
    for (name, run), colour in zip(runs, run_colours(runs), strict=True):
        pressures = shown_pressures(run, units, limits)[step_at(run, time_s)]
        series.append(Bars(name, colour, tuple(band_shares(pressures, scale))))
    axes = f"Pressure ({units[Quantity.PRESSURE].label})", "Share of junctions (%)"
    ticks = list(edge_labels(scale, 12).items()) or None
    return bar_chart("Junctions by pressure", axes, band_names(scale), series, xticks=ticks)
