"""The page's frame: the header, the sidebar, the main area, and a tab for each study."""

from collections.abc import Mapping
from contextlib import nullcontext
from functools import partial
from typing import Any

import panel as pn

from wdsopt.dashboard import fields
from wdsopt.dashboard.assess.page import AssessPage
from wdsopt.dashboard.backup.page import BackupPage
from wdsopt.dashboard.compare.page import ComparePage
from wdsopt.dashboard.demand_panel import DemandPanel
from wdsopt.dashboard.main_area import MainArea
from wdsopt.dashboard.needs_panel import NeedsPanel
from wdsopt.dashboard.network_panel import NetworkPanel
from wdsopt.dashboard.project_buttons import project_buttons
from wdsopt.dashboard.sizing.page import SizingPage
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.tanks.need_goal import NeedGoal
from wdsopt.dashboard.tanks.ranking_goal import RankingGoal
from wdsopt.dashboard.text import text_pane
from wdsopt.dashboard.valves.page import ValvesPage
from wdsopt.dashboard.view_grid import side_by_side
from wdsopt.dashboard.workarounds.layout_once import LayoutOnce
from wdsopt.dashboard.workspace import Workspace

PAGES = (AssessPage, SizingPage, RankingGoal, NeedGoal, ValvesPage, BackupPage, ComparePage)


class Shell:
    """The whole dashboard of one browser tab, which shows one study's page at a time."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.area = workspace, MainArea(workspace)
        self.pages: dict[str, StudyPage] = {}
        self._page: StudyPage | None = None
        self._tank_goal = ""  # the title of the page that the Tanks tab last showed
        self._tabs = fields.tabs(
            list(dict.fromkeys(page.tab or page.title for page in PAGES)),
            self._show_tab,
            workspace,
            value=SizingPage.title,
            look="pages",
            margin=0,
            styles={"flex": "1 1 auto"},
        )
        self._sidebar = pn.Column(
            NetworkPanel(workspace),
            DemandPanel(workspace),
            NeedsPanel(workspace),
            **styled("sidebar shrinks", sizing_mode="stretch_both", margin=0),
        )
        self.view = pn.Column(
            self._header(),
            side_by_side(self._sidebar, self.area.layout),
            LayoutOnce(width=0, height=0, margin=0),
            **styled("page", sizing_mode="stretch_both", margin=0),
        )
        workspace.param.watch(self._restyle, ["is_dark", "has_large_text"])
        workspace.param.watch(self._assess_upload, "uploaded")
        workspace.param.watch(self._on_loaded, "loaded", precedence=1)  # after the pages
        workspace.show_page = self._show_page_with_inputs
        self.show_page(SizingPage.title)

    def show_page(self, title: str) -> None:
        """Show a page, building it on the first visit."""
        document = pn.state.curdoc
        # Bokeh would otherwise walk through all the page's models for each that is added.
        with document.models.freeze() if document and self._page else nullcontext():
            if title not in self.pages:
                kind = next(kind for kind in PAGES if kind.title == title)
                self.pages[title] = kind(self.workspace, self.area)
            page = self.pages[title]
            if self._page:
                self._page.set_active(False)
            self._page, self._tabs.value = page, page.tab or title
            if self._tabs.value == RankingGoal.title:
                self._tank_goal = title
            page.set_active(True)
            if page.sidebar not in self._sidebar:
                self._sidebar.append(page.sidebar)

    def _show_tab(self, tab: str) -> None:
        """Show a tab's page.

        Tanks has two goals: an upload starts on the needs, an example on the thesis' ranking.
        """
        if tab == RankingGoal.title:
            work = self.workspace.work
            is_for_need = NeedGoal.key in work.results or not (
                work.network_state.example or RankingGoal.key in work.results
            )
            tab = self._tank_goal or (NeedGoal if is_for_need else RankingGoal).title
        self.show_page(tab)

    def _on_loaded(self, _: object) -> None:
        self._tank_goal = ""
        if isinstance(self._page, RankingGoal) and not self.workspace.network_state.example:
            self._show_tab(RankingGoal.title)

    def _show_page_with_inputs(self, key: str, inputs: Mapping[str, Any]) -> None:
        title = next(kind.title for kind in PAGES if kind.key == key)
        self.show_page(title)
        self.pages[title].fill_in(inputs)

    def _assess_upload(self, _: object) -> None:
        """Open a sized upload on Assess, unless the user has already gone to another study."""
        if (
            isinstance(self._page, AssessPage | SizingPage)
            and not self.workspace.network.is_unsized
        ):
            self.show_page(AssessPage.title)
            assert isinstance(self._page, AssessPage)
            self._page.start_if_quick()

    def _header(self) -> pn.Row:
        workspace, flat = self.workspace, {**fields.SNUG, "look": "flat bare"}

        def flip(owner: Any, name: str) -> None:
            setattr(owner, name, not getattr(owner, name))

        def switch(label: str, icon: str, name: str) -> Any:
            return fields.button(
                label, partial(flip, workspace, name), workspace, icon=icon, **flat
            )

        units = {"SI": "SI", "US": "US"}
        return pn.Row(
            fields.button(
                "Sidebar", lambda: flip(self._sidebar, "visible"), workspace, icon="lines", **flat
            ),
            text_pane("wdsopt", "brand", **{**fields.SNUG, "margin": (0, 12, 0, 4)}),
            self._tabs,
            *project_buttons(workspace, self.area.browser),
            fields.choice(
                workspace, "unit_system", workspace, units, as_buttons=True, **fields.SNUG
            ),
            switch("Large text", "letters", "has_large_text"),
            switch("Dark mode", "moon", "is_dark"),
            **styled("header", sizing_mode="stretch_width", margin=0),
        )

    def _restyle(self, *_: object) -> None:
        workspace = self.workspace
        modes = ["dark"] * workspace.is_dark + ["large"] * workspace.has_large_text
        self.view.css_classes = ["page", *modes]
