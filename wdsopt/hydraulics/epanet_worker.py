"""EPANET projects set up for an evaluator's scenarios. One thread at a time may use a worker."""

import ctypes
from collections.abc import Iterator, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from wdsopt.hydraulics.controls import simple_controls
from wdsopt.hydraulics.epanet_measuring import describe_model
from wdsopt.hydraulics.epanet_steps import DEMAND, SCENARIO, Job, Setup, run_job
from wdsopt.hydraulics.library import LinkValue, NodeValue, Option, TimeValue, newer_library
from wdsopt.hydraulics.measures import Layout
from wdsopt.hydraulics.project import Project
from wdsopt.hydraulics.scenarios import AddedTank, PipeChoices, Scenario, Variants
from wdsopt.network.model import LinkKind, Network
from wdsopt.network.units import Quantity

_TIGHT_ACCURACY = 1e-6  # optima sit millimetres from a limit; EPANET's usual 1e-3 blurs that
_TIGHT_TRIALS = 200
_PRESSURE_EXPONENT = 0.5  # Wagner et al. (1988), and EPANET's default
_PRESSURE_DRIVEN, _CONDITIONAL = 1, 1  # EN_PDA, EN_CONDITIONAL
_NO_LOSS = 1e-300  # EPANET refuses to set a minor loss of zero


class Solver(Enum):
    AS_SAVED = "EPANET 2.2, with the file's own options"
    CONTINUING = "the same, but not halting at a step that does not balance"
    TIGHT = "the same, converged to 1e-6"
    NEWER = "EPANET 2.3, at the file's own accuracy"


class Family(NamedTuple):
    """What cannot be undone in a project, so that scenarios which differ in it need their own."""

    solver: Solver
    required_pressure_m: float | None
    disabled: tuple[int, ...]  # closed links that could reopen by themselves


def disabled_links(network: Network, scenario: Scenario) -> tuple[int, ...]:
    links, closed = network.links, scenario.closed_links
    reopens = links.is_controlled | (links.kind == LinkKind.CHECK_VALVE_PIPE)
    reopens[[pump.link for pump in network.pumps if pump.speed_pattern]] = True
    return tuple(closed[reopens[closed]].tolist())


class Worker:
    def __init__(
        self,
        network: Network,
        layout: Layout,
        choices: PipeChoices,
        scenarios: Sequence[Scenario | None],
        family: Family,
    ) -> None:
        """`scenarios` has None for those of other families."""
        self._network, self._tank = network, None
        self._throttled = np.zeros(0, np.int64)
        engine = newer_library() if family.solver is Solver.NEWER else None
        self._project = project = Project.of(network, engine)
        if family.solver is Solver.TIGHT:
            trials = max(project.get_float("EN_getoption", Option.TRIALS), _TIGHT_TRIALS)
            project.call("EN_setoption", Option.TRIALS, float(trials))
            project.call("EN_setoption", Option.ACCURACY, _TIGHT_ACCURACY)
        if family.solver is not Solver.AS_SAVED:
            further = max(project.get_float("EN_getoption", Option.UNBALANCED), 0.0)
            project.call("EN_setoption", Option.UNBALANCED, further)
        end_s = max(scenario.end_s for scenario in scenarios if scenario)
        if end_s > network.times.duration_s:
            project.call("EN_settimeparam", TimeValue.DURATION, end_s)
        self._model = describe_model(project, network, layout)
        if family.required_pressure_m:
            required = family.required_pressure_m / self._model.pressure_unit
            project.call("EN_setdemandmodel", _PRESSURE_DRIVEN, 0.0, required, _PRESSURE_EXPONENT)
        self._disable(family.disabled)
        self._setup = self._tabulate(choices, scenarios)
        project.open_solver()

    def prepare(self, variants: Variants) -> None:
        """Apply what all the rows share, and undo what is left of earlier variants."""
        if variants.throttled is not self._throttled:
            for link in self._throttled.tolist():
                own = max(self._network.links.minor_loss[link], _NO_LOSS)
                self._project.set_link(link, LinkValue.MINOR_LOSS, own)
            self._throttled = variants.throttled
        if variants.tank:
            self._fit(variants.tank)

    def run(self, job: Job) -> bool:
        return run_job(self._project.toolkit, self._model, self._setup, job)

    def close(self) -> None:
        self._project.close()

    def _disable(self, links: tuple[int, ...]) -> None:
        project, kinds = self._project, self._network.links.kind
        for number, control in reversed(list(enumerate(simple_controls(project), 1))):
            if control.link in links:
                project.call("EN_deletecontrol", number)
        for link in links:
            if kinds[link] == LinkKind.CHECK_VALVE_PIPE:
                index = ctypes.byref(ctypes.c_int(link + 1))
                project.call("EN_setlinktype", index, LinkKind.PIPE, _CONDITIONAL)
            if kinds[link] == LinkKind.PUMP:
                project.set_link(link, LinkValue.PATTERN, 0)

    def _fit(self, added: AddedTank) -> None:
        """Nothing of the last tank remains, not even rounding."""
        project, metre = self._project, self._model.metre
        if project.get("EN_getlinknodes", added.riser + 1, kinds=(ctypes.c_int,) * 2)[0] != (
            added.junction + 1
        ):
            project.close_solver()
            project.call("EN_setlinknodes", added.riser + 1, added.junction + 1, added.tank + 1)
            project.open_solver()
        sizes = (size_m / metre for size_m in (added.level_m, 0, added.height_m, added.diameter_m))
        # This call takes its elevation as feet in any file, so that is set apart.
        project.call("EN_settankdata", added.tank + 1, 0.0, *sizes, 0.0, b"")
        project.set_node(added.tank, NodeValue.ELEVATION, added.floor_m / metre)
        bore = added.riser_diameter_m / self._network.units[Quantity.DIAMETER].si
        project.set_link(added.riser, LinkValue.DIAMETER, bore)
        project.set_link(added.riser, LinkValue.LENGTH, added.riser_length_m / metre)
        project.call("EN_settimeparam", TimeValue.HYDRAULIC_STEP, added.step_s)

    def _tabulate(self, choices: PipeChoices, scenarios: Sequence[Scenario | None]) -> Setup:
        network, rows = self._network, np.zeros(len(scenarios), SCENARIO)
        closed: list[int] = []
        demands: list[tuple[int, int, float, float]] = []
        self._extra_categories: dict[int, int] = {}
        for number, scenario in enumerate(scenarios):
            if scenario is None:
                continue
            multiplier = network.options.demand_multiplier * scenario.demand_factor
            first_closed, first_demand = len(closed), len(demands)
            closed += scenario.closed_links.tolist()
            demands += self._demand_changes(scenario, multiplier)
            rows[number] = (
                *(scenario.start_s, scenario.end_s, scenario.includes_end, scenario.state_at_s),
                *(scenario.most_steps, scenario.most_unbalanced_steps),
                *(first_closed, len(closed), first_demand, len(demands), multiplier),
                (scenario.required_pressure_m or 0.0) / network.options.specific_gravity,
            )
        for node, category, _, usual in demands:  # so that undoing a change alters no last digit
            self._project.call("EN_setbasedemand", node + 1, category, usual)
        return Setup(
            pipes=choices.links.astype(np.int64),
            decision=choices.decision.astype(np.int64),
            diameter=choices.diameter_m / network.units[Quantity.DIAMETER].si,
            roughness=choices.roughness / network.roughness_unit,
            is_optional=(choices.diameter_m == 0).any(axis=1),
            scenarios=rows,
            closed=np.array(closed, np.int64),
            demands=np.array(demands, DEMAND),
            applied_option=np.full(len(choices.links), -1),
            applied_scenario=np.zeros(1, np.int64),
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
