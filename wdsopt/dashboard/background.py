"""Slow work, done off the page's thread so that nothing freezes it."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from wdsopt.errors import InputError
from wdsopt.monitoring import Interrupted

Value = TypeVar("Value")
log = logging.getLogger(__name__)


def explain(error: Exception) -> str:
    """What to tell the user. Anything but bad input is our fault, and is logged."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, Interrupted):
        return "Stopped before the search had begun."
    log.error("Unexpected failure", exc_info=error)
    return f"wdsopt failed ({type(error).__name__}: {error}). The server's log has the details."


class BackgroundTask:
    """One piece of work at a time. Of the requests made meanwhile, only the last is done.

    `rest` spaces out repeated work, as a multiple of the time that a piece takes.
    """

    def __init__(self, on_error: Callable[[str], None], rest: float = 0.0) -> None:
        self._on_error, self._rest = on_error, rest
        self._waiting: tuple[Callable[[], Any], Callable[[Any], None]] | None = None
        self._thread: threading.Thread | None = None
        self._deliver: Callable[[], None] = lambda: None
        self._wanted = False
        self._rested_at = self._took_s = 0.0

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting or (self._thread and self._wanted))

    def request(self, work: Callable[[], Value], then: Callable[[Value], None]) -> None:
        """Do `work` in the background, and `then` on the page's thread."""
        self._waiting = work, then
        self._start()

    def cancel(self) -> None:
        self._waiting, self._wanted = None, False

    def tick(self) -> None:
        if self._thread and not self._thread.is_alive():
            deliver, self._deliver, self._thread = self._deliver, lambda: None, None
            if self._wanted:
                deliver()
        self._start()

    def _start(self) -> None:
        if self._waiting and not self._thread and time.monotonic() >= self._rested_at:
            self._thread = threading.Thread(target=self._do, args=self._waiting, daemon=True)
            self._waiting, self._wanted = None, True
            self._thread.start()

    def _do(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        started = time.monotonic()
        try:
            value = work()
            self._deliver = lambda: then(value)
        except Exception as error:
            message = explain(error)
            self._deliver = lambda: self._on_error(message)
        took_s = time.monotonic() - started
        # One slow piece, such as the first with its imports, says little about the next.
        self._rested_at = time.monotonic() + self._rest * min(took_s, self._took_s)
        self._took_s = took_s
