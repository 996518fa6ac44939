"""The dashboard's maps and charts as Bokeh figures, for scripts and notebooks."""

from bokeh.layouts import row
from bokeh.models import LayoutDOM, Text

from wdsopt.errors import InputError
from wdsopt.hydraulics.simulation import Simulation, simulate
from wdsopt.network.model import Network
from wdsopt.plots.colouring import MEASURES, by_measure, pressure_scale, step_at
from wdsopt.plots.contour_map import ContourMap, Ground
from wdsopt.plots.convergence import ConvergenceChart
from wdsopt.plots.network_map import NetworkMap
from wdsopt.search.progress import StudyResult
from wdsopt.units import Quantity


def plot_map(
    network: Network | Simulation, colour_by: str = "pressure", *, time_s: int | None = None
) -> LayoutDOM:
    """Draw a network map, coloured by a hydraulic quantity.

    Parameters
    ----------
    network
        A network, which is simulated, or a simulation.
    colour_by
        "pressure", "diameter", "velocity", "flow", "head loss", "head" or "elevation".
    time_s
        Seconds from the start of the simulation. None is the time of peak demand.

    Returns
    -------
    LayoutDOM
        A figure for `bokeh.io.show`, in the units of the network's file.

    Raises
    ------
    InputError
        If `colour_by` is none of these.
    """
    if colour_by.capitalize() not in MEASURES:
        raise InputError(f"Cannot colour by '{colour_by}'. Choose {', '.join(MEASURES).lower()}.")
    run, drawing = _solved(network), NetworkMap()
    step, units = run.peak_step if time_s is None else step_at(run, time_s), run.network.units
    drawing.show(run, step, units, by_measure(colour_by.capitalize(), [run], step, units))
    return _sized(drawing.figure, 480)


def plot_contours(
    before: Network | Simulation, after: Network | Simulation, *, time_s: int | None = None
) -> LayoutDOM:
    """Draw pressure contours before and after a change, side by side on one colour scale.

    Parameters
    ----------
    before
        A network, which is simulated, or a simulation.
    after
        The changed network or its simulation. It must begin with the same junctions, in the same
        places.
    time_s
        Seconds from the start of the simulation. None is the time of peak demand in `before`.

    Returns
    -------
    LayoutDOM
        Two linked maps for `bokeh.io.show`, in the units of the file of `before`.

    Raises
    ------
    InputError
        If the two do not have the same junctions.
    """
    runs = _solved(before), _solved(after)
    units = runs[0].network.units
    unit = units[Quantity.PRESSURE]
    scale = pressure_scale(runs, units)
    ground = Ground(runs[0].network)
    if not ground.fits(runs[1].network):
        raise InputError("Before and after must have the same junctions.")
    time_s = int(runs[0].times_s[runs[0].peak_step]) if time_s is None else time_s
    left = ContourMap()
    drawings = left, ContourMap(linked=left)
    for drawing, title, run in zip(drawings, ("Before", "After"), runs, strict=True):
        pressures = run.pressure_m[step_at(run, time_s)] / unit.si
        drawing.show(ground, run.network, pressures, scale, f"{title}: pressure ({unit.label})")
    return _sized(row(*(drawing.figure for drawing in drawings)), 380)


def plot_convergence(result: StudyResult, *others: StudyResult, title: str = "Cost") -> LayoutDOM:
    """Draw a search's best value and population mean against the number of evaluations.

    Parameters
    ----------
    result
        The result whose history is drawn.
    others
        Results to compare it with. Only their best values are drawn.
    title
        The name of the value that was minimised.

    Returns
    -------
    LayoutDOM
        A figure for `bokeh.io.show`.
    """
    chart = ConvergenceChart(title)
    earlier = {f"{other.method}, seed {other.seed}": other.history for other in others}
    label = f"{result.method}, seed {result.seed}"
    chart.show(result.history, earlier=earlier, label=label, with_mean=True)
    return _sized(chart.figure, 320)


def _solved(network: Network | Simulation) -> Simulation:
    return network if isinstance(network, Simulation) else simulate(network)


def _sized(plot: LayoutDOM, height_px: int) -> LayoutDOM:
    plot.update(sizing_mode="stretch_width", height=height_px)
    for label in plot.select({"type": Text}):  # the dashboard's theme would do this
        label.text_font_size = "12px"
    return plot
