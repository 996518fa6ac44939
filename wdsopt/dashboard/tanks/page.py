"""The Tanks page, as far as it does not depend on the goal."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import panel as pn

from wdsopt.dashboard import fields
from wdsopt.dashboard.main_area import MainArea
from wdsopt.dashboard.search_controls import engine_choice
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.style import styled
from wdsopt.dashboard.table_view import TableView
from wdsopt.dashboard.tanks.inputs import TankInputs
from wdsopt.dashboard.tanks.on_demand import OnDemand
from wdsopt.dashboard.tanks.site_controls import SiteControls
from wdsopt.dashboard.text import Banner, Note
from wdsopt.dashboard.workspace import Workspace
from wdsopt.needs.limits import Limits
from wdsopt.network.model import Network
from wdsopt.plots.colouring import Colouring
from wdsopt.plots.composable.tanks import ShownTank
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import BEFORE
from wdsopt.search.progress import Progress
from wdsopt.search.settings import setting_names
from wdsopt.tanks.ranking.explorer import TankExplorer
from wdsopt.tanks.storage.explorer import StorageExplorer

CHOSEN = Marker("Chosen")
PINNED = Marker("Pinned", "square", BEFORE)
_GOALS = {"Meet the needs": "storage", "Rank a trial tank": "tanks"}

Explorer = TypeVar("Explorer", bound=StorageExplorer | TankExplorer)


class GoalParts(NamedTuple):
    """What a goal adds to the page."""

    sidebar: Sequence[Any]
    views: Mapping[str, Sequence[Any]]
    site_controls: Sequence[Any]  # beside the words on the chosen site


class TanksPage(StudyPage, Generic[Explorer]):
    """Runs the study, and shows the tank at any site that is clicked.

    Each goal is a subclass with a key of its own, under which its inputs and result are saved.
    """

    tab, example = "Tanks", "two-loop"
    large_share = 8
    #: The banner's headline before any run.
    aim: ClassVar[str]

    def build_goal(self) -> GoalParts:
        raise NotImplementedError

    def explorer_call(self) -> tuple[Any, ...]:
        """The function that makes the explorer in a background thread, and its arguments."""
        raise NotImplementedError

    def forget_sites(self) -> None:
        """Drop what was found for the last problem."""
        raise NotImplementedError

    def draw_goal(self) -> None:
        """Draw the sites and the chosen tank."""
        raise NotImplementedError

    def describe_today(self, explorer: Explorer) -> tuple[str, str]:
        """The banner before any run, once the network has been simulated without a tank."""
        raise NotImplementedError

    def click_junction(self, junction: str) -> None:
        raise NotImplementedError

    def pin(self) -> None:
        """Pin the chosen site, or unpin it."""
        raise NotImplementedError

    def use_tank(self) -> None:
        """Make the chosen site's tank the result's, or adopt it if there is no result."""
        raise NotImplementedError

    def __init__(self, workspace: Workspace, area: MainArea) -> None:
        self.explorer: Explorer | None = None
        self.live: Any = None  # the running search's latest detail
        self._opening = OnDemand[Explorer](workspace, self.refresh_now)
        self.notes = Note()  # on what was assumed, at the foot of the sidebar
        self._edits: dict[str, Any] = {}  # of the common inputs, to take along to the other goal
        self._colourings: list[str] = []
        super().__init__(workspace, area)
        self.inputs.param.watch(self._note_edits, setting_names(TankInputs))

    @property
    def answer(self) -> Any:
        """The result, while it answers the question on the page."""
        return None if self.is_outdated or self.is_adopted else self.current_result

    def on_demand(self, *, waits: bool = False) -> OnDemand[Any]:
        """Make a value that is computed in the background, after which the page is redrawn."""
        return OnDemand(self.workspace, self.refresh_now, waits=waits)

    def build(self) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
        workspace = self.workspace
        controls, views, site_controls = self.build_goal()
        self._sites = SiteControls(self)
        self._tables = TableView(workspace)
        self._goals = fields.buttons(list(_GOALS), self._switch_goal, workspace)
        self._show_own_goal()
        self.site_words = Banner("site", margin=(2, 3), styles={"flex": "1 1 20em"})
        self._pin = fields.button("Pin", self.pin, workspace, **fields.SNUG)
        self._use = fields.button("Adopt this tank", self.use_tank, workspace, **fields.SNUG)
        self._bar_controls = *site_controls, self._pin, self._use
        bar = styled("bar", sizing_mode="stretch_width", margin=(2, 7))
        self.below = [pn.Row(self.site_words, *self._bar_controls, **bar)]
        self.views.map.on_click(junction=self.click_junction)
        solver = fields.fold(
            "Solver", lambda: [fields.row(engine_choice(self.search, workspace))], workspace
        )
        sidebar = [fields.row(self._goals), *controls, *self._sites.folds, solver, self.notes]
        return sidebar, {**views, "Tables": (self._tables,)}

    def refresh_now(self) -> None:
        """Redraw, even during a run, when `refresh` waits for the next progress."""
        if self.runner.is_active and self.views.is_active:
            self.draw()
        else:
            self.refresh()

    def draw(self) -> None:
        self.follow_problem()
        self._sites.draw()
        self.draw_goal()
        if self.view_choice.shows(self._tables):
            tables = self.report_data.tables if self.report_data else ()
            self._tables.show(tables, self.workspace.units)

    def draw_progress(self, progress: Progress) -> None:
        self.live = progress.detail
        self.draw()

    def introduction(self) -> tuple[str, ...]:
        if self.explorer is None:
            return self.aim, "Simulating the network without a tank…"
        return self.describe_today(self.explorer)

    def announce(self) -> None:
        if self._opening.error:
            self.banner.say("No tank can be placed yet", self._opening.error, tone="caution")
        else:
            super().announce()

    def adoptable(self) -> tuple[Network, str] | None:
        tanks = self.result.tanks if self.report_data else ()
        return (self.result.network, "the tanks" if tanks[1:] else "the tank") if tanks else None

    def follow_problem(self) -> None:
        """Keep `explorer` to the problem on the page. It is None while one is being made."""
        explorer = self._opening.get(*self.explorer_call())
        if explorer is self.explorer:
            return
        self.explorer = explorer
        self.notes.say()
        self.forget_sites()
        if explorer and not self.workspace.time_s:  # a steady network has had no day until now
            before = explorer.before
            self.workspace.time_s = int(before.times_s[before.peak_step])

    def show_buttons(self, *, has_site: bool, is_pinned: bool, can_use: bool) -> None:
        """Set the controls beside the chosen site's words."""
        for control in self._bar_controls:
            control.visible = has_site
        self._pin.label = "Unpin" if is_pinned else "Pin"
        label = "Choose this tank" if self.answer else "Adopt this tank"
        self._use.param.update(label=label, disabled=not can_use or self.runner.is_active)

    def show_days(
        self, tank: ShownTank | None, other: ShownTank | None = None, limits: Limits | None = None
    ) -> None:
        """Compare the network with a tank and with the `other`, or else without any."""
        before = self.explorer.before if self.explorer else self.workspace.network_state.simulation
        titles = other.label if other else "No tank", tank.label if tank else "With a tank"
        self.views.show(
            other.day.simulation if other else before,
            tank.day.simulation if tank else None,
            titles=titles,
            limits=limits,
        )

    def colour_sites(self, colourings: Mapping[str, Callable[[], Colouring]]) -> None:
        """Offer these colourings of the map in place of the last, and switch to a new first one."""
        for name in set(self._colourings).difference(colourings):
            self.views.withdraw_colouring(name)
        for name, colouring in colourings.items():
            self.views.offer_colouring(name, colouring)
        if colourings and list(colourings) != self._colourings:
            self.views.state.colour_by = next(iter(colourings))
        self._colourings = list(colourings)

    def _note_edits(self, *events: Any) -> None:
        if self._is_loading:
            self._edits.clear()
        else:
            self._edits |= {event.name: event.new for event in events}

    def _switch_goal(self, label: str) -> None:
        self._show_own_goal()  # for when this goal is next seen
        edits, self._edits = self._edits, {}
        self.workspace.show_page(_GOALS[label], edits)

    def _show_own_goal(self) -> None:
        self._goals.value = next(label for label, key in _GOALS.items() if key == self.key)
