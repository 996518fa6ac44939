import contextlib
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.raw_epanet import LOOP, network_of
from wdsopt.changes.catalogue_file import read_catalogue
from wdsopt.errors import InputError
from wdsopt.network import sheets
from wdsopt.network.decoding import UserFile
from wdsopt.network.pattern_file import read_pattern
from wdsopt.network.tables import NODE_ID, PIPE_ID, WantedColumn, read_table
from wdsopt.sizing.problem.limits_file import read_limits
from wdsopt.units import Quantity, Units

VALUE = WantedColumn("Value", ("value",))


def table_of(data):
    data = data.encode() if isinstance(data, str) else data
    return read_table(UserFile("t.csv", data), VALUE, NODE_ID, orders=[(NODE_ID, VALUE)])


def workbook(*worksheets, formats=()):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for rows in worksheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, number_format in formats:
        sheet[cell].number_format = number_format
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        "node,value\n007,1.5\nPeñón,2000",
        "NODE ID ; Value \r\n007 ; 1,5\r\nPeñón ; 2000\r\n;\r\n",
        "Node\tValue\r007\t1.5\rPeñón\t2 000\r",
        "node,value\n007,1.5\nPeñón,2000".encode("cp1252"),
        "node\tvalue\n007\t1.5\nPeñón\t2000".encode("utf-16"),
        'sep=,\n"Junction","Value"\n="007","1,5"\nPeñón,"2.000,00"',
        "Node list, with the value for each\n\nMade 2024\nnodeID,value\n\n007,1.5\nPeñón,2e3",
        ",Value,Remark,Node\n,1.5,see map,007\n,2000,,Peñón\n,2001.5,,Total",
        "node;value\n007;1,5\nnode;value\nPeñón;2'000\nSource: our own survey",
        "| Node | Value |\n|---|---|\n| 007 | 1.5 |\n| Peñón | 2000 |",
        "Node id    Value\n007        1.5\nPeñón      2000",
        "007,1.5\nPeñón,2000",
        "Uzel;Hodnota\n007;1,5\nPeñón;2000",
        workbook([["Survey"], [], [None, "Node", "Value"], [None, "007", 1.5], [0, "Peñón", 2e3]]),
        workbook(
            [["Read me"]], [["Node", "Value"], [7, "1,5"], ["Peñón", 2000]], formats=[("A2", "000")]
        ),
    ],
    ids=lambda _: "",
)
def test_one_table_however_it_was_saved(data):
    table = table_of(data)
    assert table.texts(NODE_ID) == ["007", "Peñón"]
    assert table.numbers(VALUE).tolist() == [1.5, 2000]


@pytest.mark.parametrize(
    ("separator", "cells", "values", "is_noted"),
    [
        (",", ["1.234", "5"], [1.234, 5], False),
        (",", ['"1,234"', "950"], [1234, 950], True),
        (";", ["1,234", "5"], [1.234, 5], True),
        (";", ["1,234", "5,5"], [1.234, 5.5], False),
        (";", ["1,234", "5.5"], [1234, 5.5], True),
        (";", ["1.200", "950"], [1200, 950], True),
        (";", ["0,125", "1.234.567"], [0.125, 1234567], False),
        ("\t", ["$1,234.50", "$ 12"], [1234.5, 12], False),
        ("\t", ["1\u202f234,5 €", "12,- €"], [1234.5, 12], False),
        ("\t", ["1,23,456.5", "−2"], [123456.5, -2], False),
        ("\t", ["1½", "3/4"], [1.5, 0.75], False),
        ("\t", ["１２", "n/a"], [12, np.nan], False),
    ],
)
def test_numbers_as_typed(separator, cells, values, is_noted):
    table = table_of(
        "\n".join(f"node{n}{separator}{c}" for n, c in zip(" 12", ["value", *cells], strict=True))
    )
    np.testing.assert_array_equal(table.numbers(VALUE), values)
    assert bool(table.notes) == is_noted


def test_workbooks_number_is_never_taken_for_thousands():
    table = table_of(workbook([["Node", "Value"], ["A", 1.234], ["B", 950], ["C", "2,5"]]))
    assert table.numbers(VALUE).tolist() == [1.234, 950, 2.5]


@pytest.mark.parametrize(
    ("heading", "cell", "quantity", "si"),
    [
        ("Value (inches)", "2", Quantity.DIAMETER, 0.0508),
        ("value_in", "2", Quantity.DIAMETER, 0.0508),
        ("Value in cm", "2", Quantity.DIAMETER, 0.02),
        ("Value\n;[cm]", "2", Quantity.DIAMETER, 0.02),
        ("Value (mm)", "2”", Quantity.DIAMETER, 0.0508),
        ("Value [kPa]", "98.0665", Quantity.PRESSURE, 10),
        ("Value (m H₂O)", "10", Quantity.PRESSURE, 10),
        ("Value (m.c.a.)", "10", Quantity.PRESSURE, 10),
        ("value_ms", "2", Quantity.VELOCITY, 2),
        ("Value (ft/sec)", "10", Quantity.VELOCITY, 3.048),
        ("Value (m³/h)", "36", Quantity.FLOW, 0.01),
        ("value_m3s", "2", Quantity.FLOW, 2),
    ],
)
def test_unit_comes_from_the_cell_or_the_heading(heading, cell, quantity, si):
    table = table_of(f"Node;{heading}\nA;{cell}")
    assert table.amounts(VALUE, quantity, Units("GPM")) == pytest.approx([si])
    assert not table.notes


def test_missing_unit_is_the_networks_and_is_noted():
    table = table_of("node,value\nA,10")
    assert table.amounts(VALUE, Quantity.LENGTH, Units("GPM")) == pytest.approx([3.048])
    assert table.notes == ["t.csv: 'value' names no unit; ft was assumed."]


def test_ids_survive_a_spreadsheet():
    table = table_of("node,value\n7,1\n'=A1,1\n'-5,1\n1,1")
    assert table.ids(NODE_ID, {"007", "=A1", "-5", "1", "01"}, "node") == ["007", "=A1", "-5", "1"]
    assert table.notes == ["t.csv: read node 7 as 007."]
    with pytest.raises(InputError, match="line 2: the network has no node called 7"):
        table.ids(NODE_ID, {"007", "07"}, "node")


def test_ids_that_sound_like_headings_are_rows():
    file = UserFile("t.csv", b"Valves\nPipe,Node\nPipe 1,Node 1\nPipe 2,Node 2")
    assert read_table(file, PIPE_ID, NODE_ID).texts(PIPE_ID) == ["Pipe 1", "Pipe 2"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "is empty"),
        ("node,value\n", "no rows"),
        ("node,height\nA,1", "no column headed 'Value'. Found: 'node', 'height'"),
        ("node,value\n\nA,lots", "line 3: 'lots' under 'value' is not a number"),
        ("node,value\nA,1.2.3", "is not a number"),
        ("node,value\nA,1e999", "is not a number"),
        ("node,value\nA,10-20", "is not a number"),
        ("node,value\nA,5 gpm", "is not a pressure"),
        ("node,value (atm)\nA,5", "'atm' .* not a known unit"),
        ("node,value\nA,1,5", "line 2: there are more values than headings"),
        ("node;value\nA;1.5\nB;1,5\nC;1,500", "line 4: '1,500' .* is unclear"),
        ("node;value\nA;$1\nB;€1", "Use one currency"),
        (workbook([["node", "value"], ["A", "=1+1"]]), "row 2: '=1\\+1'"),
        (workbook([["node", "value"], ["A", 1]])[:-30], "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old Excel file"),
    ],
    ids=lambda _: "",
)
def test_bad_table_is_refused_with_cause_and_place(data, message):
    with pytest.raises(InputError, match=message):
        table_of(data).amounts(VALUE, Quantity.PRESSURE, Units())


def test_workbook_that_unpacks_too_large_is_refused_unopened(monkeypatch):
    monkeypatch.setattr(sheets, "MAX_UNPACKED_BYTES", 1024**2)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2 * 1024**2)
    with pytest.raises(InputError, match="1 MB unpacked"):
        table_of(packed.getvalue())


@pytest.mark.parametrize("data", ["node,value\n" + "A,1\n" * 9, workbook([["A", 1]] * 9)], ids="cx")
def test_too_many_rows_are_refused(data, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_TABLE_ROWS", 5)
    with pytest.raises(InputError, match="5 rows"):
        table_of(data)


HEADINGS = st.sampled_from(
    [
        ("Diameter (mm)", "Cost per m", "Roughness"),
        ("Size", "Price", "Name"),
        ("Node", "Min pressure", "Max head (m)"),
        ("Pipe", "Max velocity", ""),
        ("Hour", "Factor", ""),
        ("", "", ""),
    ]
)
CELLS = st.one_of(
    st.sampled_from(
        ["A", "B", "P1", "*", "", "0", "1", "2", "100", "1,234", "6:30", "1e308", "5%"]
    ),
    st.text('0123456789.,-e:/ %"€½', max_size=6),
    st.text(max_size=3),
)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(HEADINGS, st.lists(st.lists(CELLS, max_size=3), max_size=4), st.sampled_from(",;\t "))
def test_any_table_is_read_or_refused_in_words(loop, headings, rows, separator):
    file = UserFile("t.csv", "\n".join(map(separator.join, [headings, *rows])).encode())
    with contextlib.suppress(InputError):
        assert np.isfinite(read_catalogue(file).costs_per_m).all()
    with contextlib.suppress(InputError):
        assert np.isfinite(read_pattern(file).factors).all()
    with contextlib.suppress(InputError):
        assert not np.isnan(read_limits(file, loop).pressures_m(loop)).any()


@pytest.fixture(scope="module")
def loop():
    return network_of(LOOP)
