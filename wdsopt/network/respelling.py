"""Rewrite values whose meaning is plain, but which EPANET 2.2 rejects or misreads."""

import math
import re
from collections import Counter
from collections.abc import Iterator

from wdsopt.network.inp_text import InpText, number_of, with_token
from wdsopt.network.refusals import misread_demands
from wdsopt.network.typed_numbers import decimal_marks, split_number

Rewritten = Iterator[tuple[int, str]]  # a line's number and its new text

_PLACEHOLDER_DIAMETER = "0.0001"  # in mm or inches, as unsized benchmarks have it
_CLOCK_TIME = re.compile(r"(?<![^ \t])(\d\d?)([:.][\d:]+)?([ \t]*)([AP]M)(?=\s*$)", re.I | re.ASCII)


def clock_times(source: InpText) -> Rewritten:
    """Rewrite 18 PM as 18:00, and 6PM as 6 PM. The ambiguous 18 AM is left for EPANET to refuse."""
    timed_clauses = (row for row in source.rows("RULES") if row.starts("", "SYST"))
    for row in (*source.rows("TIMES"), *source.rows("CONTROLS"), *timed_clauses):
        line = source.lines[row.line]
        if found := _CLOCK_TIME.search(line.partition(";")[0]):
            hour, rest, gap, half = found.groups("")
            before, after = line[: found.start()] + hour, line[found.end() :]
            if 13 <= int(hour) < 24 and half.upper() == "PM":
                yield row.line, f"{before}{rest or ':00'}{after}"
            elif int(hour) < 13 and not gap:
                yield row.line, f"{before}{rest} {half}{after}"


def zero_diameters(source: InpText) -> Rewritten:
    """Replace pipe diameters of 0 with a placeholder, which marks them as unsized."""
    for row in source.rows("PIPES"):
        if len(row.tokens) > 5 and number_of(row.tokens[4]) == 0:
            yield row.line, with_token(source.lines[row.line], 4, _PLACEHOLDER_DIAMETER)


def comma_coordinates(source: InpText) -> Rewritten:
    """Rewrite coordinates with commas. 1,234 has a decimal comma unless others mark thousands."""
    rows = (*source.rows("COORDINATES"), *source.rows("VERTICES"))
    texts = (text for row in rows for text in row.tokens[1:3] if "," in text)
    typed = {text: split_number(text.rstrip(",")) for text in texts}
    mark = "." if decimal_marks(typed.values()) == {"."} else ","
    for row in rows if typed else ():
        line = source.lines[row.line]
        for position, text in enumerate(row.tokens[1:3], 1):
            if (one := typed.get(text)) and not one.unit and (value := one.value(mark)) is not None:
                line = with_token(line, position, repr(value))
        if line != source.lines[row.line]:
            yield row.line, line


def lone_misread_demands(source: InpText) -> Rewritten:
    """Move a MULT junction's only row in [DEMANDS] to [JUNCTIONS], where any id is safe."""
    rows = misread_demands(source)
    counts = Counter(row.tokens[0] for row in rows)
    junctions = {row.tokens[0]: row for row in source.rows("JUNCTIONS") if rows and row.tokens[1:]}
    for row in rows:
        name, *values = row.tokens[:3]
        is_number = values and math.isfinite(number_of(values[0]))
        if name in junctions and counts[name] == 1 and is_number and name.upper() != "MULTIPLY":
            number, own = junctions[name]
            line = source.lines[number]
            for position in range(len(own) - 1, 1, -1):
                line = with_token(line, position, "")
            for position, text in enumerate(values, 2):
                line = with_token(line, position, text)
            yield number, line
            yield row.line, ";" + source.lines[row.line]
