"""Let a caller follow or end long hydraulic work, however deep in the call stack it runs.

The evaluator calls `checkpoint` about every twentieth of a second. Threads of the shared pool
inherit the conditions for ending, but progress is reported in the caller's own thread alone.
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
    """Call `report` with the share that is done of each simulation in the block."""
    token = _reporter.set(_Reporter(report, stop, threading.get_ident()))
    try:
        yield
    finally:
        _reporter.reset(token)


@contextmanager
def interruptible(should_end: Callable[[], bool]) -> Iterator[None]:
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
    reporter = _reporter.get()
    if reporter and reporter.thread == threading.get_ident():
        reporter.report(fraction)
    if any(should_end() for should_end in _endings.get()):
        raise Interrupted
