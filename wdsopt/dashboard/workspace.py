"""The state of one browser tab, which all its pages share. It builds no widgets."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import param

from wdsopt.dashboard.background import BackgroundTask, error_message
from wdsopt.dashboard.declared import restore
from wdsopt.dashboard.need_inputs import NEEDS_KEY, NeedInputs, example_needs, needs_of
from wdsopt.dashboard.network_state import NetworkState, make_network_state
from wdsopt.dashboard.runner import Runner, RunState
from wdsopt.examples.registry import example_network
from wdsopt.hydraulics.reading import read_network
from wdsopt.monitoring import reporting
from wdsopt.network.decoding import UserFile
from wdsopt.network.demand_case import DemandCase
from wdsopt.network.model import Network
from wdsopt.options import OptionError
from wdsopt.search.progress import StudyResult
from wdsopt.search.settings import setting_names, settings_of
from wdsopt.units import Units

_MAX_UNDOS = 8
_UNITS_BY_SYSTEM = {"SI": Units("LPS"), "US": Units("GPM")}


class Message(NamedTuple):
    """A notice or error for the top of the page."""

    text: str
    is_error: bool = False


@dataclass(frozen=True, eq=False)
class UserWork:
    """What a project saves and Undo restores. `inputs` and `results` are keyed by page.

    The needs, which all pages share, are among the `inputs`.
    """

    network_state: NetworkState
    inputs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    results: Mapping[str, StudyResult] = field(default_factory=dict)
    upload: UserFile | None = None  # kept so that it can be read in another code page
    notice: str = ""  # what to tell the user on opening it


def example_work(name: str, **needs: Any) -> UserWork:
    """Open an example network with its own limits, which `needs` may override."""
    network_state = make_network_state(example_network(name), name, DemandCase())
    return UserWork(network_state, {NEEDS_KEY: example_needs(name) | needs})


class Workspace(param.Parameterized):
    """One tab's working network, needs, display settings, undo history and background work."""

    network_state = param.Parameter(doc="Changes with the network or its demands.")
    needs = param.Parameter(doc="The `Needs` that `need_inputs` state.")
    result_kept = param.Event(doc="A page has a new result.")
    loaded = param.Event(doc="The work has been replaced, so pages must reload their inputs.")
    uploaded = param.Event(doc="The user's own file has just been opened.")
    unit_system = param.Selector(objects=list(_UNITS_BY_SYSTEM))
    time_s = param.Integer(0, doc="The time that maps show, from the start of the simulation.")
    message = param.Parameter(None)
    activity = param.String("", doc="What is being done to the network; empty when idle.")
    simulated = param.Number(None, doc="The fraction done, while a slow simulation runs.")
    undo_label = param.String("")
    is_dark = param.Boolean(False)
    has_large_text = param.Boolean(False)

    def __init__(self, work: UserWork) -> None:
        super().__init__()
        self.work = work
        self._undo: list[tuple[str, UserWork]] = []
        self._tick_callbacks: list[Callable[[], None]] = []
        self._deferred_calls: list[Callable[[], object]] = []
        self._runners: list[Runner] = []
        #: Asks for a tick at once. The session sets it.
        self.request_tick: Callable[[], object] = lambda: None
        #: Shows the page with this key, and gives it these inputs. The shell sets it.
        self.show_page: Callable[[str, Mapping[str, Any]], object] = lambda *_: None
        self.is_ticking = False
        #: Whether a click on a junction sets a chosen fire there, on any page.
        self.is_picking_fires = False
        self.need_inputs = NeedInputs()
        self.need_inputs.param.watch(self._edit_needs, setting_names(NeedInputs))
        self._loader = self.background_task(on_error=self._fail_to_load)
        self._stop_simulation = threading.Event()  # ends a long simulation that is no longer needed
        self._simulated: float | None = None
        self.every_tick(self._show_simulated)
        self._load(work)

    @property
    def network(self) -> Network:
        return self.network_state.network

    @property
    def units(self) -> Units:
        """The display units: the file's own, where they are of the chosen system."""
        own, chosen = self.network.units, _UNITS_BY_SYSTEM[self.unit_system]
        return own if own.is_us == chosen.is_us else chosen

    @property
    def is_running(self) -> bool:
        return any(runner.state is RunState.RUNNING for runner in self._runners)

    def open(self, what: str, make: Callable[[], UserWork], *, can_undo: bool = True) -> None:
        """Replace all the work by what `make` returns. If it fails, nothing changes."""

        def opened(work: UserWork) -> None:
            if can_undo:
                self._push_undo(f"opening {what}")
            self._load(replace(work, notice=""))
            if work.notice:
                self.tell(work.notice)
            if work.upload and not work.inputs:
                self.uploaded = True

        self._request(f"Opening {what}", make, opened)

    def open_example(self, name: str, **needs: Any) -> None:
        self.open(name, partial(example_work, name, **needs))

    def open_upload(self, file: UserFile, encoding: str | None = None) -> None:
        def read() -> UserWork:
            network = read_network(file, encoding=encoding)
            return UserWork(make_network_state(network, None, DemandCase(), stop=stop), upload=file)

        stop = threading.Event()
        self.open(file.name, read)
        self._stop_simulation = stop

    def set_demand(self, demand: DemandCase) -> None:
        """Simulate under these demands in the background, and then make them current."""
        network_state = self.network_state
        if self.activity.startswith(("Opening", "Adopting")):
            return  # it would cancel that, and apply to the network that is being replaced
        stop = threading.Event()
        make = partial(
            make_network_state,
            network_state.base,
            network_state.example,
            demand,
            network_state.ground,
            stop,
        )
        self._request("Simulating", make, self._show)
        self._stop_simulation = stop

    def adopt(self, network: Network, what: str) -> None:
        """Make a result the working network. It carries the demands that it was designed for."""

        def adopted(network_state: NetworkState) -> None:
            self._push_undo(f"adopting {what}")
            self._show(network_state)
            self.tell(f"Adopted {what}: every page now works on it. Undo is beside Upload.")

        stop = threading.Event()
        base = replace(network, demand_case=DemandCase())  # later plans and reports start from it
        make = partial(
            make_network_state, base, self.network_state.example, DemandCase(), stop=stop
        )
        self._request("Adopting", make, adopted)
        self._stop_simulation = stop

    def stop_simulating(self) -> None:
        """Stop a slow simulation early, keeping the steps that are solved so far."""
        self._stop_simulation.set()

    def undo(self) -> None:
        if self._undo:
            self._cancel_loading()
            self._load(self._undo.pop()[1])
            self.undo_label = self._undo[-1][0] if self._undo else ""

    def keep_inputs(self, page: str, inputs: Mapping[str, Any]) -> None:
        """Record a page's inputs in `work`."""
        self.work = replace(self.work, inputs={**self.work.inputs, page: inputs})

    def keep_result(self, page: str, result: StudyResult) -> None:
        """Record a page's result in `work`."""
        self.work = replace(self.work, results={**self.work.results, page: result})
        self.result_kept = True

    def tell(self, text: str) -> None:
        """Show a notice at the top of the page."""
        self.message = Message(text)

    def tell_error(self, text: str) -> None:
        self.message = Message(text, is_error=True)

    @contextmanager
    def reporting_errors(self) -> Iterator[None]:
        """Show a failure in the block as a message, and carry on."""
        try:
            yield
        except OptionError as error:
            self.tell_error(error.worded(error.option.label, self.units))
        except Exception as error:
            self.tell_error(error_message(error))

    def background_task(
        self, idle_ratio: float = 0.0, on_error: Callable[[str], None] | None = None
    ) -> BackgroundTask:
        """Make a task that this workspace ticks. By default its errors become messages."""
        background_task = BackgroundTask(on_error or self.tell_error, idle_ratio)
        self.every_tick(background_task.tick)
        return background_task

    def runner(self, on_result: Callable[[Any], None], on_error: Callable[[str], None]) -> Runner:
        """Make a runner that this workspace ticks, and stops on closing."""
        runner = Runner(on_result, on_error)
        self._runners.append(runner)
        self.every_tick(runner.tick)
        return runner

    def every_tick(self, callback: Callable[[], None]) -> None:
        self._tick_callbacks.append(callback)

    def deferred(self, handler: Callable[..., object]) -> Callable[..., None]:
        """Wrap a browser event's handler to run in a tick, where a failure becomes a message.

        Only a tick is sure to hold the document's lock, and to send its changes in order.
        """

        def defer(*arguments: object) -> None:
            self._deferred_calls.append(partial(handler, *arguments))
            self.request_tick()

        return defer

    def tick(self) -> None:
        """Handle the user's events, and bring the page up to date with its background threads."""
        calls, self._deferred_calls, self.is_ticking = self._deferred_calls, [], True
        for callback in (*calls, *self._tick_callbacks):
            with self.reporting_errors():
                callback()
        self.is_ticking = False

    def close(self) -> None:
        """End this tab's runs. Any thread may call it."""
        self._stop_simulation.set()
        for runner in self._runners:
            runner.release()

    def _request(self, activity: str, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        def done(value: Any) -> None:
            self.activity = ""
            then(value)

        def record_progress(share: float) -> None:
            self._simulated = round(share, 2)

        def work_with_progress() -> Any:
            with reporting(record_progress, threading.Event()):
                return work()

        self._cancel_loading()
        self._simulated = None
        self.param.update(activity=activity, message=None, simulated=None)
        self._loader.request(work_with_progress, done)

    def _show_simulated(self) -> None:
        self.simulated = self._simulated if self.activity else None

    def _cancel_loading(self) -> None:
        self._loader.cancel()
        self._stop_simulation.set()

    def _fail_to_load(self, text: str) -> None:
        self.activity = ""
        self.tell_error(text)

    def _push_undo(self, action: str) -> None:
        self._undo = [*self._undo[1 - _MAX_UNDOS :], (action, self.work)]
        self.undo_label = action

    def _load(self, work: UserWork) -> None:
        self.work = work
        system = "US" if work.network_state.network.units.is_us else "SI"
        with param.parameterized.batch_call_watchers(self):
            self._show(work.network_state)
            self.param.update(unit_system=system, message=None, activity="", loaded=True)
            restore(self.need_inputs, work.inputs.get(NEEDS_KEY, {}))
            self._build_needs()

    def _build_needs(self) -> None:
        values = settings_of(self.need_inputs)
        self.keep_inputs(NEEDS_KEY, values)
        self.needs = needs_of(values, self.network.units)

    def _edit_needs(self, *_: object) -> None:
        self._build_needs()
        with self.reporting_errors():  # the edit stands, since the next one may mend it
            self.needs.require_fit(self.network)

    def _show(self, network_state: NetworkState) -> None:
        self.work = replace(self.work, network_state=network_state)
        run, earlier = network_state.simulation, self.network_state
        keeps_time = (
            earlier and earlier.base is network_state.base and 0 < self.time_s <= run.times_s[-1]
        )
        time_s = self.time_s if keeps_time else int(run.times_s[run.peak_step])
        self.param.update(network_state=network_state, time_s=time_s)
