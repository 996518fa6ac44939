"""The views of the main area: one large, and small ones beside it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import panel as pn
from bokeh.models import Column, LayoutDOM, Pane

from wdsopt.dashboard import fields
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.workspace import Workspace

_SHRINKABLE = {"min-width": "0", "min-height": "0"}
_BESIDE_WIDE = 3  # the large view's width, where a wide aside's is 5
_GRID_ROWS = 6  # shared evenly by one, two or three small views


def own_layout(*figures: LayoutDOM) -> Pane:
    """Inside a plain Pane a figure lays itself out alone, and not with every change on the page."""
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
    """What takes the small views' place for a while, where `beside` is the large one."""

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
        self._aside: SideView | None = None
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
        self.view_choice, self._aside = view_choice, None
        self.arrange()

    def set_aside(self, aside: SideView | None) -> None:
        if aside != self._aside:
            self._aside = aside
            self.arrange()

    def shows(self, content: Any) -> bool:
        return any(content is shown for shown in self._shown)

    def is_large(self, content: Any) -> bool:
        return any(content is shown for shown in self._shown[:1])

    def on_change(self, listener: Callable[[], None]) -> None:
        self._listeners.append(listener)

    def arrange(self) -> None:
        if not (view_choice := self.view_choice):
            return
        self._tabs.param.update(options=list(view_choice.views), value=view_choice.view)
        (large, *small), is_wide = view_choice.views[view_choice.view], False
        if self._aside and self._aside.beside is large:
            small, is_wide = [self._aside.content], self._aside.is_wide
        self._shown = shown = [large, *small]
        for listener in (*view_choice.listeners, *self._listeners):  # figures fill quicker unplaced
            listener()
        if self._shown is not shown:  # a listener has arranged them anew
            return
        self._grid.styles = {"--large": f"{_BESIDE_WIDE if is_wide else view_choice.large_share}fr"}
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
        """The large view's width is to the small ones' as `large_share` is to 5."""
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
        return self._grid.view_choice is self and self._grid.shows(content)
