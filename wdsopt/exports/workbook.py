"""A result as an Excel workbook: a summary, then a sheet for each table."""

import io
import re
from collections.abc import Iterable
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from wdsopt.exports.report_data import ReportData, Table
from wdsopt.exports.summary import engine_warnings, printable, search_facts, setting_facts
from wdsopt.units import Units

_BOLD = Font(name="Calibri", size=11, bold=True)
_NOT_IN_SHEET_NAMES = re.compile(r"[\\/*?:\[\]']")
_LONGEST_SHEET_NAME = 31
_ROWS_TO_MEASURE = 200
_MOST_FORMATTED_ROWS = 2000  # number formats double the time that a sheet takes


def workbook_bytes(report_data: ReportData) -> bytes:
    book = Workbook(write_only=True)
    book.properties.creator = "wdsopt"
    _add_summary(book.create_sheet("Summary"), report_data)
    for table in report_data.tables:
        if not table.csv_only:
            name = _NOT_IN_SHEET_NAMES.sub(" ", printable(table.title))[:_LONGEST_SHEET_NAME]
            _add_table(book.create_sheet(name), table, report_data.units)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _add_summary(sheet: Any, report_data: ReportData) -> None:
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 26, 100
    answer = [("Result", report_data.headline), ("EPANET check", report_data.verdict)]
    answer += [("EPANET warning", warning) for warning in engine_warnings(report_data)]
    answer += [("Note", note) for note in report_data.notes]
    for title, facts in (
        (report_data.title, answer),
        ("Inputs", report_data.inputs),
        ("Search", search_facts(report_data)),
        ("Settings", setting_facts(report_data)),
    ):
        if facts:
            sheet.append(_bold([_text(sheet, title)]))
            for fact in facts:
                sheet.append([_text(sheet, part) for part in fact])
            sheet.append([])


def _add_table(sheet: Any, table: Table, units: Units) -> None:
    headings, rows = table.headings(units), table.rows(units)
    formats = [f"#,##0.{'0' * column.decimals}".rstrip(".") for column in table.columns]

    def cells(row: Iterable[str | float | None]) -> list[Cell]:
        return [
            _text(sheet, value) if isinstance(value, str) else _number(sheet, value, number_format)
            for value, number_format in zip(row, formats, strict=True)
        ]

    for number, values in enumerate(zip(headings, *rows[:_ROWS_TO_MEASURE], strict=True), 1):
        width = max(len(str(value)) for value in values)
        sheet.column_dimensions[get_column_letter(number)].width = min(max(width + 4, 16), 60)
    sheet.freeze_panes = "B2"
    sheet.append(_bold(cells(headings)))
    for row in rows:
        if len(rows) <= _MOST_FORMATTED_ROWS:
            sheet.append(cells(row))
        else:
            sheet.append([_text(sheet, v) if isinstance(v, str) else v for v in row])
    if total := table.total_row():
        sheet.append(_bold(cells(total)))


def _text(sheet: Any, text: str) -> Cell:
    cell = WriteOnlyCell(sheet, printable(text))
    cell.data_type = "s"  # openpyxl takes "=A1" for a formula and "#N/A" for an error
    cell.number_format = "@"  # and so would Excel, once the cell is edited
    return cell


def _number(sheet: Any, value: float | None, number_format: str) -> Cell:
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = number_format
    return cell


def _bold(cells: list[Cell]) -> list[Cell]:
    for cell in cells:
        cell.font = _BOLD
    return cells
