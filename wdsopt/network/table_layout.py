"""Find a table among titles, remarks and blank rows, and identify its columns by heading."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wdsopt.network.sheets import Sheet, SheetRow
from wdsopt.network.typed_numbers import plain_spelling, split_number
from wdsopt.units import SPELLINGS

_MOST_TITLE_ROWS = 50
_ROWS_JUDGED = 200
_LONGEST_HEADING = 200
_UNIT_WORDS = {"h", "%", "-"}.union(*SPELLINGS.values())


@dataclass(frozen=True)
class WantedColumn:
    """A column to look for.

    `headings` are regular expressions, the best first. Each is sought as whole words in a heading
    written as `heading_words` writes it: ``Min_Pressure (m)`` is ``min pressure m``.
    """

    label: str  # a heading that works, for messages
    headings: tuple[str, ...]
    required: bool = True


def heading_words(heading: str) -> str:
    """Normalise a heading to lower-case words without accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID)", " ", heading[:_LONGEST_HEADING])
    letters = unicodedata.normalize("NFKD", plain_spelling(spaced))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


@dataclass(frozen=True)
class TableLayout:
    """One interpretation of a sheet: its headings, its data rows and the wanted columns."""

    sheet: Sheet
    headings: tuple[str, ...]
    rows: tuple[SheetRow, ...]  # all that follow the headings
    positions: dict[WantedColumn, list[int]]  # the columns that fit equally well
    by_order: bool = False  # no heading was recognised

    @property
    def score(self) -> tuple[bool, bool, int, float]:
        """A sort key. Blanks cut a long heading into many columns, so a real separator wins."""
        rows = self.rows[:_ROWS_JUDGED]
        filled = sum(any(row.cell(at[0]) for row in rows) for at in self.positions.values())
        is_separated = filled > 1 and bool(self.sheet.separator.strip(" "))
        fitting = sum(len(row.cells) <= len(self.headings) for row in rows)
        return bool(rows), is_separated, filled, fitting / max(len(rows), 1)


def match_headings(
    cells: Sequence[str], wanted: Sequence[WantedColumn]
) -> dict[WantedColumn, list[int]]:
    """Find the positions of the headings that match each column. Earlier columns choose first."""
    free = {position: heading_words(cell) for position, cell in enumerate(cells) if cell}
    positions = {}
    for column in wanted:
        for pattern in column.headings:
            words = re.compile(rf"\b(?:{pattern})\b")
            if found := [position for position, text in free.items() if words.search(text)]:
                positions[column] = found
                del free[found[0]]
                break
    return positions


def _is_bare_number(cell: str) -> bool:
    number = split_number(cell)
    return number is not None and len(number.unit) <= len("inches")


def _has_digit(row: SheetRow) -> bool:
    return any(re.search(r"(?<![mh])\d", cell) for cell in row.cells)  # m3 and H2O are units


def headed_layout(sheet: Sheet, wanted: Sequence[WantedColumn]) -> TableLayout | None:
    """The table under the row that names the most wanted columns."""
    best: TableLayout | None = None
    only_titles = True
    for at, row in enumerate(sheet.rows[:_MOST_TITLE_ROWS]):
        if any(map(_is_bare_number, row.cells)):
            only_titles = False
            continue
        positions = match_headings(row.cells, wanted)
        # A title can use the same words as the headings below it, but so can ids like "Pipe 1".
        is_better = len(positions) > (len(best.positions) if best else 0)
        is_as_good = best and len(positions) == len(best.positions) and only_titles
        if is_better or (is_as_good and not _has_digit(row)):
            best = TableLayout(sheet, *_with_units(row.cells, sheet.rows[at + 1 :]), positions)
            only_titles = True
        elif _has_digit(row) and len(row.cells) > 1:
            only_titles = False
    return best


def _with_units(
    headings: tuple[str, ...], rows: tuple[SheetRow, ...]
) -> tuple[tuple[str, ...], tuple[SheetRow, ...]]:
    """Join a row of units, if one comes next, to the headings."""
    cells = [plain_spelling(cell) for cell in rows[0].cells if cell] if rows else []
    units = [re.sub(r".*(/|per )(?!s)|[][()]", "", cell) in _UNIT_WORDS for cell in cells]
    if not any(units) or _has_digit(rows[0]) or 2 * sum(units) < len(units):
        return headings, rows
    joined = (f"{heading} {rows[0].cell(at)}".strip() for at, heading in enumerate(headings))
    return tuple(joined), rows[1:]


def ordered_layouts(
    sheet: Sheet, orders: Sequence[Sequence[WantedColumn]]
) -> Iterator[TableLayout]:
    """Layouts that take the columns in one of the `orders`, if the rows end in numbers."""
    top = enumerate(sheet.rows[:_MOST_TITLE_ROWS])
    start = next((at for at, row in top if _is_bare_number(row.cells[-1])), None)
    if start is None:
        return
    rows = sheet.rows[start:]
    filled = [at for at, cell in enumerate(rows[0].cells) if cell]
    above = sheet.rows[start - 1].cells if start else ()
    headings = above if len(above) == len(rows[0].cells) else ("",) * len(rows[0].cells)
    for order in orders:
        if len(order) == len(filled):
            positions = {column: [at] for column, at in zip(order, filled, strict=True)}
            yield TableLayout(sheet, headings, rows, positions, by_order=True)
