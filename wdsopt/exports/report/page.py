"""Fill in the report's template."""

from typing import NamedTuple

import jinja2

from wdsopt.exports.report.charts import drawings
from wdsopt.exports.report.maps import coloured_row, map_rows
from wdsopt.exports.report_data import Column, ReportData, Table
from wdsopt.exports.summary import engine_warnings, printable, search_facts, setting_facts
from wdsopt.units import Units

MOST_ROWS = 500  # about ten printed pages a table

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__, "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class _ShownTable(NamedTuple):
    name: str
    title: str
    headings: list[str]
    is_text: list[bool]  # for each column
    rows: list[list[str]]
    total: list[str] | None
    row_count: int


def report_html(report_data: ReportData) -> bytes:
    """Render the report as UTF-8."""
    units = report_data.units
    page = _TEMPLATES.get_template("page.html.jinja").render(
        report_data=report_data,
        map_rows=list(map_rows(report_data.maps, units)),
        coloured_rows=[coloured_row(*pair) for pair in report_data.coloured_maps],
        drawings=drawings(report_data),
        search=search_facts(report_data),
        settings=setting_facts(report_data),
        warnings=engine_warnings(report_data),
        tables=[
            _shown(table, units)
            for table in sorted(report_data.tables, key=lambda table: table.name != "side_effects")
            if not table.csv_only
        ],
    )
    return printable(page).encode()


def _shown(table: Table, units: Units) -> _ShownTable:
    rows, total = table.rows(units), table.total_row()

    def written(row: tuple) -> list[str]:
        return list(map(_cell, row, table.columns))

    return _ShownTable(
        table.name,
        table.title,
        table.headings(units),
        [any(isinstance(value, str) for value in column.values) for column in table.columns],
        [written(row) for row in rows[:MOST_ROWS]],
        written(total) if total else None,
        len(rows),
    )


def _cell(value: str | float | None, column: Column) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:,.{column.decimals}f}"
