import io
from dataclasses import replace

import openpyxl
import pytest

from wdsopt.exports.dispatch import report_data_of
from wdsopt.exports.report_data import Column, Table
from wdsopt.exports.workbook import workbook_bytes


def opened(report_data):
    return openpyxl.load_workbook(io.BytesIO(workbook_bytes(report_data)))


def test_the_bill_of_quantities_adds_up_to_the_cost(two_loop_result):
    headings, *items, total = opened(report_data_of(two_loop_result))["Bill of quantities"].values
    length, cost = headings.index("Length (m)"), headings.index("Cost")
    assert sum(item[length] for item in items) == 8000
    assert sum(item[cost] for item in items) == total[cost] == two_loop_result.cost


def test_ids_and_names_stay_text(awkward_result):
    book = opened(report_data_of(awkward_result))
    assert [cell.value for cell in book["Pipes"]["A"][1:]] == ["=1+1", "1e5", "a\ufffdb"]
    assert [cell.value for cell in book["Junctions"]["A"][1::2]] == ["007", "#N/A"]
    assert book["Bill of quantities"]["A2"].value == "=SUM(A:A)"
    kinds = {cell.data_type for sheet in book for row in sheet for cell in row if cell.value}
    assert kinds == {"s", "n"}


def test_numbers_are_numbers_in_the_files_units(awkward_result):
    headings, first, *_ = opened(report_data_of(awkward_result))["Pipes"].values
    assert first[headings.index("Length (ft)")] == 1000
    assert first[headings.index("Diameter before (in)")] == 12


@pytest.mark.parametrize("rows", [2, 2001])
def test_any_table_becomes_a_sheet(two_loop_result, rows):
    columns = (Column("=Id", ["=A1"] * rows), Column("Value", [float("nan")] + [1.5] * (rows - 1)))
    table = Table("odd", "Before/after: a title [far] too long for a sheet", columns)
    sheet = opened(replace(report_data_of(two_loop_result), tables=(table,))).worksheets[1]
    assert list(sheet.values)[:3] == [("=Id", "Value"), ("=A1", None), ("=A1", 1.5)]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert len(sheet.title) <= 31
