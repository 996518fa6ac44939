"""Run slow work in a background thread, so that the page stays responsive."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from wdsopt.errors import InputError
from wdsopt.monitoring import Interrupted

Value = TypeVar("Value")
log = logging.getLogger(__name__)


def error_message(error: Exception) -> str:
    """Word an exception for the user. Anything but bad input or a stop is a bug, and is logged."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, Interrupted):
        return "Stopped before the search had begun."
    log.error("Unexpected failure", exc_info=error)
    return f"wdsopt failed ({type(error).__name__}: {error}). The server's log has the details."


class BackgroundTask:
    """Runs one call at a time in a thread. Of the requests made meanwhile, only the last runs.

    `idle_ratio` is the pause between calls, as a multiple of the time that a call takes.
    """

    def __init__(self, on_error: Callable[[str], None], idle_ratio: float = 0.0) -> None:
        self._on_error, self._idle_ratio = on_error, idle_ratio
        self._pending: tuple[Callable[[], Any], Callable[[Any], None]] | None = None
        self._thread: threading.Thread | None = None
        self._deliver: Callable[[], None] = lambda: None
        self._is_result_wanted = False
        self._idle_until = self._last_took_s = 0.0

    @property
    def is_busy(self) -> bool:
        return bool(self._pending or (self._thread and self._is_result_wanted))

    def request(self, work: Callable[[], Value], then: Callable[[Value], None]) -> None:
        """Call `work` in the background, and then `then` with its result on the page's thread."""
        self._pending = work, then
        self._start()

    def cancel(self) -> None:
        """Drop the pending request, and ignore the result of the running one."""
        self._pending, self._is_result_wanted = None, False

    def tick(self) -> None:
        """Deliver a finished call's result or error, and start the pending request."""
        if self._thread and not self._thread.is_alive():
            deliver, self._deliver, self._thread = self._deliver, lambda: None, None
            if self._is_result_wanted:
                deliver()
        self._start()

    def _start(self) -> None:
        if self._pending and not self._thread and time.monotonic() >= self._idle_until:
            self._thread = threading.Thread(target=self._run, args=self._pending, daemon=True)
            self._pending, self._is_result_wanted = None, True
            self._thread.start()

    def _run(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        started = time.monotonic()
        try:
            value = work()
            self._deliver = lambda: then(value)
        except Exception as error:
            message = error_message(error)
            self._deliver = lambda: self._on_error(message)
        took_s = time.monotonic() - started
        # One slow call, such as the first with its imports, says little about the next.
        self._idle_until = time.monotonic() + self._idle_ratio * min(took_s, self._last_took_s)
        self._last_took_s = took_s
