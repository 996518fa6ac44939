"""The cells of a CSV or .xlsx file, as text."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from wdsopt.errors import InputError
from wdsopt.network.decoding import UserFile, decode
from wdsopt.units import format_duration

MAX_TABLE_ROWS = 500_000
MAX_TABLE_CELLS = 5_000_000
MAX_UNPACKED_BYTES = 200 * 1024**2
_SEPARATORS = "\t;,|"
_MOST_SIDEWAYS_ROWS = 5
_LONGEST_CELL = 1000
_SAMPLE_CHARACTERS = 20_000
_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"  # also how a workbook with a password starts
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a\0")) | {0xA0: " "}
_RULE = re.compile(r"[-=_`:+| ]{3,}|```\w*")  # drawn across a table that was pasted as text


class StoredNumber(str):
    """The text of a workbook's numeric cell, in which a point is always a decimal point."""


class SheetRow(NamedTuple):
    """One row of cells that is not blank."""

    number: int  # from one, as the user's program shows it
    cells: tuple[str, ...]  # trimmed, up to the last that is filled

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or one way to split a text file. Blank rows are left out."""

    rows: tuple[SheetRow, ...]
    title: str = ""  # of a worksheet
    separator: str = ""  # of a text file
    notes: tuple[str, ...] = ()
    is_transposed: bool = False  # the user's columns are its rows

    @property
    def row_word(self) -> str:
        """What messages call one of its rows."""
        return "column" if self.is_transposed else "row" if self.title else "line"


def read_sheets(file: UserFile) -> list[Sheet]:
    """Every candidate for the file's table: each worksheet or separator, and their transposes."""
    if file.data.startswith(_OLD_OFFICE_MARK):
        raise InputError(
            f"{file.name} is an old Excel file or has a password. Save it as .xlsx or CSV."
        )
    sheets = _worksheets(file) if file.data.startswith(b"PK\x03\x04") else _splittings(file)
    return sheets + [turned for sheet in sheets for turned in _transposed(sheet)]


def _transposed(sheet: Sheet) -> Iterator[Sheet]:
    """Transpose a sheet of a few long rows, as hourly tables often are."""
    width = max((len(row.cells) for row in sheet.rows), default=0)
    long = [row.cells for row in sheet.rows if len(row.cells) == width]
    if len(sheet.rows) <= _MOST_SIDEWAYS_ROWS and max(len(long), 3) < width <= MAX_TABLE_ROWS:
        columns = enumerate(zip(*long, strict=True), 1)
        rows = (row for number, cells in columns for row in _filled(number, list(cells)))
        yield replace(sheet, rows=tuple(rows), is_transposed=True)


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} is past the limit for a table: {MAX_TABLE_ROWS:,} rows, {MAX_TABLE_CELLS:,} "
        f"cells and {MAX_UNPACKED_BYTES // 1024**2} MB unpacked."
    )


def _filled(number: int, cells: list[str]) -> Iterator[SheetRow]:
    while cells and not cells[-1]:
        cells.pop()
    if cells and not all(_RULE.fullmatch(cell) for cell in cells if cell):
        yield SheetRow(number, tuple(cells))


def _tidy(cell: str) -> str:
    """Trim a cell, and remove spreadsheet escapes: '=A1 or ="007"."""
    cell = cell.strip()[:_LONGEST_CELL]
    if cell.startswith(("'=", "'+", "'-", "'@")):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _splittings(file: UserFile) -> list[Sheet]:
    decoded = decode(file)
    text = re.sub(r"\r+\n?", "\n", decoded.text.translate(_INVISIBLE))
    if text.count("\n") > MAX_TABLE_ROWS or max(map(text.count, _SEPARATORS)) > MAX_TABLE_CELLS:
        raise _too_large(file.name)
    notes = (f"{file.name}: {decoded.note}",) if decoded.assumed else ()
    sample = text[:_SAMPLE_CHARACTERS]
    if declared := re.match(r'"?sep=(.)"?.*', text):  # Excel's hint
        separators, text = [declared[1]], text[declared.end() :]
    else:
        separators = [mark for mark in _SEPARATORS if mark in sample]
        if _is_one_column_with_decimal_commas(sample):
            separators = []
        separators += ["  ", " ", ""]
    try:
        return [Sheet(tuple(_split(text, mark)), "", mark, notes) for mark in separators]
    except (csv.Error, ValueError):
        raise InputError(
            f"{file.name} is not a table: a cell never ends. Look for an unclosed quotation mark."
        ) from None


def _is_one_column_with_decimal_commas(text: str) -> bool:
    """0,85 could be hour 0 and factor 85, but hours and ids do not repeat."""
    lines = [line.strip() for line in text.split("\n") if line[:1].isdigit()]
    firsts = [line.partition(",")[0] for line in lines]
    plain = all(re.fullmatch(r"\d+(,\d+)?", line) for line in lines)
    headed = re.search(r"^[^\d\n][^\n]*,", text, re.MULTILINE)
    return plain and not headed and len(set(firsts)) < len(firsts)


def _split(text: str, separator: str) -> Iterator[SheetRow]:
    if separator.strip(" "):
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for cells in reader:
            yield from _filled(reader.line_num, [_tidy(cell) for cell in cells])
        return
    gap = re.compile(rf"(?<! ){separator} *+(?![(\[])" if separator else "\n")  # (mm) is no cell
    for number, line in enumerate(text.split("\n"), 1):
        cells = gap.split(" ".join(line.split()) if separator == " " else line.strip(), 2000)
        yield from _filled(number, [_tidy(cell).strip('"') for cell in cells])


def _worksheets(file: UserFile) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise _too_large(file.name)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return [
                Sheet(tuple(_worksheet_rows(sheet, formulas[sheet.title], file.name)), sheet.title)
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            ]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{file.name} is damaged or is not an Excel workbook. Save it as .xlsx or CSV."
        ) from None


def _worksheet_rows(values: Any, formulas: Any, name: str) -> Iterator[SheetRow]:
    values.reset_dimensions()  # some programs state the wrong size
    formulas.reset_dimensions()
    cell_count = 0
    for number, (row, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        cell_count += len(row)
        if cell_count > MAX_TABLE_CELLS or (row and number > MAX_TABLE_ROWS):
            raise _too_large(name)
        yield from _filled(number, list(map(_cell_text, row, typed)))


def _cell_text(cell: Any, typed: Any) -> str:
    value = cell.value
    if value is None:  # a formula that was never calculated must not pass for a blank
        return str(typed.value) if typed.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, datetime.timedelta):
        return format_duration(round(value.total_seconds()))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return _tidy(str(value).translate(_INVISIBLE))
    shown_as = cell.number_format or ""
    if shown_as.endswith("0%"):
        return StoredNumber(f"{100 * value:.15g}%")
    digits = len(shown_as) if set(shown_as) == {"0"} else 1  # 7 shown as 007
    return StoredNumber(f"{value:0{digits}.15g}")
