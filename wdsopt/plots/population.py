"""A population as a heat map of designs by pipes, and how varied it is."""

import numpy as np
from bokeh.models import ColumnDataSource, LegendItem, Range1d

from wdsopt.plots.canvas import ColourKey
from wdsopt.plots.charts import add_legend, chart
from wdsopt.plots.scales import BEFORE, WARNING, Scale
from wdsopt.search.discrete import Population

_MOST_ROWS, _MOST_COLUMNS = 200, 600  # about one per pixel


def diversity(designs: np.ndarray) -> float:
    """The chance that two designs drawn at random differ in a given gene."""
    genes = designs.shape[1]
    counts = np.bincount((designs.astype(np.int64) * genes + np.arange(genes)).ravel())
    return float(1 - ((counts / len(designs)) ** 2).sum() / genes)


class PopulationMap:
    """A heat map of a GA's population, with a row per design and a column per pipe."""

    def __init__(self) -> None:
        self.figure = plot = chart(
            "Press Step to see the first generation",
            "Pipes, in file order",
            "Designs: elites, then best to worst",
            x_range=Range1d(0, 1),
            y_range=Range1d(1, 0),
        )
        plot.ygrid.visible = False
        self._key = ColourKey(plot)
        self._key.bar.visible = False
        self._cells = ColumnDataSource({"image": [], "dw": [], "dh": []}, name="population")
        plot.image("image", 0.5, 0.5, "dw", "dh", source=self._cells, color_mapper=self._key.mapper)
        self._marks, items = {}, []
        for label, shape, colour in (("Elite", "star", BEFORE), ("Breaks a limit", "x", WARNING)):
            source = self._marks[label] = ColumnDataSource({"x": [], "y": []}, name=label)
            marks = plot.scatter("x", "y", source=source, marker=shape, color=colour, size=8)
            items.append(LegendItem(label={"value": label}, renderers=[marks]))
        self._legend = add_legend(plot, items)
        plot.axis.visible = self._legend.visible = False

    def show(self, population: Population, values: np.ndarray, scale: Scale, title: str) -> None:
        """Draw a population. `values`, by decision and option, sets each option's colour."""
        cost, violation = population.scores
        is_elite = np.arange(len(cost)) < population.elites
        order = np.lexsort((cost, violation, ~is_elite))
        shown = population.designs[order[:: -(-len(order) // _MOST_ROWS)]]
        rows, columns = len(order), shown.shape[1]
        image = values[np.arange(columns), shown][:, :: -(-columns // _MOST_COLUMNS)]
        self._cells.data = {"image": [scale.bands_or_nan(image)], "dw": [columns], "dh": [rows]}
        gutter = 0.02 * columns
        for place, (label, marked) in enumerate(
            (("Elite", is_elite), ("Breaks a limit", violation > 0))
        ):
            y = 1.0 + np.flatnonzero(marked[order])
            self._marks[label].data = {"x": np.full(len(y), 0.5 - (2 - place) * gutter), "y": y}
        self.figure.x_range.update(start=0.5 - 3 * gutter, end=columns + 0.5)
        self.figure.y_range.update(start=1.02 * rows + 0.5, end=0.5 - 0.02 * rows)
        self.figure.title.text = title
        self._key.show(scale)
        self._key.bar.visible = self.figure.axis.visible = self._legend.visible = True
