"""A result's tables on the page. Cells are text, never markup."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import pandas as pd
import panel as pn
from bokeh.models import NumberFormatter

from wdsopt.dashboard import fields
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.text import Note
from wdsopt.dashboard.view_grid import stacked
from wdsopt.dashboard.workspace import Workspace
from wdsopt.exports.report_data import Table
from wdsopt.units import Units

_LONG_TEXT = 28  # characters


def grid(frame: pd.DataFrame, **options: Any) -> pn.widgets.Tabulator:
    """A Tabulator table in the page's style."""
    return pn.widgets.Tabulator(
        frame,
        show_index=False,
        layout="fit_columns",
        pagination=None,
        row_height=26,
        sizing_mode="stretch_both",
        configuration={"columnDefaults": {"headerWordWrap": True}},
        margin=4,
        **styled(**options),
    )


def _text_widths(frame: pd.DataFrame) -> dict[str, str]:
    """Widths for the columns whose text an equal share of the table would clip."""
    longest = frame.head(200).select_dtypes(exclude="number").map(lambda cell: len(str(cell))).max()
    return {str(name): "40%" for name in longest[longest > _LONG_TEXT].index[:1]}


class TableView(pn.viewable.Viewer):
    """Shows one table, or several with a tab for each."""

    def __init__(
        self,
        workspace: Workspace,
        empty: str = "Run the study to fill this table.",
        on_row: Callable[[int], None] | None = None,
    ) -> None:
        super().__init__()
        self._tables: Sequence[Table] = ()
        self._units = Units()
        self._empty, self._hint = empty, Note(empty, margin=20)
        self._picker = fields.tabs([], self._fill, workspace, visible=False, margin=(0, 4))
        self._on_row = on_row and workspace.deferred(on_row)
        self._headings, self._holder = [""], stacked()
        self._layout = stacked(self._picker, self._hint, self._holder)

    def show(self, tables: Sequence[Table], units: Units, empty: str = "") -> None:
        """Show these tables. `empty` replaces the usual hint where there are none."""
        self._hint.say("" if tables else empty or self._empty)
        if list(tables) == list(self._tables) and units == self._units:
            return
        self._tables, self._units = tables, units
        titles = [table.title for table in tables]
        self._holder.visible, self._picker.visible = bool(tables), len(tables) > 1
        if titles and titles != self._picker.options:
            self._picker.param.update(options=titles, value=titles[0])
        self._fill()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _fill(self, *_: object) -> None:
        table = next((one for one in self._tables if one.title == self._picker.value), None)
        if table is None:
            return
        names = [f"column {number}" for number in range(len(table.columns))]
        frame = pd.DataFrame(table.rows(self._units), columns=names)
        headings = table.headings(self._units)
        if headings == self._headings:
            self._holder[0].value = frame
            return
        # A grid that is still being built fails if its columns change, so make a new one.
        formatters = {
            name: NumberFormatter(
                format=f"0,0.{'0' * min(column.decimals, 3)}".rstrip("."),
                text_align="right",
                nan_format="",
                null_format="",
            )
            for name, column in zip(names, table.columns, strict=True)
            if frame[name].dtype.kind in "if"
        }
        shown = grid(
            frame,
            disabled=True,
            selectable=1 if self._on_row else False,
            titles=dict(zip(names, map(escape, headings), strict=True)),
            formatters=formatters,
            widths=_text_widths(frame),
            header_align=dict.fromkeys(formatters, "right"),
        )
        if on_row := self._on_row:
            shown.on_click(lambda event: on_row(event.row))
        self._headings, self._holder.objects = headings, [shown]
