"""The copy of a file that the engine is given: hydraulics only, in ASCII, naming no paths."""

import math
import re
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from wdsopt.network.inp_text import MAX_TOKENS, PROSE_SECTIONS, InpText, Row, names_a_path

# We read the map ourselves, and [REPORT] can name a file to write.
_WITHHELD_SECTIONS = {*PROSE_SECTIONS, "COORDINATES", "VERTICES", "REPORT"}
# For a model of water age, EPANET 2.2 prints a line of its summary to the process's own output.
_NO_SUMMARY = "[REPORT]\nSUMMARY NO"
_NEEDS_ALIAS = re.compile(r"[^!-~]|^~")
_PLAIN_LINE = re.compile(r"[ !#-}\t\r\n]*(;|$)")
# A solve that has not converged by then will not, and nothing can interrupt it.
MAX_TRIALS = 1000


@dataclass(frozen=True)
class EngineCopy:
    """The text that EPANET is given. Each line ends in its line number, for errors to quote."""

    data: bytes
    # Ids may have 31 bytes, which re-encoding could exceed: the engine gets an ASCII alias.
    originals: dict[str, str]


_copies: WeakKeyDictionary[InpText, EngineCopy] = WeakKeyDictionary()


def engine_copy(source: InpText) -> EngineCopy:
    """The engine's copy of a file, cached."""
    if (copy := _copies.get(source)) is None:
        copy = _copies[source] = _make_copy(source)
    return copy


def _make_copy(source: InpText) -> EngineCopy:
    aliases: dict[str, str] = {}

    def alias(token: str) -> str:
        if not token:  # means none; the parser counts it a character too long
            return '"" '
        if not _NEEDS_ALIAS.search(token):
            return token
        return aliases.setdefault(token, f"~id{len(aliases)}~")

    kept: list[tuple[Row, str]] = sorted(
        (row, section)
        for section in source.headers.keys() - _WITHHELD_SECTIONS
        for row in source.rows(section)
        if section != "OPTIONS" or not names_a_path(section, row)
    )
    lines, current = [], ""
    for row, section in kept:
        if section != current:
            current = section
            lines.append(f"[{alias(section)}] ;@{source.headers[section] + 1}")
        tokens = _with_bounded_trials(row) if section == "OPTIONS" else row.tokens[:MAX_TOKENS]
        if not _PLAIN_LINE.match(source.lines[row.line]):
            tokens = tuple(map(alias, tokens))
        lines.append(f"{' '.join(tokens)} ;@{row.line + 1}")
    data = "\n".join([*lines, _NO_SUMMARY, "[END]\n"]).encode("ascii")
    return EngineCopy(data, {short: token for token, short in aliases.items()})


def _with_bounded_trials(row: Row) -> tuple[str, ...]:
    tokens = row.tokens[:MAX_TOKENS]
    if not (row.starts("TRIAL") or row.starts("UNBA")):
        return tokens
    return tuple(str(MAX_TRIALS) if _leading_number(one) > MAX_TRIALS else one for one in tokens)


def _leading_number(token: str) -> float:
    """The number that C parses from the start of a token. Hexadecimal counts as infinite."""
    if re.match(r"\+?0[xX]", token):
        return math.inf
    found = re.match(r"\+?(\d+\.?\d*|\.\d+)([eE]\+?\d+)?", token, re.ASCII)
    return float(found[0]) if found else 0.0
