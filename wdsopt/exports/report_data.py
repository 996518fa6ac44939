"""A result in a form ready for export. Each study fills one in; every file is made from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from wdsopt.assessment.side_effects import SideEffects
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.needs.limits import Limits
from wdsopt.network.model import Network
from wdsopt.plots.colouring import Colouring
from wdsopt.search.progress import StudyResult
from wdsopt.units import Quantity, Units


@dataclass(frozen=True, eq=False)
class Column:
    """A table's column: text, or numbers, which are in SI if they have a `quantity`."""

    title: str
    values: Sequence[Any] | np.ndarray
    quantity: Quantity | None = None
    decimals: int = 2

    def heading(self, units: Units) -> str:
        return f"{self.title} ({units[self.quantity].label})" if self.quantity else self.title

    def cells(self, units: Units) -> list[str | float | int | None]:
        """The values in `units`, rounded, with None where there is no number."""
        scale = units[self.quantity].si if self.quantity else 1.0

        def cell(value: Any) -> str | float | int | None:
            if isinstance(value, str):
                return str(value)
            if value is None or not math.isfinite(value):
                return None
            number = round(float(value) / scale, self.decimals) + 0.0  # no minus zero
            return number if self.decimals else int(number)

        values = self.values.tolist() if isinstance(self.values, np.ndarray) else self.values
        return [cell(value) for value in values]


@dataclass(frozen=True, eq=False)
class Table:
    """A table of results, for the CSV files, the report and the workbook."""

    name: str  # the CSV file's stem
    title: str
    columns: tuple[Column, ...]
    #: "node" or "link" where the first column holds their ids, so that GeoJSON can carry the rows.
    element: str | None = None
    csv_only: bool = False  # too large for the report and the workbook

    def headings(self, units: Units) -> list[str]:
        return [column.heading(units) for column in self.columns]

    def rows(self, units: Units) -> list[tuple[str | float | int | None, ...]]:
        return list(zip(*(column.cells(units) for column in self.columns), strict=True))

    def total_row(self) -> tuple[str | float | None, ...] | None:
        """Return the totals of a bill of quantities, or None for any other table."""
        if self.name != "bill_of_quantities":
            return None
        sums = (
            round(math.fsum(column.values), column.decimals) if column.title == "Cost" else None
            for column in self.columns[1:]
        )
        return ("Total", *sums)


@dataclass(frozen=True, eq=False)
class Chart:
    """Columns of numbers plotted against `x`, for a report to draw. The `lines` share a unit."""

    title: str
    x: Column
    lines: tuple[Column, ...]
    style: Literal["line", "steps", "points"] = "line"
    marked_row: int | None = None  # ringed, on the first line


@dataclass(frozen=True, eq=False)
class MapState:
    """A network at one time, for a report to draw."""

    title: str
    simulation: Simulation
    step: int = 0
    marked_nodes: tuple[str, ...] = ()
    marked_links: tuple[str, ...] = ()
    mark_label: str = "Breaks a limit"  # what the legend calls the marks
    limits: Limits | None = None  # pressures beyond them get colours of their own


@dataclass(frozen=True, eq=False, kw_only=True)
class ReportData:
    """Everything that the result files say about one study's result."""

    study: str  # the command's name
    title: str
    result: StudyResult
    units: Units  # what the text below is written in
    headline: str  # the answer, in a line
    verdict: str  # what EPANET found on solving `network`
    #: Labels and texts. A study lists only what is no declared option, and `dispatch` the rest.
    inputs: tuple[tuple[str, str], ...] = ()
    record: Mapping[str, Any]  # the study's part of result.json: SI, with units in the keys
    network: Network  # with the answer applied
    tables: tuple[Table, ...]  # the main one first
    maps: tuple[MapState, ...]  # before, then after
    objective: str = ""  # what the result's history measures, such as "Cost"
    notes: tuple[str, ...] = ()  # `dispatch` adds those of the network and the problem
    other_networks: Mapping[str, Network] = field(default_factory=dict)  # by file stem
    charts: tuple[Chart, ...] = ()  # beside the convergence curve
    coloured_maps: tuple[tuple[MapState, Colouring], ...] = ()  # coloured by the study's findings
    drawings: tuple[tuple[str, str], ...] = ()  # a title, and SVG in which all text is escaped
    side_effects: SideEffects | None = None
