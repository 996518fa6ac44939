"""Progress reports and cancellation for long hydraulic work, at any depth of the call stack.

The evaluator calls `checkpoint` about every 50 ms. Threads of the shared pool inherit the
cancellation conditions, but progress is reported only in the caller's own thread.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Interrupted(Exception):
    """Raised at a checkpoint inside `interruptible`."""


class _Reporter(NamedTuple):
    report: Callable[[float], None]
    stop: threading.Event
    thread: int


_reporter: ContextVar[_Reporter | None] = ContextVar("reporter", default=None)
_endings: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("endings", default=())


@contextmanager
def reporting(report: Callable[[float], None], stop: threading.Event) -> Iterator[None]:
    """Call `report` with the completed fraction of each simulation that runs in the block."""
    token = _reporter.set(_Reporter(report, stop, threading.get_ident()))
    try:
        yield
    finally:
        _reporter.reset(token)


@contextmanager
def interruptible(should_end: Callable[[], bool]) -> Iterator[None]:
    """Make checkpoints in the block raise `Interrupted` once `should_end` returns true."""
    token = _endings.set((*_endings.get(), should_end))
    try:
        yield
    finally:
        _endings.reset(token)


def stop_requested() -> bool:
    """Whether the user has pressed Stop, so that work that is not essential can be left out."""
    reporter = _reporter.get()
    return bool(reporter and reporter.stop.is_set())


def checkpoint(fraction: float) -> None:
    """Report progress from 0 to 1, and raise `Interrupted` if the work has been cancelled."""
    reporter = _reporter.get()
    if reporter and reporter.thread == threading.get_ident():
        reporter.report(fraction)
    if any(should_end() for should_end in _endings.get()):
        raise Interrupted
