"""The text of an .inp file as lines, sections and tokens, without interpreting them."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from wdsopt.network.line_repairs import LONG_LINE_BYTES, pad_quotes, wrap

# EPANET splits on blanks and tabs only, and a token in double quotes may hold blanks.
TOKEN = re.compile(r'"[^"\r\n]*"?|[^ \t\r\n]+')
MAX_ID_BYTES = 31
MAX_TOKENS = 40  # EPANET ignores the rest of a row

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
#: Sections whose rows EPANET ignores.
PROSE_SECTIONS = ("TITLE", "LABELS", "BACKDROP", "TAGS")

_PLAIN_LINE = re.compile(r"[ !#-~\t\r\n]*")  # str.split reads these as EPANET does, and is faster
_PATH_KEYWORDS = {"OPTIONS": ("HYDR", "MAP", "VERI"), "REPORT": ("FILE",)}


class Row(NamedTuple):
    """A line that holds data."""

    line: int  # from zero
    tokens: tuple[str, ...]  # without quotes or the comment

    def starts(self, *keywords: str) -> bool:
        """Whether the first tokens start with these upper-case keywords, in any case."""
        pairs = zip(self.tokens, keywords, strict=False)
        matched = sum(token.lstrip().upper().startswith(keyword) for token, keyword in pairs)
        return matched == len(keywords)


def split_tokens(line: str) -> tuple[str, ...]:
    """Split a line as EPANET does, dropping quotes and the comment."""
    data = line.partition(";")[0]
    if _PLAIN_LINE.fullmatch(data):
        return tuple(data.split())
    return tuple(token.strip('"') if token[0] == '"' else token for token in TOKEN.findall(data))


def with_token(line: str, position: int, token: str) -> str:
    """Replace one token of a row, or append it if the row ends just before `position`."""
    token = quoted(token)
    spans = [match.span() for match in TOKEN.finditer(line.partition(";")[0])]
    if position < len(spans):
        start, end = spans[position]
        return line[:start] + token + line[end:]
    end = spans[-1][1]
    return f"{line[:end]} {token}{line[end:]}"


def quoted(token: str) -> str:
    """Put a token in double quotes if it holds blanks."""
    return f'"{token}"' if " " in token or "\t" in token else token


def number_of(token: str) -> float:
    """Parse a token as C does, including hexadecimal. NaN if it is not a number."""
    try:
        return float.fromhex(token) if "x" in token.lower() else float(token)
    except ValueError:
        return math.nan


def names_a_path(section: str, row: Row) -> bool:
    """Whether the row would make the engine read or write another file."""
    return any(map(row.starts, _PATH_KEYWORDS.get(section, ())))


@dataclass(frozen=True)
class InpText:
    """The text of an .inp file, and the encoding to write it back in.

    Attributes
    ----------
    text
        The whole file, with its comments.
    encoding
        Python's name for the encoding.
    """

    text: str
    encoding: str = "utf-8"

    @cached_property
    def lines(self) -> tuple[str, ...]:
        """Each line with its own line end."""
        return tuple(re.findall(r"[^\n]*\n|[^\n]+", self.text))

    @property
    def newline(self) -> str:
        """The file's line ending: CRLF or LF."""
        return "\r\n" if self.lines and self.lines[0].endswith("\r\n") else "\n"

    @cached_property
    def _sections(self) -> tuple[dict[str, list[Row]], dict[str, int], list[int]]:
        rows: dict[str, list[Row]] = defaultdict(list)
        headers: dict[str, int] = {}
        header_lines = []
        section = ""
        for number, tokens in enumerate(map(split_tokens, self.lines)):
            if not tokens:
                continue
            if tokens[0].startswith("["):
                section = tokens[0][1:].partition("]")[0].upper()
                headers[section] = number
                header_lines.append(number)
                if section == "END":
                    break
            else:
                rows[section].append(Row(number, tokens))
        return dict(rows), headers, header_lines

    @property
    def headers(self) -> dict[str, int]:
        """The line of each section's last header, from 0, by the section's name in capitals."""
        return self._sections[1]

    @property
    def header_lines(self) -> list[int]:
        """The line of every section header, from 0, in order."""
        return self._sections[2]

    def rows(self, section: str) -> list[Row]:
        """The data of a section, such as ``PIPES``, wherever and however often it appears."""
        return self._sections[0].get(section, [])

    def ids(self, *sections: str) -> set[str]:
        """The ids that the rows of these sections define."""
        return {row.tokens[0] for section in sections for row in self.rows(section)}

    def to_bytes(self) -> bytes:
        """Encode the file, reformatting the few lines that EPANET 2.2's parser would misread.

        This is done last because it can add lines, and messages give the user's line numbers.
        """
        lines = list(self.lines)
        if '"' in self.text:
            for section in self.headers.keys() - {*PROSE_SECTIONS}:
                for number, _ in self.rows(section):
                    lines[number] = pad_quotes(lines[number])
        for number in range(self.headers.get("END", len(lines) - 1) + 1):
            if 4 * len(lines[number]) > LONG_LINE_BYTES:
                lines[number] = wrap(lines[number], self.encoding, self.newline)
        return "".join(lines).encode(self.encoding)
