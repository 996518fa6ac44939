"""The catalogue as a table that can be edited."""

from dataclasses import replace
from typing import Any

import pandas as pd
import panel as pn

from wdsopt.changes.catalogue import PipeSize
from wdsopt.dashboard import fields
from wdsopt.dashboard.sizing.inputs import SizingInputs
from wdsopt.dashboard.table_view import grid
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.view_grid import stacked
from wdsopt.dashboard.workspace import Workspace
from wdsopt.errors import InputError
from wdsopt.network.model import HeadLoss, roughness_unit
from wdsopt.units import Quantity

_REMOVE = "remove"


class CatalogueEditor(pn.viewable.Viewer):
    """Edits the sizes, costs and roughnesses of `SizingInputs.catalogue`."""

    def __init__(self, inputs: SizingInputs, workspace: Workspace) -> None:
        super().__init__()
        self._inputs, self._workspace = inputs, workspace
        #: The catalogue in a line, for the sidebar.
        self.summary = Note(css_classes=["catalogue-summary"], margin=(4, 6))
        self._grid = grid(
            pd.DataFrame(),
            selectable=False,
            sortable=False,
            buttons={_REMOVE: '<span title="Remove this size">✕</span>'},
            widths={_REMOVE: 40},
            css_classes=["catalogue"],
        )
        self._grid.on_edit(workspace.deferred(self._edited))
        self._grid.on_click(workspace.deferred(self._removed), column=_REMOVE)
        add = fields.button("Add a size", self._add, workspace, **fields.SNUG)
        hint = Note(
            "Click a cell to edit it. An empty roughness keeps each pipe's own.", align="center"
        )
        self._layout = stacked(fields.row(add, hint), self._grid)
        self._shown: Any = None

    def draw(self) -> None:
        catalogue, units = self._inputs.catalogue, self._workspace.units
        if (catalogue, units) == self._shown:
            return
        self._shown, unit = (catalogue, units), units[Quantity.DIAMETER]
        low, high = catalogue.diameters_m[[0, -1]]
        span = f"{low / unit.si:,.4g} to {high / unit.si:,.4g} {unit.label}"
        self.summary.say(f"{catalogue.name}: {len(catalogue)} sizes, {span}.")
        columns = {
            heading: [_text(getattr(size, field), scale) for size in catalogue.sizes]
            for heading, (field, scale) in self._columns().items()
        }
        self._grid.value = pd.DataFrame(columns, dtype=object)

    def __panel__(self) -> pn.Column:
        return self._layout

    def _columns(self) -> dict[str, tuple[str, float]]:
        """Each heading's field of `PipeSize`, and the SI size of its unit."""
        units, network = self._workspace.units, self._workspace.network
        diameter, length = units[Quantity.DIAMETER], units[Quantity.LENGTH]
        formula = self._inputs.catalogue.roughness_formula or network.options.head_loss
        roughness = {
            HeadLoss.HAZEN_WILLIAMS: "C",
            HeadLoss.DARCY_WEISBACH: "millifeet" if units.is_us else "mm",
            HeadLoss.CHEZY_MANNING: "n",
        }[formula]
        return {
            f"Diameter ({diameter.label})": ("diameter_m", diameter.si),
            f"Unit cost (per {length.label})": ("cost_per_m", 1 / length.si),
            f"Roughness ({roughness})": ("roughness", roughness_unit(formula, units)),
            "Name": ("name", 1.0),
        }

    def _edited(self, event: Any) -> None:
        field, scale = self._columns()[event.column]
        sizes, text = list(self._inputs.catalogue.sizes), str(event.value or "").strip()
        with self._workspace.reporting_errors():
            value: Any = text if field == "name" else None
            if field != "name" and (text or field != "roughness"):
                try:
                    value = float(text) * scale
                except ValueError:
                    place = f"Catalogue, row {event.row + 1}, {event.column}"
                    raise InputError(f"{place}: '{text}' is not a number such as 12.5.") from None
            sizes[event.row] = replace(sizes[event.row], **{field: value})
            self._change(sizes)
        self._shown = None  # redraw, to revert an invalid edit
        self.draw()

    def _removed(self, event: Any) -> None:
        sizes = self._inputs.catalogue.sizes
        with self._workspace.reporting_errors():
            self._change([*sizes[: event.row], *sizes[event.row + 1 :]])

    def _add(self) -> None:
        sizes = self._inputs.catalogue.sizes
        last = sizes[-1]
        self._change(
            [*sizes, PipeSize(1.25 * last.diameter_m, 1.5 * last.cost_per_m, last.roughness)]
        )

    def _change(self, sizes: list[PipeSize]) -> None:
        catalogue = self._inputs.catalogue
        name = f"{catalogue.name.removesuffix(', edited')}, edited"
        self._inputs.catalogue = replace(catalogue, sizes=tuple(sizes), name=name)


def _text(value: float | str | None, scale: float) -> str:
    return value or "" if value is None or isinstance(value, str) else f"{value / scale:.7g}"
