"""Fill in the report's template."""

from typing import NamedTuple

import jinja2

from wdsopt.exports.handout import Column, Handout, Table
from wdsopt.exports.report.charts import drawings
from wdsopt.exports.report.maps import coloured_row, map_rows
from wdsopt.exports.summary import engine_warnings, printable, search_facts, setting_facts
from wdsopt.network.units import Units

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


def report_html(handout: Handout) -> bytes:
    units = handout.units
    page = _TEMPLATES.get_template("page.html.jinja").render(
        handout=handout,
        map_rows=list(map_rows(handout.maps, units)),
        coloured_rows=[coloured_row(*pair) for pair in handout.coloured_maps],
        drawings=drawings(handout),
        search=search_facts(handout),
        settings=setting_facts(handout),
        warnings=engine_warnings(handout),
        tables=[
            _shown(table, units)
            for table in sorted(handout.tables, key=lambda table: table.name != "side_effects")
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
