"""Tables and paragraphs, as the benchmarks print them."""

import inspect
import textwrap
from collections.abc import Iterable, Sequence


def _line(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]] = ()) -> str:
    return "\n".join(map(_line, (headings, ["---"] * len(headings), *rows)))


def print_head(headings: str, title: str = "") -> None:
    """Begin a table. Bars separate the `headings`."""
    print(f"\n### {title}\n" if title else "")
    print(table([heading.strip() for heading in headings.split("|")]), flush=True)


def print_row(*cells: object) -> None:
    """Print a row at once, since the next may be minutes away."""
    print(_line(cells), flush=True)


def flagged(figure: str, feasible: bool) -> str:
    """Mark a figure whose design failed its check."""
    return figure if feasible else f"{figure} (infeasible)"


def paragraph(text: str) -> str:
    return textwrap.fill(" ".join(inspect.cleandoc(text).split()), 100, break_on_hyphens=False)
