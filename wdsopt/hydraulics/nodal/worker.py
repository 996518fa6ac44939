"""The nodal solver set up for an evaluator's scenarios. One thread at a time may use a worker."""

import threading
from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from wdsopt.hydraulics.jobs import Family, Job, Task, tabulate_scenarios
from wdsopt.hydraulics.lanes import WIDTH, lane_array
from wdsopt.hydraulics.measures import Measure
from wdsopt.hydraulics.nodal import tables
from wdsopt.hydraulics.nodal.loop import run_job
from wdsopt.hydraulics.nodal.reader import Reader
from wdsopt.hydraulics.nodal.tables import GUESS, MINOR, PIPE_FIELDS, Inputs, WorkArrays
from wdsopt.hydraulics.pipe_laws import (
    AREA,
    CLOSED_SLOPE,
    FIELDS,
    RESISTANCE,
    minor_loss_factor,
    pipe_fields,
)
from wdsopt.hydraulics.scenarios import Scenario
from wdsopt.network.model import Network

# The first iteration takes each loss as a straight line through its value at these.
_USUAL_MS, _USUAL_FRICTION, _USUAL_PRESSURE_M = 0.3, 0.025, 40.0

_readers: WeakKeyDictionary[Network, Reader] = WeakKeyDictionary()
_reading = threading.Lock()


class NodalWorker:
    """Runs jobs on the nodal solver, with its own work arrays."""

    def __init__(self, task: Task, scenarios: Sequence[Scenario | None], family: Family) -> None:
        """`scenarios` has None for those of other families."""
        self._network = network = task.network
        with _reading:
            self._reader = _readers[network] = _readers.get(network) or Reader(network)
        model = self._reader.model
        constants = model.constants._replace(
            wants_means=Measure.MEAN_HEAD not in task.unwanted,
            wants_supply=Measure.LOWEST_SUPPLIED_HEAD not in task.unwanted,
        )
        if family.required_pressure_m:
            span_m = family.required_pressure_m / network.options.specific_gravity
            constants = constants._replace(lowest_m=0.0, span_m=span_m, share_exponent=2.0)
        self._usual = model._replace(constants=constants, scored=model.row_of[task.scored])
        self._model, self._inputs = self._usual, self._tabulate(task, scenarios)
        self._work = self._allocate()

    def prepare(self, job: Job) -> None:
        """Reset the lanes, and adapt the model to the job's throttles and added tank."""
        model, lanes = self._usual, self._work.lanes
        lanes["phase"] = tables.Phase.IDLE  # the last job may have been interrupted
        if len(job.throttled):
            model = model._replace(constants=model.constants._replace(has_minor=True))
        if len(added := job.tanks):
            riser, foot = added["riser"][0], len(self._work.head) - 1
            model = model._replace(ends=model.ends.copy(), switches=model.switches.copy())
            ends = model.ends[model.slot_of[riser]]
            ends["start"], ends["at_start"] = foot, ends["at_end"]
            model.switches["start"][model.switch_of[riser]] = foot
            sizes = added["riser_length_m"], added["riser_bore_m"]
            risers = self._fields(added["riser"], *sizes, self._network.links.roughness[riser])
            self._inputs = self._inputs._replace(risers=risers)
        self._model = model

    def run(self, job: Job) -> bool:
        """Work on a job for about 50 ms, and return whether it is finished."""
        reader = self._reader
        return run_job(self._model, reader.logic, reader.pattern, self._inputs, job, self._work)

    def close(self) -> None:
        """Do nothing: it has no resources to release."""

    def _fields(
        self, links: np.ndarray, length_m: np.ndarray, diameter_m: np.ndarray, roughness: np.ndarray
    ) -> np.ndarray:
        constants, fields = self._usual.constants, np.zeros((*diameter_m.shape, PIPE_FIELDS))
        fields[..., :FIELDS] = pipe_fields(self._network, length_m, diameter_m, roughness)
        area = fields[..., AREA] = np.where(diameter_m > 0, fields[..., AREA], np.inf)
        fields[..., MINOR] = minor_loss_factor(self._network.links.minor_loss[links]) / area**2
        flow_m3s = _USUAL_MS * np.minimum(area, 1e3)
        slope = fields[..., RESISTANCE] * flow_m3s ** (constants.flow_exponent - 1)
        slope = (
            slope * (_USUAL_FRICTION if constants.is_darcy else 1) + fields[..., MINOR] * flow_m3s
        )
        fields[..., GUESS] = 1 / np.maximum(slope, tables.LEAST_GRADIENT)
        _close(fields, diameter_m == 0)
        return fields

    def _tabulate(self, task: Task, scenarios: Sequence[Scenario | None]) -> Inputs:
        model, links, choices = self._usual, self._network.links, task.choices
        slots, constants = len(model.ends), model.constants
        all_links, is_pipe = np.arange(len(links)), links.is_pipe
        sizes = (
            np.where(is_pipe, links.length_m, 1),
            links.diameter_m,
            np.where(is_pipe, links.roughness, 1),
        )
        own = self._fields(all_links, *sizes)
        own[~is_pipe, RESISTANCE] = 1.0
        stays_closed = ~links.is_open & (model.switch_of < 0)
        _close(own, stays_closed)
        fields, emitters = (
            np.zeros((slots, PIPE_FIELDS)),
            slice(constants.pipes, constants.emitters_end),
        )
        fields[model.slot_of] = own
        resistance = fields[emitters, RESISTANCE] = self._reader.emitter_resistance
        usual_m3s = (_USUAL_PRESSURE_M / resistance) ** (1 / constants.emitter_exponent)
        fields[emitters, GUESS] = usual_m3s / _USUAL_PRESSURE_M

        chosen, at = choices.links[:, None], model.slot_of[choices.links]
        options = self._fields(
            chosen, links.length_m[chosen], choices.diameter_m, choices.roughness
        )
        first_option, decision = np.zeros(slots, np.int64), np.full(slots, -1)
        first_option[at], decision[at] = (
            slots + options.shape[1] * np.arange(len(at)),
            choices.decision,
        )
        is_optional = np.zeros(slots, bool)
        is_optional[at] = (choices.diameter_m == 0).any(axis=1)
        _close(options, stays_closed[choices.links] & ~is_optional[at])
        rows, closed, changes = tabulate_scenarios(self._network, scenarios, self._demand_changes)
        return Inputs(
            fields=np.vstack([fields, options.reshape(-1, PIPE_FIELDS)]),
            first_option=first_option,
            decision=decision,
            is_optional=is_optional,
            risers=np.zeros((0, PIPE_FIELDS)),
            scenarios=rows,
            closed=closed,
            demand_changes=np.array(changes, tables.DEMAND_CHANGE),
        )

    def _demand_changes(self, scenario: Scenario, _: float) -> Iterator[tuple[int, bool, float]]:
        row_of = self._usual.row_of
        yield from ((row, True, 0.0) for row in row_of[scenario.dry_junctions].tolist())
        yield from ((row_of[node], False, flow) for node, flow in scenario.extra_demand_m3s.items())

    def _allocate(self) -> WorkArrays:
        model = self._usual
        slots, rows, junctions = len(model.ends), len(model.ground_m), model.constants.junctions
        by_pressure = junctions * bool(model.constants.span_m)
        work = WorkArrays(
            np.zeros(WIDTH, tables.LANE),
            np.zeros((WIDTH, len(model.switches)), tables.SWITCH_STATE),
            np.zeros((WIDTH, len(model.tanks)), tables.TANK),
            *map(lane_array, (len(tables.LaneRow), len(model.pattern_start) - 1, rows, rows)),
            *map(lane_array, (len(self._reader.pattern.row) + 1, junctions, PIPE_FIELDS * slots)),
            *map(lane_array, (*[slots] * 3, *[by_pressure] * 3, model.starts[-1])),
        )
        work.head[:] = model.ground_m[:, None]
        work.conductance[:] = 1.0  # so that idle lanes hold ordinary numbers
        return work


def _close(fields: np.ndarray, which: np.ndarray) -> None:
    fields[which, ..., RESISTANCE], fields[which, ..., GUESS] = -1.0, 1 / CLOSED_SLOPE
