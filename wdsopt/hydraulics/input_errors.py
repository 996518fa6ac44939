"""Turn EPANET's report on a file that it rejects into a message with the user's line numbers."""

import re
from itertools import chain

from wdsopt.hydraulics.engine_copy import engine_copy
from wdsopt.hydraulics.library import describe
from wdsopt.network.inp_text import NODE_SECTIONS, InpText, Row, split_tokens

_MOST_ERRORS = 5
_MOST_QUOTED_CHARACTERS = 100
_ERROR = re.compile(r"^\s*(?:Input )?Error (\d+):? *(.*)\n(.*)", re.MULTILINE)
# A rule's clause is quoted in pieces, and then whole under an error 200.
_IN_A_RULE = re.compile(r" following line of (.*):\s*\n.*\n.*Error 200.*")
# These errors name an element, and quote no line.
_OF_AN_ELEMENT = re.compile(r".*?(node|pump) (.*) \(EPANET error (?:22[567]|233)\)")


def explain_rejection(name: str, source: InpText, code: int, report: str) -> str:
    """The error message for a file that EPANET rejected with this `code` and `report`."""
    originals = engine_copy(source).originals
    report, errors = _IN_A_RULE.sub(r" \1", report), []
    for start in re.finditer(r"^.*Error \d+", report, re.MULTILINE):
        found = _ERROR.match(report, start.start())
        if not found or found[1] == "200":  # 200 only says that there were others
            continue
        cause = re.sub(r"~id\d+~", lambda alias: originals.get(alias[0], alias[0]), found[2])
        cause = " ".join(cause.removeprefix(f"Error {found[1]}:").split()).rstrip(":")
        if found[3].lstrip().startswith("["):
            cause = "unknown section"  # EPANET blames the one before
        cause = f"{cause} (EPANET error {found[1]})"
        if (line := _line_meant(source, cause, found[3])) is not None:
            cause = f"line {line + 1}: {cause}: {quote_line(source, line)}"
        errors.append(cause)
    shown = errors[:_MOST_ERRORS] or [describe(code)]
    if len(errors) > _MOST_ERRORS:
        shown.append("and more")
    return f"EPANET cannot open {name}.\n" + "\n".join(shown)


def quote_line(source: InpText, line: int) -> str:
    return " ".join(source.lines[line].split())[:_MOST_QUOTED_CHARACTERS]


def _line_meant(source: InpText, cause: str, quotation: str) -> int | None:
    if marker := re.search(r";@(\d+)\s*$", quotation):
        return min(int(marker[1]), len(source.lines)) - 1
    if named := _OF_AN_ELEMENT.match(cause):
        sections = NODE_SECTIONS if named[1] == "node" else ("PUMPS",)
        rows = (row for name in sections for row in source.rows(name) if row.tokens[0] == named[2])
    else:  # an export has no line numbers
        originals = engine_copy(source).originals
        tokens = tuple(originals.get(token, token) for token in split_tokens(quotation))
        headers = [Row(line, split_tokens(source.lines[line])) for line in source.header_lines]
        every = chain(headers, *map(source.rows, source.headers))
        rows = (row for row in every if row.tokens == tokens)
    return next((row.line for row in rows), None)
