"""Read a user's table from CSV or .xlsx, however it was saved, and say what had to be assumed."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from wdsopt.errors import InputError
from wdsopt.network.decoding import FileSource, open_file
from wdsopt.network.model import IdIndex
from wdsopt.network.sheets import Sheet, SheetRow, read_sheets
from wdsopt.network.table_layout import TableLayout, WantedColumn, headed_layout, ordered_layouts
from wdsopt.network.typed_numbers import (
    TypedNumber,
    decimal_marks,
    is_blank,
    other_mark,
    plain_spelling,
    split_number,
)
from wdsopt.units import SPELLINGS, Quantity, Units
from wdsopt.wording import name_some, named

__all__ = ["NODE_ID", "PIPE_ID", "UserTable", "WantedColumn", "read_table", "unit_in"]

NODE_ID = WantedColumn(
    "Node",
    (
        "^(node|junction)s? ?(id|name|label|no|number)?$",
        "(node|junction)s?(id)?|nodo|nudo|noeud|knoten",
        "^(id|name|label|no)$",
    ),
)
PIPE_ID = WantedColumn(
    "Pipe",
    (
        "^(pipe|link)s? ?(id|name|label|no|number)?$",
        "(pipe|link)s?(id)?|tuberia|tubo|conduite|rohr|leitung",
        "^(id|name|label|no)$",
    ),
)

_LARGEST = 1e30
_MOST_QUOTED_CHARACTERS = 40
_TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)
_NOT_UNITS = re.compile(
    r"in(ternal|ner|side)|nominal|dn|id|([dhpv][ _]?)?(min|max|req)|optional|gauge|head|[dhpv]$"
)


def unit_in(text: str, quantity: Quantity) -> float | None:
    """The SI size of the unit named in a heading or a number's suffix; None if there is none."""
    text = re.sub(r"(?<=[a-z]) ?(/|[ _]per[ _]|_(?=[sh]\b)) ?", "/", plain_spelling(text))
    text = re.sub(r"/sec(ond)?\b", "/s", text.replace("''", '"').replace("m.c.a", "mca"))
    words = re.findall(r"""[^\W_]+(?:/[^\W_]+)?|(?<![a-z])["']""", text)
    sizes = SPELLINGS[quantity]
    words = [part for word in words for part in ([word] if word in sizes else word.split("_"))]
    # "Diameter in mm" and "Diameter in catalogue" are not in inches.
    named = [word for word in words[:-1] if word != "in" or "(in)" in text] + words[-1:]
    for word in reversed(named):
        for spelling in (word, word.rpartition("/")[2], re.sub("^m([3s])s?$", r"m\1/s", word)):
            if size := sizes.get(spelling.replace("ms/s", "m/s")):
                return size
    return None


@dataclass(eq=False)
class UserTable:
    """A table read by whole columns, with an item for each row. `notes` lists the assumptions."""

    name: str
    layout: TableLayout = field(repr=False)
    rows: list[SheetRow] = field(repr=False)
    notes: list[str]

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: WantedColumn) -> bool:
        return column in self.layout.positions

    def place(self, row: int) -> str:
        """Where a row is, for a message: ``prices.csv, line 7``."""
        return f"{self.name}, {self.layout.sheet.row_word} {self.rows[row].number}"

    def note(self, assumption: str) -> None:
        """Record an assumption, once."""
        if (text := f"{self.name}: {assumption}") not in self.notes:
            self.notes.append(text)

    def heading(self, column: WantedColumn) -> str:
        """The column's heading as the user wrote it, or its label if it has none."""
        found = self.layout.headings[self.layout.positions[column][0]] if column in self else ""
        return " ".join(found.split()) or column.label

    def texts(self, column: WantedColumn) -> list[str]:
        """The cells as typed; empty where blank, or if there is no such column."""
        if column not in self:
            return [""] * len(self)
        return [row.cell(self.layout.positions[column][0]) for row in self.rows]

    def _note_unused_columns(self, column: WantedColumn) -> None:
        others = self.layout.positions.get(column, [])[1:]
        taken = {found[0] for found in self.layout.positions.values()}
        if rivals := [f"'{self.layout.headings[at]}'" for at in others if at not in taken]:
            self.note(f"column '{self.heading(column)}' was used, not {name_some(rivals)}.")

    def ids(self, column: WantedColumn, known: Collection[str], noun: str) -> list[str]:
        """Ids from among the `known` ones, such as a network's junctions; empty where blank.

        A spreadsheet may have turned 007 into 7, so a sole near match is taken, with a note.
        """
        self._note_unused_columns(column)
        index, alike = IdIndex(known), defaultdict(list)
        names = [index.spelling(str(text)) for text in self.texts(column)]
        wrong = [row for row, name in enumerate(names) if name and name not in index]
        for name in known if wrong else ():
            alike[_normalised_id(name)].append(name)
        changes = []
        for row in wrong:
            matches = alike.get(_normalised_id(names[row]), [])
            if len(matches) != 1:
                raise InputError(
                    f"{self.place(row)}: the network has no {noun} called {_short(names[row])}."
                )
            changes.append(f"{names[row]} as {matches[0]}")
            names[row] = matches[0]
        if changes:
            self.note(f"read {noun} {name_some(changes)}.")
        return names

    def numbers(self, column: WantedColumn) -> np.ndarray:
        """Plain numbers; NaN where blank."""
        values, suffixes = self.numbers_and_suffixes(column)
        for row in np.flatnonzero([bool(suffix) for suffix in suffixes])[:1]:
            raise self.bad_cell(column, row, "is not a plain number")
        return values

    def amounts(self, column: WantedColumn, quantity: Quantity, units: Units) -> np.ndarray:
        """Numbers in SI, by the unit in the cell, the heading or else `units`; NaN where blank."""
        values, suffixes = self.numbers_and_suffixes(column)
        sizes = {suffix: unit_in(suffix, quantity) for suffix in set(suffixes) - {""}}
        if any(not suffix for suffix, x in zip(suffixes, values, strict=True) if not math.isnan(x)):
            sizes[""] = self._unit_of_heading(column, quantity, units)
        for row, suffix in enumerate(suffixes):
            if suffix and not sizes[suffix]:
                raise self.bad_cell(column, row, f"is not a {quantity}")
        return values * [sizes.get(suffix) or 1.0 for suffix in suffixes]

    def _unit_of_heading(self, column: WantedColumn, quantity: Quantity, units: Units) -> float:
        heading, usual = self.heading(column), units[quantity]
        if size := unit_in(heading, quantity):
            return size
        bracketed = re.search(r"[(\[]([^()\[\]]+)[)\]]", plain_spelling(heading))
        if bracketed and not _NOT_UNITS.match(bracketed[1]):
            raise InputError(
                f"{self.name}: '{bracketed[1]}' in the heading '{heading}' is not a known unit of "
                f"{quantity}. Write it like '{column.label} ({usual.label})'."
            )
        self.note(f"'{heading}' names no unit; {usual.label} was assumed.")
        return usual.si

    def numbers_and_suffixes(self, column: WantedColumn) -> tuple[np.ndarray, list[str]]:
        """Each number, NaN where blank, and what follows it in its cell, such as ``mm``."""
        self._note_unused_columns(column)
        texts = self.texts(column)
        typed = [split_number(text) for text in texts]
        if len(currencies := {number.currency for number in typed if number} - {""}) > 1:
            raise InputError(
                f"{self.name}: '{self.heading(column)}' mixes {name_some(sorted(currencies))}. "
                "Use one currency."
            )
        mark = self._decimal_mark(column, typed)
        values = np.full(len(self), np.nan)
        for row, (text, number) in enumerate(zip(texts, typed, strict=True)):
            if not is_blank(text):
                value = number.value(mark) if number else None
                if value is None or abs(value) > _LARGEST:
                    raise self.bad_cell(column, row, "is not a number")
                values[row] = value
        return values, [number.unit if number else "" for number in typed]

    def _decimal_mark(self, column: WantedColumn, typed: list[TypedNumber | None]) -> str:
        """The decimal mark for numbers like 1,234, inferred from the column or else the table."""
        doubtful = [(row, one) for row, one in enumerate(typed) if one and one.is_ambiguous]
        if not doubtful:
            return "."
        row, number = doubtful[0]
        own, separator = number.digits[-4], self.layout.sheet.separator
        shown = decimal_marks(typed)
        if len(shown) > 1:
            raise self.bad_cell(column, row, "is unclear: the column has decimal points and commas")
        columns = [found[0] for found in self.layout.positions.values()]
        shown = shown or decimal_marks(split_number(r.cell(c)) for r in self.rows for c in columns)
        if len(shown) == 1:
            mark = shown.pop()
        elif separator == ",":
            mark = "."
        elif any(one and one.digits.isdigit() and float(one.digits) >= 100 for one in typed):
            mark = other_mark(own)  # 950 is followed by 1.200
        else:
            mark = own if separator == ";" else "."
        if mark != own or (separator != "," and not decimal_marks(typed)):
            reading = f"{number.value(mark):g}"
            self.note(f"{number.digits} under '{self.heading(column)}' was read as {reading}.")
        return mark

    def require(self, column: WantedColumn, is_right: np.ndarray, complaint: str) -> None:
        """Refuse the first cell that is not right: ``table.require(COST, costs >= 0, "...")``."""
        for row in np.flatnonzero(~np.asarray(is_right, dtype=bool))[:1]:
            raise self.bad_cell(column, row, complaint)

    def bad_cell(self, column: WantedColumn, row: int, complaint: str) -> InputError:
        """An error that quotes a cell and its place."""
        text = self.texts(column)[row]
        cell = f"'{_short(text)}'" if text else "the empty cell"
        return InputError(f"{self.place(row)}: {cell} under '{self.heading(column)}' {complaint}.")


def read_table(
    source: FileSource, *wanted: WantedColumn, orders: Sequence[Sequence[WantedColumn]] = ()
) -> UserTable:
    """Find the `wanted` columns. A table with no known heading is read in one of the `orders`."""
    file = open_file(source)
    sheets = read_sheets(file)
    headed = [layout for sheet in sheets if (layout := headed_layout(sheet, wanted))]
    needed = {column for column in wanted if column.required}
    layouts = [layout for layout in headed if needed <= layout.positions.keys()]
    if not headed:
        layouts = [layout for sheet in sheets for layout in ordered_layouts(sheet, orders)]
    if not layouts:
        raise _no_table(file.name, sheets, headed, [one for one in wanted if one.required])
    layout = max(layouts, key=lambda layout: layout.score)
    table = UserTable(file.name, layout, [], list(layout.sheet.notes))
    if layout.by_order:
        labels = ", ".join(column.label.lower() for column in layout.positions)
        table.note(f"no heading was recognised, so the columns were taken as {labels}.")
    if len({one.sheet.title for one in layouts}) > 1:
        table.note(f"sheet '{layout.sheet.title}' was used.")
    _take_rows(table)
    return table


def _take_rows(table: UserTable) -> None:
    layout, remarks = table.layout, []
    columns = [found[0] for found in layout.positions.values()]
    for row in layout.rows:
        if all(row.cell(at) in ("", layout.headings[at]) for at in columns):
            continue  # a margin note, or the headings again
        if _is_remark(row):
            remarks.append(str(row.number))
            continue
        table.rows.append(row)
        surplus = row.cells[len(layout.headings) :]
        if layout.sheet.separator and surplus and split_number(row.cells[-1]):
            raise InputError(
                f"{table.place(-1)}: there are more values than headings. If numbers hold commas "
                "or spaces, separate the columns with semicolons."
            )
    if remarks:
        verbs = "was taken as a remark.", "were taken as remarks."
        table.note(named(layout.sheet.row_word, remarks, verbs))
    if not table.rows:
        raise InputError(f"{table.name} has headings but no rows.")


def _is_remark(row: SheetRow) -> bool:
    first, *rest = (cell for cell in row.cells if cell)
    label = next((cell for cell in row.cells if cell[:1].isalpha()), "")
    if first.startswith(("# ", "// ")) or _TOTAL.fullmatch(label):
        return True
    words = re.findall(r"[^\W\d_]{2,}", first)
    return (
        not rest and (len(words) > 1 or first.endswith(":")) and " " in first and first[0].isalpha()
    )


def _no_table(
    name: str, sheets: list[Sheet], headed: list[TableLayout], needed: list[WantedColumn]
) -> InputError:
    if not any(sheet.rows for sheet in sheets):
        return InputError(f"{name} is empty.")
    nearest = max(headed, key=lambda layout: layout.score, default=None)
    missing = [f"'{one.label}'" for one in needed if not nearest or one not in nearest.positions]
    cells = nearest.headings if nearest else next(s for s in sheets if s.rows).rows[0].cells
    return InputError(
        f"{name} has no column headed {' or '.join(missing) or 'as expected'}. "
        f"Found: {name_some(repr(_short(cell)) for cell in cells if cell)}."
    )


def _short(text: str) -> str:
    return text if len(text) <= _MOST_QUOTED_CHARACTERS else text[:_MOST_QUOTED_CHARACTERS] + "…"


def _normalised_id(name: str) -> str:
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", plain_spelling(name).removeprefix("'"))
