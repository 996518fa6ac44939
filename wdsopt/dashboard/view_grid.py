"""The views of the main area: one large, and small ones beside it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import panel as pn
from bokeh.models import Column, LayoutDOM, Pane

from wdsopt.dashboard import fields
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.workspace import Workspace

_SHRINKABLE = {"min-width": "0", "min-height": "0"}
_SHARE_BESIDE_WIDE = 3  # the large view's relative width, where a wide side view's is 5
_GRID_ROWS = 6  # shared evenly by one, two or three small views


def own_layout(*figures: LayoutDOM) -> Pane:
    """Wrap figures in a plain Pane, so that changes elsewhere do not redo their layout."""
    return Pane(elements=list(figures), styles={"position": "absolute", "inset": "0"})


def tile(content: Any) -> Any:
    """Wrap a Bokeh figure, a Pane or a viewer so that it fills its place."""
    if not isinstance(content, Pane):
        return pn.panel(content)
    alone = own_layout(content) if isinstance(content, LayoutDOM) else content
    frame = Column(children=[alone], sizing_mode="stretch_both")
    return pn.pane.Bokeh(frame, sizing_mode="stretch_both", margin=0, styles=_SHRINKABLE)


def side_by_side(*contents: Any) -> pn.Row:
    return pn.Row(*map(tile, contents), sizing_mode="stretch_both", margin=0, styles=_SHRINKABLE)


def stacked(*contents: Any) -> pn.Column:
    return pn.Column(*map(tile, contents), sizing_mode="stretch_both", margin=0, styles=_SHRINKABLE)


class SideView(NamedTuple):
    """Content that replaces the small views for a while, if `beside` is the large view."""

    content: Any
    beside: Any
    is_wide: bool = False  # it gets more room than the large one


class ViewGrid(pn.viewable.Viewer):
    """Shows one page's `ViewChoice` at a time, with a tab for each of its views.

    Content may appear in several views and pages. It is placed by CSS grid and never moved, so it
    keeps its zoom, and it is sent to the browser only when first shown.
    """

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.view_choice: ViewChoice | None = None
        self._side_view: SideView | None = None
        self._shown: Sequence[Any] = ()
        self._cells: dict[int, pn.Column] = {}
        self._listeners: list[Callable[[], None]] = []
        self._tabs = fields.tabs(
            [], self._select, workspace, margin=0, styles={"flex": "1 1 auto"}, look="view-tabs"
        )
        self.toolbar = pn.Row(
            self._tabs, **styled("bar toolbar", sizing_mode="stretch_width", margin=(0, 7))
        )
        self._grid = pn.Column(
            **styled("views shrinks", sizing_mode="stretch_both", margin=(2, 8, 4, 8))
        )

    def show(self, view_choice: "ViewChoice") -> None:
        self.view_choice, self._side_view = view_choice, None
        self.arrange()

    def set_side_view(self, side_view: SideView | None) -> None:
        if side_view != self._side_view:
            self._side_view = side_view
            self.arrange()

    def shows(self, content: Any) -> bool:
        """Whether this content is visible."""
        return any(content is shown for shown in self._shown)

    def is_large(self, content: Any) -> bool:
        return any(content is shown for shown in self._shown[:1])

    def on_change(self, listener: Callable[[], None]) -> None:
        """Call `listener` whenever the views are arranged."""
        self._listeners.append(listener)

    def arrange(self) -> None:
        """Lay out the selected view's contents, and hide all others."""
        if not (view_choice := self.view_choice):
            return
        self._tabs.param.update(options=list(view_choice.views), value=view_choice.view)
        (large, *small), is_wide = view_choice.views[view_choice.view], False
        if self._side_view and self._side_view.beside is large:
            small, is_wide = [self._side_view.content], self._side_view.is_wide
        self._shown = shown = [large, *small]
        # Listeners draw first, since figures update faster before they are placed.
        for listener in (*view_choice.listeners, *self._listeners):
            listener()
        if self._shown is not shown:  # a listener has called `arrange` again
            return
        self._grid.styles = {
            "--large": f"{_SHARE_BESIDE_WIDE if is_wide else view_choice.large_share}fr"
        }
        areas = dict(zip(map(id, shown), _areas(len(small)), strict=True))
        # Bokeh fails to lay out several figures that join one parent at once, so each has a cell.
        new = {id(content): stacked(content) for content in shown if id(content) not in self._cells}
        self._cells |= new
        for key, cell in self._cells.items():
            if key in areas:
                cell.styles = {**_SHRINKABLE, "grid-area": areas[key], "overflow": "hidden"}
            cell.visible = key in areas
        if new:
            self._grid.extend(list(new.values()))

    def __panel__(self) -> pn.Column:
        return self._grid

    def _select(self, view: str) -> None:
        if self.view_choice and view in self.view_choice.views:
            self.view_choice.select(view)


def _areas(small_count: int) -> list[str]:
    """CSS grid areas, for the large view and then the small ones beside it."""
    if not small_count:
        return ["1 / 1 / -1 / -1"]
    rows = _GRID_ROWS // small_count
    return ["1 / 1 / -1", *(f"{1 + n * rows} / 2 / span {rows}" for n in range(small_count))]


class ViewChoice:
    """One page's views. Each is its large content and then the small ones, top to bottom."""

    def __init__(self, grid: ViewGrid, large_share: float) -> None:
        """`large_share` is the large view's relative width; that of the small ones is 5."""
        self._grid, self.large_share = grid, large_share
        self.views: dict[str, Sequence[Any]] = {}
        self.view = ""
        self.listeners: list[Callable[[], None]] = []

    def offer(self, views: Mapping[str, Sequence[Any]]) -> None:
        """Add views, or replace those of the same names."""
        self.views |= views
        self.select(self.view or next(iter(views)))

    def select(self, view: str) -> None:
        self.view = view
        if self._grid.view_choice is self:
            self._grid.arrange()

    def shows(self, content: Any) -> bool:
        """Whether this page is in view, with this content visible."""
        return self._grid.view_choice is self and self._grid.shows(content)
