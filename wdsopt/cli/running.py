"""Run any study in a terminal: the progress bar, Ctrl-C, and the final summary."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypedDict

import typer
from rich import progress as bars
from rich.console import Console

from wdsopt.exports.dispatch import report_data_of
from wdsopt.exports.folder import result_files, write_files
from wdsopt.monitoring import Interrupted, interruptible, reporting
from wdsopt.search.progress import Ending, OnProgress, Progress, StudyResult
from wdsopt.wording import counted

NO_FEASIBLE_ANSWER = 1


class ProgressHooks(TypedDict):
    """The keyword arguments that connect a study to the progress bar and to Ctrl-C."""

    on_progress: OnProgress
    stop: threading.Event


@contextmanager
def watching(
    title: str, show_best: Callable[[float], str] = "{:,.0f}".format
) -> Iterator[ProgressHooks]:
    """Show a progress bar, and yield a study's hooks. Ctrl-C stops it; a second one quits."""
    stop, console = threading.Event(), Console(stderr=True)
    bar = bars.Progress(
        bars.TextColumn(title, markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    task = bar.add_task("", total=1.0)

    def show(progress: Progress) -> None:
        best = "" if progress.best is None else f"best {show_best(progress.best)}  "
        bar.update(task, completed=progress.fraction, description=best + progress.status)

    def interrupt(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        with bar:
            yield {"on_progress": show, "stop": stop}
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def simulating(title: str) -> Iterator[threading.Event]:
    """Show the progress of simulations outside a study. Ctrl-C sets the yielded event."""
    with watching(title) as watch:
        show, stop = watch["on_progress"], watch["stop"]
        with reporting(lambda done: show(Progress(done, 0, 0, 0.0, None)), stop):
            yield stop


@contextmanager
def quitting_on_interrupt(title: str) -> Iterator[None]:
    """Show the progress of simulations whose partial result is useless. Ctrl-C quits."""
    try:
        with simulating(title) as stop, interruptible(stop.is_set):
            yield
    except Interrupted:
        raise KeyboardInterrupt from None


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        typer.echo(f"Note: {note}", err=True)


def hand_over(result: StudyResult, out: Path, *, feasible: bool) -> None:
    """Write the results, print a summary, and exit with 1 if there is no feasible answer."""
    if engine_note := getattr(result, "engine_note", ""):
        typer.echo(engine_note)
    with quitting_on_interrupt("Writing the results"):
        report_data = report_data_of(result)
    write_files(result_files(report_data), out)
    print_notes(report_data.notes)
    if result.ending is Ending.STOPPED:
        typer.echo("Stopped early; this is the best so far.")
    typer.echo(f"{report_data.headline}\n{report_data.verdict}")
    seed = "" if result.seed is None else f", seed {result.seed}"
    effort = f"{counted(result.evaluations, 'evaluation')} in {result.seconds:.1f} s"
    typer.echo(f"{effort}{seed}. Results: {out}")
    if not feasible:
        raise typer.Exit(NO_FEASIBLE_ANSWER)
