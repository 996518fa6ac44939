"""Change a network by editing the user's own text, so that all the rest survives untouched."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from wdsopt.network.inp_text import (
    LINK_SECTIONS,
    MAX_ID_BYTES,
    NODE_SECTIONS,
    InpText,
    Row,
    quoted,
    with_token,
)
from wdsopt.network.model import Network
from wdsopt.units import Quantity, format_duration

_VALUES_PER_PATTERN_ROW = 12
_SELF_CONTAINED = ("PATTERNS", "CURVES", "TIMES", "OPTIONS")  # these may stand anywhere

Token = str | float


def _write(token: Token) -> str:
    return token if isinstance(token, str) else f"{token:.10g}"


def _write_row(tokens: Sequence[Token]) -> str:
    return " " + "  ".join(quoted(_write(token)) for token in tokens)


def duration_token(seconds: int) -> str:
    """Write seconds as an .inp time: ``6:30``, or ``6:30:15``."""
    return format_duration(seconds).removesuffix(":00")


class InpEditor:
    """Collects edits to a network's text, in SI. `hydraulics.reading.read_edited` applies them."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._source = network.source
        self._lines = list(network.source.lines)
        self._added: dict[str, list[str]] = defaultdict(list)
        self._taken = {*network.nodes.ids, *network.links.ids, *network.patterns}
        # A new pattern with the default pattern's id would apply to unrelated demands.
        options = network.source.rows("OPTIONS")
        self._taken |= {"1", *(row.tokens[1] for row in options if row.starts("PATT", ""))}

    def in_file_units(self, value_si: float, quantity: Quantity) -> float:
        return value_si / self.network.units[quantity].si

    def new_id(self, wanted: str) -> str:
        """`wanted`, shortened or numbered if that is needed to make it a valid, unused id."""
        stem = wanted.replace(" ", "_")
        while len(stem.encode()) > MAX_ID_BYTES - 6:
            stem = stem[:-1]
        name, number = stem, 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name

    def set_token(self, row: Row, position: int, token: Token) -> None:
        """Replace one token of a row, or append it if the row ends just before `position`."""
        self._lines[row.line] = with_token(self._lines[row.line], position, _write(token))

    def comment_out(self, row: Row) -> None:
        self._lines[row.line] = ";" + self._lines[row.line]

    def add_row(self, section: str, *tokens: Token) -> None:
        self._added[section].append(_write_row(tokens))

    def replace_row(self, row: Row, rows: Iterable[Sequence[Token]]) -> None:
        """Comment a row out and put others in its place, where the order of rows matters."""
        lines = ";" + self._lines[row.line].rstrip("\r\n"), *map(_write_row, rows)
        self._lines[row.line] = "".join(line + self._source.newline for line in lines)

    def set_setting(self, section: str, keywords: str, value: Token) -> None:
        """Set a row of [OPTIONS] or [TIMES], such as ``Demand Multiplier``."""
        stems = [word[:4] for word in keywords.upper().split()]  # EPANET reads no further
        rows = [
            row
            for row in self._source.rows(section)
            if [token[:4].upper() for token in row.tokens[: len(stems)]] == stems
        ]
        for row in rows:
            for surplus in range(len(row.tokens) - 1, len(stems), -1):  # a unit, such as HOURS
                self.set_token(row, surplus, "")
            self.set_token(row, len(stems), value)
        if not rows:
            self.add_row(section, *keywords.split(), value)

    def set_time(self, keywords: str, seconds: int) -> None:
        """Set ``Duration``, ``Hydraulic Timestep``, ``Pattern Start`` and the like."""
        self.set_setting("TIMES", keywords, duration_token(seconds))

    @cached_property
    def _pipe_rows(self) -> dict[str, Row]:
        return {row.tokens[0]: row for row in self._source.rows("PIPES")}

    def pipe_row(self, pipe: str) -> Row:
        return self._pipe_rows[self.network.links.index.spelling(pipe)]

    def set_pipe(
        self, pipe: str, diameter_m: float | None = None, roughness: float | None = None
    ) -> None:
        """Resize a pipe. A value that does not change keeps its text."""
        links = self.network.links
        link = links.index[pipe]
        for position, new, old, unit in (
            (4, diameter_m, links.diameter_m[link], self.network.units[Quantity.DIAMETER].si),
            (5, roughness, links.roughness[link], self.network.roughness_unit),
        ):
            if new is not None and abs(new - old) > 1e-9 * new:
                self.set_token(self.pipe_row(pipe), position, new / unit)

    def add_pipe(
        self,
        pipe: str,
        start: str,
        end: str,
        length_m: float,
        diameter_m: float,
        roughness: float,
        status: str = "Open",
    ) -> None:
        length = self.in_file_units(length_m, Quantity.LENGTH)
        diameter = self.in_file_units(diameter_m, Quantity.DIAMETER)
        roughness /= self.network.roughness_unit
        start, end = map(self.network.nodes.index.spelling, (start, end))
        self.add_row("PIPES", pipe, start, end, length, diameter, roughness, 0, status)

    def place_node(self, node: str, x: float, y: float) -> None:
        """Put a new node on the map, unless the file has no map of its own."""
        if self._source.rows("COORDINATES"):
            self.add_row("COORDINATES", node, x, y)

    def add_pattern(self, pattern: str, factors: Sequence[float]) -> None:
        for first in range(0, len(factors), _VALUES_PER_PATTERN_ROW):
            self.add_row("PATTERNS", pattern, *factors[first : first + _VALUES_PER_PATTERN_ROW])

    def text(self) -> InpText:
        """The edited file."""
        source, newline = self._source, self._source.newline
        inserts: dict[int, list[str]] = defaultdict(list)
        # Rows for existing sections go first: a new section may start on the same line.
        for section, line, is_new in sorted(self._places(), key=lambda place: place[2]):
            rows = self._added[section]
            inserts[line] += [f"[{section}]", *rows, ""] if is_new else rows
        lines = [*self._lines, ""]
        if len(lines) - 1 in inserts and not lines[-2].endswith("\n"):
            lines[-2] += newline
        for line, rows in inserts.items():
            lines[line] = newline.join(rows) + newline + lines[line]
        return InpText("".join(lines), source.encoding)

    def _places(self) -> Iterator[tuple[str, int, bool]]:
        """Each section with new rows, the line they go above, and whether they need a header.

        EPANET reads in one pass, so nodes must come before links, and links before the rest.
        """
        source = self._source
        end = source.headers.get("END", len(source.lines))
        link_lines = (rows[0].line for name in LINK_SECTIONS if (rows := source.rows(name)))
        first_link = min(link_lines, default=end)
        above_links = max(line for line in source.header_lines if line <= first_link)
        others = [name for name in self._added if name not in (*NODE_SECTIONS, *LINK_SECTIONS)]
        floor = 0  # everything that these sections may refer to is above this line
        for tier, ceiling in ((NODE_SECTIONS, above_links), (LINK_SECTIONS, end), (others, end)):
            ends = [floor, *(row.line + 1 for name in tier for row in source.rows(name)[-1:])]
            for section in filter(self._added.__contains__, tier):
                line = self._line_in(section)
                is_new = not (0 if section in _SELF_CONTAINED else floor) < line <= ceiling
                if is_new:
                    line = end if tier is others else min(self._next_header(max(ends)), ceiling)
                ends.append(line)
                yield section, line, is_new
            floor = max(ends)

    def _line_in(self, section: str) -> int:
        """The line at which to insert rows in a section; 0 if the file has no such section."""
        source = self._source
        if section not in source.headers:
            return 0
        last = [row.line for row in source.rows(section)[-1:]]
        line = max([source.headers[section], *last]) + 1
        while not last and line < len(source.lines) and source.lines[line][0] == ";":
            line += 1  # column titles
        return line

    def _next_header(self, line: int) -> int:
        later = (header for header in self._source.header_lines if header >= line)
        return min(later, default=len(self._source.lines))
