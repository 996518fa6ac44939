"""Refuse files that EPANET would misread or fail on, and those above the size limits."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from wdsopt.errors import InputError
from wdsopt.network.inp_text import (
    LINK_SECTIONS,
    MAX_TOKENS,
    NODE_SECTIONS,
    PROSE_SECTIONS,
    InpText,
    Row,
    number_of,
    split_tokens,
)
from wdsopt.network.line_repairs import LONG_LINE_BYTES, split_long

MAX_LINKS = 200_000
MAX_NODES = 250_000
MAX_LINES = 3_000_000

# C reads all of these as numbers, and they spread through a solution.
_NOT_FINITE = r"[-+]?(?:nan(?:\(\w*\))?|inf|infinity|[\d.]+e\+?0*[3-9]\d{2,}|[\d.]+e\+?\d{4,})"
_WORDY_ROWS = ("RULE", "QUAL", "PATT")  # these go on with a name
_MULTIPLY = re.compile(r"MULT(IP?|IPL[A-Z]*)?", re.IGNORECASE)


def require_line_count(text: str, name: str) -> None:
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise InputError(f"{name} has more than the limit of {MAX_LINES:,} lines.")


def require_usable(source: InpText, name: str) -> None:
    """Refuse a file with no nodes, too many elements, non-finite numbers or overlong rows."""
    if not source.headers.keys() & set(NODE_SECTIONS):
        raise InputError(f"{name} is not an EPANET .inp file: it has no [JUNCTIONS] section.")
    for noun, sections, most in (
        ("links", LINK_SECTIONS, MAX_LINKS),
        ("nodes", NODE_SECTIONS, MAX_NODES),
    ):
        if (count := sum(len(source.rows(section)) for section in sections)) > most:
            raise InputError(f"{name} has {count:,} {noun}, more than the limit of {most:,}.")
    solved = sorted(source.headers.keys() - {*PROSE_SECTIONS, "COORDINATES", "VERTICES"})
    rows = [row for section in solved for row in source.rows(section)]
    _require_finite(source, name, rows)
    for number in (*source.header_lines, *(row.line for row in rows)):
        if 8 * len(line := source.lines[number]) > LONG_LINE_BYTES:  # a quick first test
            fitting, excess = split_long(line.partition(";")[0], source.encoding)
            if excess and len(split_tokens(fitting)) < MAX_TOKENS:
                raise InputError(
                    f"{name}, line {number + 1}: the row is longer than the "
                    f"{LONG_LINE_BYTES:,} characters that EPANET reads."
                )


def misread_demands(source: InpText) -> list[Row]:
    """Junctions' demand rows that EPANET 2.2 takes for ``MULTIPLY x``, as the id starts MULT."""
    rows = [row for row in source.rows("DEMANDS") if row.starts("MULT")]
    nodes = source.ids(*NODE_SECTIONS) if rows else set()
    return [row for row in rows if row.tokens[0] in nodes or not _MULTIPLY.fullmatch(row.tokens[0])]


def misread_id(name: str) -> str:
    """The message for a junction whose id starts with MULT."""
    return (
        f"EPANET 2.2 takes a demand at {name} for a multiplier of all demands, since the id starts "
        "with MULT. Rename the junction"
    )


def require_valid_data(source: InpText, name: str) -> None:
    """Refuse demand rows that EPANET would misread, and curves whose points do not rise."""
    misread = ((row, misread_id(row.tokens[0])) for row in misread_demands(source))
    for row, fault in (*misread, *_invalid_curves(source)):
        raise InputError(f"{name}, line {row.line + 1}: {fault}.")


def _invalid_curves(source: InpText) -> Iterator[tuple[Row, str]]:
    """Faults in tank, pump and valve curves. EPANET itself checks that a pump's head falls."""
    curves = defaultdict(list)
    for row in source.rows("CURVES"):
        if len(row.tokens) > 2:
            curves[row.tokens[0]].append(row)

    def must_rise(curve: str, owner: str, *measures: str) -> Iterator[tuple[Row, str]]:
        rows, is_pump = curves.get(curve, []), owner.startswith("pump")
        for at, measure in enumerate(measures, 1):
            fault = f"in curve {curve} of {owner}, the {measure} must rise from point to point"
            points = [(row, number_of(row.tokens[at])) for row in rows]
            for (_, low), (row, high) in pairwise(points):
                if high < low or (is_pump and high == low):  # the others may have a step
                    yield row, fault
            if points and not is_pump and points[-1][1] == points[0][1]:
                yield rows[-1], fault if rows[1:] else f"curve {curve} of {owner} needs two points"

    for row in (*source.rows("TANKS"), *source.rows("RESERVOIRS")):
        if len(row.tokens) > 7 and number_of(row.tokens[5]):
            tank, curve = f"tank {row.tokens[0]}", row.tokens[7]
            if curve in curves and curve.startswith("*"):
                yield row, f"EPANET takes curve {curve} of {tank} for none. Rename it without the *"
            yield from must_rise(curve, tank, "level", "volume")
    for row in source.rows("PUMPS"):
        for keyword, curve in zip(row.tokens[3::2], row.tokens[4::2], strict=False):
            if keyword.upper().startswith("HEAD"):
                yield from must_rise(curve, f"pump {row.tokens[0]}", "flow")
    for row in source.rows("VALVES"):
        if row.starts("", "", "", "", "GPV", ""):
            yield from must_rise(row.tokens[5], f"valve {row.tokens[0]}", "flow")


def _require_finite(source: InpText, name: str, rows: list[Row]) -> None:
    tokens = {token for row in rows for token in row.tokens[1:]}
    wrong = set(filter(re.compile(_NOT_FINITE, re.IGNORECASE).fullmatch, tokens))
    if wrong:
        wrong -= source.ids(*NODE_SECTIONS, *LINK_SECTIONS, "PATTERNS", "CURVES")
    for row in rows if wrong else ():
        found = [token for token in row.tokens[1:] if token in wrong]
        if found and not any(map(row.starts, _WORDY_ROWS)):
            raise InputError(f"{name}, line {row.line + 1}: {found[0]} is not a usable number.")
