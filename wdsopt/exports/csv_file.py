"""Tables as CSV that a spreadsheet opens safely."""

import csv
import io

from wdsopt.exports.report_data import Table
from wdsopt.units import Units

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_bytes(table: Table, units: Units) -> bytes:
    """Encode a table as UTF-8, with the byte order mark that Excel needs if it is not ASCII."""
    text = io.StringIO()
    rows = [table.headings(units), *table.rows(units)]
    csv.writer(text).writerows([_escape_formula(cell) for cell in row] for row in rows)
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _escape_formula(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
