"""The workers for a comparison's runs: a thread, local processes or a Dask cluster."""

import os
import signal
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from typing import NamedTuple

from wdsopt.errors import InputError
from wdsopt.hydraulics.threads import submit
from wdsopt.sizing.compare.seed_runs import SeedJob, SeedRun

_CONNECT_TIMEOUT_S = 10
_IDLE_TIMEOUT_S = 30  # after which a worker that has lost its parent ends
_MAX_CLUSTER_JOBS = 2000  # many, since the cluster may grow during the comparison


class Workers(NamedTuple):
    submit: Callable[[SeedJob], "Future[SeedRun | None]"]
    capacity: int  # the number of jobs to submit at once


def open_workers(count: int, scheduler: str | None) -> AbstractContextManager[Workers]:
    """Start the workers. Leaving the context cancels unfinished runs without waiting for them."""
    if scheduler:
        return _cluster(scheduler)
    return _processes(count) if count > 1 else _thread()


@contextmanager
def _thread() -> Iterator[Workers]:
    cancelled = threading.Event()
    try:
        yield Workers(lambda job: submit(job.run, cancelled.is_set), 1)
    finally:
        cancelled.set()


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    # Unlike multiprocessing, loky neither forks a threaded server nor runs the user's script again.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        count,
        timeout=_IDLE_TIMEOUT_S,
        initializer=signal.signal,  # Ctrl-C reaches the whole group, and the parent handles it
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        yield Workers(partial(pool.submit, _run_while_parent_lives), count)
    finally:
        pool.shutdown(kill_workers=True)


def _run_while_parent_lives(job: SeedJob) -> SeedRun | None:
    parent = os.getppid()
    return job.run(lambda: os.getppid() != parent)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'wdsopt[cluster]'.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://host:8786."
        ) from None
    signal_name = f"wdsopt-{uuid.uuid4().hex}"
    with client:
        executor = client.get_executor(pure=False)
        try:
            yield Workers(partial(executor.submit, _run_on_cluster, signal_name), _MAX_CLUSTER_JOBS)
        except distributed.KilledWorker as error:  # several workers have died on one run
            raise BrokenExecutor from error
        finally:
            with suppress(OSError):  # the scheduler itself may be lost
                if client.status == "running":
                    distributed.Event(signal_name, client).set()
                    executor.shutdown(wait=False)


def _run_on_cluster(signal_name: str, job: SeedJob) -> SeedRun | None:
    """Run a job that polls for cancellation, since Dask cannot interrupt a task."""
    import distributed

    return job.run(distributed.Event(signal_name).is_set)
