"""Tables as CSV that a spreadsheet opens safely."""

import csv
import io

from wdsopt.exports.report_data import Table
from wdsopt.network.units import Units

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_bytes(table: Table, units: Units) -> bytes:
    """UTF-8, with the mark that Excel needs if any of the text is not ASCII."""
    text = io.StringIO()
    rows = [table.headings(units), *table.rows(units)]
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
