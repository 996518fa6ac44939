"""The shared thread pool. Kernels release the GIL, so they run in parallel."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from itertools import islice
from typing import Any, TypeVar

from wdsopt.monitoring import Interrupted, checkpoint, interruptible

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_POLL_S = 0.1
# Threads start on demand. Each caller sets its own limit, and a server may have several callers.
_pool = ThreadPoolExecutor(512, "wdsopt")


def core_count() -> int:
    """How many cores this process may use."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    return len(cores) if cores else os.cpu_count() or 1


def submit(work: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
    """Run `work` in the pool, with the caller's cancellation conditions."""
    return _pool.submit(copy_context().run, work, *arguments)


def in_parallel(
    work: Callable[[Item], Answer], items: Sequence[Item], threads: int
) -> list[Answer]:
    """Map `work` over the items, in order. The caller's thread works too, from a shared queue."""
    if threads == 1 or len(items) <= 1:
        return [work(item) for item in items]
    answers: list[Any] = [None] * len(items)
    waiting, errors = iter(range(len(items))), list[BaseException]()

    def take_items() -> None:
        try:
            for number in waiting:
                if not errors:
                    answers[number] = work(items[number])
        except BaseException as error:
            errors.append(error)

    with interruptible(lambda: bool(errors)):
        helpers = [submit(take_items) for _ in range(min(threads, len(items)) - 1)]
        take_items()
    helpers = [helper for helper in helpers if not helper.cancel()]
    while wait(helpers, _POLL_S).not_done:
        try:
            checkpoint(1.0)
        except BaseException as error:
            errors.append(error)
    if errors:
        raise errors[0]
    return answers


def as_completed(
    work: Callable[[Item], Answer], items: Iterable[Item], threads: int, stop: threading.Event
) -> Iterator[Answer]:
    """Yield results as they finish, until `stop`. Nothing queues, so pausing here pauses all."""
    waiting, busy, abandoned = iter(items), set[Future[Answer]](), threading.Event()
    try:
        while not stop.is_set():
            with interruptible(abandoned.is_set):
                busy |= {submit(work, item) for item in islice(waiting, threads - len(busy))}
            if not busy:
                return
            done, busy = wait(busy, _POLL_S, FIRST_COMPLETED)
            yield from (future.result() for future in done)
    finally:
        abandoned.set()
        for future in busy:
            if (error := future.exception()) and not isinstance(error, Interrupted):
                raise error
