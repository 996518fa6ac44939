"""Repair what EPANET 2.2 rejects for no hydraulic reason, and refuse what it cannot model.

A repaired line is rewritten or commented out, and never removed: line numbers stay valid, and an
export opens in EPANET 2.2.
"""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from wdsopt.errors import InputError
from wdsopt.network import respelling
from wdsopt.network.code_pages import ENCODINGS
from wdsopt.network.decoding import Decoded
from wdsopt.network.geometry import point_of
from wdsopt.network.inp_text import (
    LINK_SECTIONS,
    MAX_ID_BYTES,
    MAX_TOKENS,
    NODE_SECTIONS,
    PROSE_SECTIONS,
    InpText,
    names_a_path,
    number_of,
    split_tokens,
)
from wdsopt.network.line_repairs import LONG_LINE_BYTES
from wdsopt.network.newer_features import ineffective_lines, is_metric, refuse_new_hydraulics
from wdsopt.network.refusals import require_line_count, require_usable, require_valid_data
from wdsopt.wording import named

_SECTIONS = (
    *NODE_SECTIONS,
    *LINK_SECTIONS,
    *PROSE_SECTIONS,
    *("CONTROLS", "RULES", "DEMANDS", "SOURCES", "EMITTERS", "PATTERNS", "CURVES", "QUALITY"),
    *("STATUS", "ROUGHNESS", "ENERGY", "REACTIONS", "MIXING", "REPORT", "TIMES", "OPTIONS"),
    *("COORDINATES", "VERTICES", "LEAKAGE", "END"),
)
_SHORTEST_ABBREVIATION = 4  # EPANET 2.0 read no further
_CONTROL_CHARACTERS = re.compile("[\0\x0c\x1a\ufeff]")  # padding, page breaks, DOS's end of file
_ASCII = bytes(range(9, 127))


def repair(decoded: Decoded, name: str) -> tuple[InpText, list[str]]:
    """Return text that EPANET 2.2 accepts, and a note for each repair."""
    if "<EPANET2>" in decoded.text[:20]:
        raise InputError(f"{name} is an EPANET project. In EPANET, use File > Export > Network.")
    require_line_count(decoded.text, name)
    notes = [decoded.note] if decoded.assumed else []
    text = _with_line_feeds(_CONTROL_CHARACTERS.sub("", decoded.text))
    source = InpText(text, _readable_encoding(decoded, notes))
    source = _spell_out_headers(source, notes)
    source = _comment_out(source, notes, {"text that is in no section": _loose_text(source)})
    require_usable(source, name)
    refuse_new_hydraulics(source, name)
    source = _respell(source, notes)
    require_valid_data(source, name)
    idle = {
        "map positions that match no node or link": _stray_positions(source),
        "map positions that are not two numbers": _unreadable_positions(source),
        "report rows that match no node or link": _stray_report_rows(source),
        "EPANET 2.3 settings that change nothing": ineffective_lines(source),
        "options that name other files": _paths(source),
    }
    source = _fit_ids(_comment_out(source, notes, idle), notes)
    return source, [*notes, *_cautions(source)]


def _with_line_feeds(text: str) -> str:
    """A lone CR ends a line, unless it is a stray one in a comment, as EPANET would take it."""
    if (lone := text.count("\r") - text.count("\r\n")) == 0:
        return text
    comment = "" if lone > text.count("\n") else r"(;[^\n]*)|"
    ends = re.compile(comment + r"(?<!\r)\r++(?!\n)")
    return ends.sub(lambda found: found[0] if found.lastindex else "\n" * len(found[0]), text)


def _at(numbers: Iterable[int]) -> str:
    return f"({named('line', (str(number + 1) for number in sorted(numbers)))})"


def _with_lines(source: InpText, changed: dict[int, str]) -> InpText:
    lines = (changed.get(number, line) for number, line in enumerate(source.lines))
    return InpText("".join(lines), source.encoding) if changed else source


def _comment_out(source: InpText, notes: list[str], found: dict[str, Iterator[int]]) -> InpText:
    changed: dict[int, str] = {}
    for reason, lines in found.items():
        if numbers := set(lines):
            notes.append(f"Ignored {reason} {_at(numbers)}.")
            changed |= {number: ";" + source.lines[number] for number in numbers}
    return _with_lines(source, changed)


def _respell(source: InpText, notes: list[str]) -> InpText:
    changed = dict(respelling.clock_times(source))
    if changed:
        first = min(changed)
        typed, meant = (" ".join(split_tokens(by[first])) for by in (source.lines, changed))
        notes.append(f"Respelled clock times {_at(changed)}: '{typed}' is read as '{meant}'.")
    for note, find in (
        ("Took pipes of diameter 0 as unsized", respelling.zero_diameters),
        ("Read map positions whose numbers have commas", respelling.comma_coordinates),
        (
            "EPANET 2.2 takes an id that starts with MULT in [DEMANDS] for a multiplier, so such "
            "demands were moved to [JUNCTIONS]",
            respelling.lone_misread_demands,
        ),
    ):
        if found := dict(find(source)):
            notes.append(f"{note} {_at(found)}.")
            changed |= found
    return _with_lines(source, changed)


def _readable_encoding(decoded: Decoded, notes: list[str]) -> str:
    """The encoding for exports. EPANET needs one that keeps ASCII, with no byte-order mark."""
    try:
        is_plain = _ASCII.decode().encode(decoded.encoding) == _ASCII
        decoded.text.encode(decoded.encoding)
    except UnicodeError:
        is_plain = False
    if is_plain and not decoded.encoding.startswith("iso2022"):
        return decoded.encoding
    obstacle = "a byte-order mark" if decoded.encoding == "utf-8-sig" else decoded.encoding.upper()
    notes.append(f"EPANET 2.2 cannot read {obstacle}, so exports are plain UTF-8.")
    return "utf-8"


def _fit_ids(source: InpText, notes: list[str]) -> InpText:
    """Switch to a code page if ids that are too long in UTF-8 fit in it."""
    if source.encoding != "utf-8" or source.text.isascii():
        return source
    ids = source.ids(*NODE_SECTIONS, *LINK_SECTIONS, "PATTERNS", "CURVES")
    for codec, label in ENCODINGS.items():
        try:
            source.text.encode(codec)
        except UnicodeError:
            continue
        if all(len(name.encode(codec)) <= MAX_ID_BYTES for name in ids):
            if codec == source.encoding:
                break
            notes.append(f"Some ids are too long for EPANET in UTF-8, so exports are {label}.")
            return InpText(source.text, codec)
    return source


def _is_known_header(line: str) -> bool:
    name, bracket, _ = split_tokens(line)[0][1:].partition("]")
    return bool(bracket) and name.isascii() and name.upper() in _SECTIONS


def _spell_out_headers(source: InpText, notes: list[str]) -> InpText:
    """Expand section headers such as [JUNC], [Pipe] and [ TANKS ]."""
    changed = {}
    for number in source.header_lines:
        line = source.lines[number]
        found = re.match(r"\s*\[ *([A-Za-z]+) *(\]|(?=[;\r\n]|$))", line)
        if found and not _is_known_header(line):
            typed = found[1].upper()
            for section in _SECTIONS:
                is_enough = len(typed) >= min(_SHORTEST_ABBREVIATION, len(section) - 1)
                if is_enough and section.startswith(typed):
                    changed[number] = f"[{section}]{line[found.end() :]}"
    if changed:
        notes.append(f"Spelled out section names {_at(changed)}.")
    return _with_lines(source, changed)


def _loose_text(source: InpText) -> Iterator[int]:
    """Text above the first section, titles in brackets, and unknown sections that are empty."""
    if source.header_lines:
        yield from (row.line for row in source.rows("") if row.line < source.header_lines[0])
    in_title = False
    for number, end in pairwise([*source.header_lines, len(source.lines)]):
        line = source.lines[number]
        if _is_known_header(line):
            in_title = "[TITLE]" in line.upper()
        elif in_title and re.search(r"\]\s*[^\s;]", line):
            yield number
        elif not any(map(split_tokens, source.lines[number + 1 : end])):
            is_data = any(math.isfinite(number_of(token)) for token in split_tokens(line))
            if not is_data or number == source.header_lines[0]:  # else it is an id, such as [P4]
                yield number


def _stray_positions(source: InpText) -> Iterator[int]:
    for section, owners in (("COORDINATES", NODE_SECTIONS), ("VERTICES", LINK_SECTIONS)):
        known = source.ids(*owners)
        yield from (row.line for row in source.rows(section) if row.tokens[0] not in known)


def _unreadable_positions(source: InpText) -> Iterator[int]:
    rows = (*source.rows("COORDINATES"), *source.rows("VERTICES"))
    return (row.line for row in rows if point_of(row) is None)


def _stray_report_rows(source: InpText) -> Iterator[int]:
    for keyword, owners in (("NODE", NODE_SECTIONS), ("LINK", LINK_SECTIONS)):
        rows = [row for row in source.rows("REPORT") if row.starts(keyword)]
        known = source.ids(*owners) if rows else set()
        for row in rows:
            if row.tokens[-1].upper() not in ("ALL", "NONE") and not known >= {*row.tokens[1:]}:
                yield row.line


def _paths(source: InpText) -> Iterator[int]:
    for section in ("OPTIONS", "REPORT"):
        yield from (row.line for row in source.rows(section) if names_a_path(section, row))


def _cautions(source: InpText) -> Iterator[str]:
    """Warnings about what EPANET does unexpectedly with lines that are left unchanged."""
    if long := [
        number
        for number, line in enumerate(source.lines)
        if 4 * len(line) > LONG_LINE_BYTES and len(line.encode(source.encoding)) > LONG_LINE_BYTES
    ]:
        yield f"Exports wrap lines that are too long for EPANET {_at(long)}."
    if cut := [row.line for row in source.rows("PATTERNS") if len(row.tokens) > MAX_TOKENS]:
        yield f"EPANET reads only the first {MAX_TOKENS - 1} multipliers of a row {_at(cut)}."
    tanks = (row.tokens for row in source.rows("TANKS") if len(row.tokens) > 5)
    if fixed := [tokens[0] for tokens in tanks if number_of(tokens[5]) == 0]:
        yield (
            f"{named('Tank', fixed, ('has', 'have'))} a diameter of 0, which EPANET 2.2 takes for "
            "a reservoir at the initial level, even with a volume curve. Give any other diameter "
            "for a level that moves."
        )
    options = source.rows("OPTIONS")
    pipes = (row for row in source.rows("PIPES") if len(row.tokens) > 5)
    blank = [row.line for row in pipes if number_of(row.tokens[5]) <= 0]
    if blank and not any(row.starts("HEADL", law) for row in options for law in ("D-W", "C-M")):
        yield (
            f"No pipe can be solved with a Hazen-Williams C of 0 or less {_at(blank)}. "
            "Give one in the file, or in the catalogue."
        )
    if not any(row.starts("UNIT", "") for row in options):
        yield "The file states no units, so it is in gpm, feet and inches, as in EPANET."
    if is_metric(source) and any(row.starts("PRES", "KPA") for row in options):
        yield (
            "The file reports pressure in kPa. Here pressures are in metres, and so is a limit "
            "given as a bare number; write 300kPa for kPa."
        )
