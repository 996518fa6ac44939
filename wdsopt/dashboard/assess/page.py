"""The assessment page."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import param

from wdsopt.assessment.deficiencies import Concern, Deficiency
from wdsopt.assessment.problem import AssessmentProblem
from wdsopt.assessment.study import assess_network
from wdsopt.dashboard.assess.cures import cure_prices
from wdsopt.dashboard.assess.findings_card import FindingsCard
from wdsopt.dashboard.declared import arguments_for, with_options
from wdsopt.dashboard.need_inputs import SHARED_OPTIONS
from wdsopt.dashboard.runner import Job
from wdsopt.dashboard.sizing.inputs import reinforcement_inputs
from wdsopt.dashboard.study_page import StudyPage
from wdsopt.dashboard.table_view import TableView
from wdsopt.dashboard.text import Note, Tone
from wdsopt.exports.report_data import ReportData
from wdsopt.network.model import Network
from wdsopt.plots.assessment import COLOURINGS
from wdsopt.plots.network_map import Marker
from wdsopt.plots.scales import WARNING
from wdsopt.search.progress import Progress
from wdsopt.search.settings import settings_of
from wdsopt.units import Quantity

_VIEWS = dict(zip(("Pressure", "Fire flow", "Water age", "Zones"), COLOURINGS, strict=True))
_SHORT_IN_EVENT = Marker("Short in an outage or loading case", "diamond", WARNING)
_MAX_AUTO_START_SIZE = 4_000_000  # hydrants × links; up to this it takes only seconds


@with_options(AssessmentProblem, without=SHARED_OPTIONS)
class AssessInputs(param.Parameterized):
    """The price of energy."""


class AssessPage(StudyPage):
    """Finds today's deficiencies, and passes them to the sizing or storage page."""

    key, title, example = "assess", "Assess", "ky4"
    Inputs = AssessInputs
    fixed_needs: ClassVar[Mapping[str, Any]] = {"every_hydrant": True}

    def build(self) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
        workspace = self.workspace
        self._card = FindingsCard(
            workspace, self._show_on_map, self._cure_by_pipes, self._cure_by_tank
        )
        self._equipment = TableView(
            workspace, "Pumping and the tanks' turnover will be listed here."
        )
        self._coloured = "", False
        self._hydrants_note = Note()
        controls = [self._hydrants_note, *self.form.rows("price_per_kwh")]
        workspace.param.watch(lambda _: self.refresh(), "result_kept")
        beside_the_map = self.views.map_view, self._card, self._equipment
        return controls, {**dict.fromkeys(_VIEWS, beside_the_map), "Tables": (self.tables,)}

    def start_if_quick(self) -> None:
        """Start the assessment without a click, if the network is small enough."""
        network = self.workspace.network
        if 0 < network.has_demand.sum() * len(network.links) <= _MAX_AUTO_START_SIZE:
            self.start()

    def introduction(self) -> tuple[str, ...]:
        if self.workspace.network.is_unsized:
            return "This network is unsized, so there is nothing to assess", "Size its pipes first."
        return (
            "Find what is wrong with the network today",
            "Press Run to test its pressures, every hydrant, its pumping and its water's age.",
        )

    def job(self) -> Job:
        network = self.workspace.network
        arguments = arguments_for(AssessmentProblem, settings_of(self.inputs))
        if not network.pumps:
            arguments["price_per_kwh"] = None
        problem = AssessmentProblem(network, **arguments, **self.needs.arguments())
        return partial(assess_network, problem)

    def draw(self) -> None:
        result, views, units = self.current_result, self.views, self.workspace.units
        for name, colouring in COLOURINGS.items():
            if result:
                views.offer_colouring(name, partial(colouring, result, units))
            else:
                views.withdraw_colouring(name)
        if self._coloured != (self.view_choice.view, bool(result)):
            self._coloured = self.view_choice.view, bool(result)
            if result and self.view_choice.view in _VIEWS:
                views.state.colour_by = _VIEWS[self.view_choice.view]
        views.show(
            self.workspace.network_state.simulation,
            titles=("Today", "After"),
            limits=self.needs.limits,
        )
        nothing = "Nothing was found wrong." if result else "Press Run to list what is wrong."
        findings = result.deficiencies(units) if result else ()
        self._card.show(findings, nothing)
        # The colours are those of an ordinary day, on which these junctions may be fine.
        short = [node for one in findings if one.concern is Concern.EVENT for node in one.nodes]
        views.map.mark(_SHORT_IN_EVENT, nodes=short if self.view_choice.view == "Pressure" else ())
        has_fire_flow = self.workspace.need_inputs.every_hydrant
        self._card.show_prices(cure_prices(self.workspace), has_fire_flow=has_fire_flow)
        flow = units[Quantity.FLOW].format(self.workspace.need_inputs.flow_m3s)
        self._hydrants_note.say(f"Hydrants are tested at {flow}. Change that under More needs.")
        tables = self.report_data.tables if self.report_data and result else ()
        equipment = [one for one in tables if one.name in ("pumps", "tanks")]
        self._equipment.show(equipment, units, "There are no pumps or tanks." if tables else "")
        self.draw_tables()

    def draw_progress(self, progress: Progress) -> None:
        if (
            not self.views.state.runs
            or self.views.state.runs[0][1] is not self.workspace.network_state.simulation
        ):
            self.draw()

    def announce_progress(self, progress: Progress) -> None:
        self.banner.say(f"{progress.status or 'Starting'}…")

    def findings(self, report_data: ReportData) -> tuple[str, ...]:
        return (self.result.describe_pumping(),)

    def tone(self) -> Tone:
        return "good" if self.result.feasible else "caution"

    def adoptable(self) -> tuple[Network, str] | None:
        return None

    def _show_on_map(self, finding: Deficiency) -> None:
        self.view_choice.select("Fire flow" if finding.concern is Concern.FIRE_FLOW else "Pressure")

    def _cure_by_pipes(self, finding: Deficiency) -> None:
        inputs = {**reinforcement_inputs(self.workspace.network), "no_worse": False, "goal": "cost"}
        self._cure(finding, "sizing", inputs)

    def _cure_by_tank(self, finding: Deficiency) -> None:
        self._cure(finding, "storage", {})

    def _cure(self, finding: Deficiency, page: str, inputs: Mapping[str, Any]) -> None:
        workspace = self.workspace
        if finding.concern is Concern.FIRE_FLOW and not workspace.need_inputs.every_hydrant:
            workspace.tell("The needs now include the fire flow at every hydrant, on every page.")
            workspace.need_inputs.every_hydrant = True
        workspace.show_page(page, inputs)
