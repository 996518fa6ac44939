"""EPANET projects set up for an evaluator's scenarios. One thread at a time may use a worker."""

import ctypes
from collections.abc import Iterator, Sequence

import numpy as np

from wdsopt.hydraulics.controls import rules, simple_controls
from wdsopt.hydraulics.epanet_empty_tanks import NO_LOSS, OUTLET, tank_outlets
from wdsopt.hydraulics.epanet_measuring import describe_model
from wdsopt.hydraulics.epanet_steps import DEMAND, Setup, run_job
from wdsopt.hydraulics.jobs import Family, Job, Task, tabulate_scenarios
from wdsopt.hydraulics.library import AnalysisOption, LinkValue, NodeValue, TimeValue, newer_library
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.scenarios import PipeChoices, Scenario, Solver
from wdsopt.network.connectivity import opens_by_itself
from wdsopt.network.model import LinkKind, Network
from wdsopt.units import Quantity

_TIGHT_ACCURACY = 1e-6  # optima sit millimetres from a limit; EPANET's usual 1e-3 blurs that
_TIGHT_TRIALS = 200
_PRESSURE_EXPONENT = 0.5  # Wagner et al. (1988), and EPANET's default
_PRESSURE_DRIVEN, _UNCONDITIONAL = 1, 0  # EN_PDA, EN_UNCONDITIONAL
_CLOSE = 2, -1e10  # a rule's action: EN_R_IS_CLOSED, and no setting


def disabled_links(network: Network, scenario: Scenario) -> tuple[int, ...]:
    """The scenario's closed links that a control, rule, check valve or pattern could reopen."""
    closed = scenario.closed_links
    return tuple(closed[opens_by_itself(network)[closed]].tolist())


class EpanetWorker:
    """Runs jobs on one EPANET project."""

    def __init__(self, task: Task, scenarios: Sequence[Scenario | None], family: Family) -> None:
        """`scenarios` has None for those of other families."""
        self._network = network = task.network
        self._throttled = np.zeros(0, np.int64)
        engine = newer_library() if family.solver is Solver.NEWER else None
        self._project = project = Project.of(network, engine)
        if family.solver is Solver.TIGHT:
            trials = max(project.get_float("EN_getoption", AnalysisOption.TRIALS), _TIGHT_TRIALS)
            project.call("EN_setoption", AnalysisOption.TRIALS, float(trials))
            project.call("EN_setoption", AnalysisOption.ACCURACY, _TIGHT_ACCURACY)
        if family.solver is not Solver.AS_SAVED:
            further = max(project.get_float("EN_getoption", AnalysisOption.UNBALANCED), 0.0)
            project.call("EN_setoption", AnalysisOption.UNBALANCED, further)
        end_s = max(scenario.end_s for scenario in scenarios if scenario)
        if end_s > network.times.duration_s:
            project.call("EN_settimeparam", TimeValue.DURATION, end_s)
        self._model = describe_model(project, network, task.layout, task.scored)
        if family.required_pressure_m:
            required = family.required_pressure_m / self._model.pressure_unit
            project.call("EN_setdemandmodel", _PRESSURE_DRIVEN, 0.0, required, _PRESSURE_EXPONENT)
        self._disable(family.disabled)
        self._setup = self._tabulate(task.choices, scenarios)
        if family.is_event:
            self._setup = self._setup._replace(outlets=tank_outlets(network))
            self._reset_losses(self._setup.outlets["link"])  # so that a throttle leaves no trace
        project.open_solver()

    def prepare(self, job: Job) -> None:
        """Undo earlier jobs' throttles and place any added tank. A job with a tank has one run."""
        if job.throttled is not self._throttled:
            self._reset_losses(self._throttled)
            self._throttled = job.throttled
        if len(job.tanks):
            self._place_tank(job.tanks[job.variant[0]])

    def run(self, job: Job) -> bool:
        """Work on a job for about 50 ms, and return whether it is finished."""
        return run_job(self._project.toolkit, self._model, self._setup, job)

    def close(self) -> None:
        self._project.close()

    def _reset_losses(self, links: np.ndarray) -> None:
        for link in links.tolist():
            own = max(self._network.links.minor_loss[link], NO_LOSS)
            self._project.set_link(link, LinkValue.MINOR_LOSS, own)

    def _disable(self, links: tuple[int, ...]) -> None:
        project, kinds = self._project, self._network.links.kind
        for number, control in reversed(list(enumerate(simple_controls(project), 1))):
            if control.link in links:
                project.call("EN_deletecontrol", number)
        for number, rule in enumerate(rules(project) if links else (), 1):
            for setter, actions in (
                ("EN_setthenaction", rule.thens),
                ("EN_setelseaction", rule.elses),
            ):
                for place, (link, *_) in enumerate(actions, 1):
                    if link in links:
                        project.call(setter, number, place, link + 1, *_CLOSE)
        for link in links:
            if kinds[link] == LinkKind.CHECK_VALVE_PIPE:
                index = ctypes.byref(ctypes.c_int(link + 1))
                project.call("EN_setlinktype", index, LinkKind.PIPE, _UNCONDITIONAL)
            if kinds[link] == LinkKind.PUMP:
                project.set_link(link, LinkValue.PATTERN, 0)

    def _place_tank(self, added: np.void) -> None:
        """Move and resize the spare tank, leaving nothing of the last one, not even rounding."""
        project, metre = self._project, self._model.metre
        tank, riser, junction, step_s, *sizes_m, bore_m = added.item()
        floor, level, height, diameter, length = (size_m / metre for size_m in sizes_m)
        if project.get("EN_getlinknodes", riser + 1, kinds=(ctypes.c_int,) * 2)[0] != junction + 1:
            project.close_solver()
            project.call("EN_setlinknodes", riser + 1, junction + 1, tank + 1)
            project.open_solver()
        # This call takes the elevation as feet in any file, so the elevation is set separately.
        project.call("EN_settankdata", tank + 1, 0.0, level, 0.0, height, diameter, 0.0, b"")
        project.set_node(tank, NodeValue.ELEVATION, floor)
        bore = bore_m / self._network.units[Quantity.DIAMETER].si
        project.set_link(riser, LinkValue.DIAMETER, bore)
        project.set_link(riser, LinkValue.LENGTH, length)
        project.call("EN_settimeparam", TimeValue.HYDRAULIC_STEP, step_s)
        self._model = self._model._replace(step_s=step_s)
        record = self._model.tanks[self._model.tanks["node"].searchsorted(tank)]
        record["floor"], record["max_level"], record["empty_m"] = floor, height, sizes_m[0]
        least = project.get_float("EN_getnodevalue", tank + 1, NodeValue.MIN_VOLUME)
        record["least_m3"] = least * metre**3

    def _tabulate(self, choices: PipeChoices, scenarios: Sequence[Scenario | None]) -> Setup:
        network = self._network
        self._extra_categories: dict[int, int] = {}
        rows, closed, demands = tabulate_scenarios(network, scenarios, self._demand_changes)
        for node, category, _, usual in demands:  # so that undoing a change alters no last digit
            self._project.call("EN_setbasedemand", node + 1, category, usual)
        return Setup(
            pipes=choices.links.astype(np.int64),
            decision=choices.decision.astype(np.int64),
            diameter=choices.diameter_m / network.units[Quantity.DIAMETER].si,
            roughness=choices.roughness / network.roughness_unit,
            is_optional=(choices.diameter_m == 0).any(axis=1),
            scenarios=rows,
            closed=closed,
            demands=np.array(demands, DEMAND),
            applied_option=np.full(len(choices.links), -1),
            applied_scenario=np.zeros(1, np.int64),
            outlets=np.zeros(0, OUTLET),
            commands=np.zeros(len(self._model.switching)),
        )

    def _demand_changes(
        self, scenario: Scenario, multiplier: float
    ) -> Iterator[tuple[int, int, float, float]]:
        """Each demand category that changes, with its base demand then and otherwise."""
        project = self._project
        for node in scenario.dry_junctions.tolist():
            for category in range(1, project.get_int("EN_getnumdemands", node + 1) + 1):
                if usual := project.get_float("EN_getbasedemand", node + 1, category):
                    yield node, category, 0.0, usual
        for node, flow_m3s in scenario.extra_demand_m3s.items():
            if node not in self._extra_categories:
                if not self._extra_categories:  # of its own, or 2.3 would apply the default
                    project.call("EN_addpattern", b"~constant~")
                project.call("EN_adddemand", node + 1, 0.0, b"~constant~", b"")
                self._extra_categories[node] = project.get_int("EN_getnumdemands", node + 1)
            base = flow_m3s / self._model.flow_unit / multiplier
            yield node, self._extra_categories[node], base, 0.0
