"""A value that the page asks for at each redraw, and that is computed in the background."""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

from wdsopt.dashboard.workspace import Workspace

Value = TypeVar("Value")


class OnDemand(Generic[Value]):
    """The result of the call that was last asked for. `changed` is called when that call ends."""

    def __init__(
        self, workspace: Workspace, changed: Callable[[], None], *, waits: bool = False
    ) -> None:
        """If it `waits`, a call starts a tick later, so that this redraw is sent before it."""
        self._request = workspace.deferred(self._start) if waits else self._start
        self.value: Value | None = None
        #: The last value found, perhaps of an earlier call. Showing it avoids a blank meanwhile.
        self.latest: Value | None = None
        self.error = ""  # why the call failed
        self._call: tuple[Any, ...] = ()
        self._changed = changed
        self._task = workspace.background_task(on_error=self._fail)

    def get(self, function: Callable[..., Value], *arguments: Any) -> Value | None:
        """Return ``function(*arguments)`` if it is known. Otherwise start it, and return None."""
        if (function, *arguments) != self._call:
            self._call = function, *arguments
            self.value = None
            self.error = ""
            self._task.cancel()
            self._request()
        return self.value

    def clear(self) -> None:
        """Forget the call and its values."""
        self._task.cancel()
        self._call = ()
        self.value = self.latest = None
        self.error = ""

    def _start(self) -> None:
        if self._call:
            function, *arguments = self._call
            self._task.request(partial(function, *arguments), self._deliver)

    def _deliver(self, value: Value) -> None:
        self.value = self.latest = value
        self._changed()

    def _fail(self, message: str) -> None:
        self.latest = None
        self.error = message
        self._changed()
