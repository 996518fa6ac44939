"""The area to the right of the sidebar, which all pages share."""

from collections.abc import Sequence
from typing import Any

import panel as pn

from wdsopt.dashboard import fields
from wdsopt.dashboard.browser import Browser
from wdsopt.dashboard.chart_view import ChartRenderer
from wdsopt.dashboard.network_views import NetworkViews
from wdsopt.dashboard.run_bar import RunBar
from wdsopt.dashboard.text import Banner
from wdsopt.dashboard.view_grid import ViewGrid, stacked
from wdsopt.dashboard.workspace import Workspace


class MainArea:
    """Lays out the message, the run bar, the verdict banner, the views and the time slider."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.browser = Browser(width=0, height=0, margin=0)
        self.run_bar, self.banner = RunBar(workspace, self.browser), Banner("verdict")
        self.grid = ViewGrid(workspace)
        self.charts = ChartRenderer(workspace, self.grid)
        self.views = NetworkViews(workspace, self.grid, self.charts)
        self._message = Banner("message")
        dismiss = fields.button(
            "Dismiss",
            lambda: workspace.param.update(message=None),
            workspace,
            icon="cross",
            look="flat bare",
            **fields.SNUG,
        )
        self._message_row = pn.Row(
            self._message, dismiss, sizing_mode="stretch_width", visible=False
        )
        self._above, self._below = fields.column(), fields.column()
        self.layout = stacked(
            *(self._message_row, self.run_bar, self.banner, self._above),
            *(self.grid.toolbar, self.grid, self._below, self.views.time_bar, self.browser),
        )
        workspace.param.watch(self._show_message, "message")

    def show_page_controls(self, above: Sequence[Any], below: Sequence[Any]) -> None:
        """Place a page's own controls above and below the views."""
        self._above.objects, self._below.objects = list(above), list(below)

    def _show_message(self, _: object) -> None:
        message = self._workspace.message
        self._message_row.visible = message is not None
        if message:
            self._message.say(
                *message.text.split("\n"), tone="bad" if message.is_error else "plain"
            )
