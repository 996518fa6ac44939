"""Each file here is the same loop, saved badly. It must solve alike, and so must its export."""

import numpy as np
import pytest

from tests.raw_epanet import LOOP, loop_with, network_of, run_raw
from wdsopt.errors import InputError
from wdsopt.hydraulics.library import newer_library
from wdsopt.hydraulics.reading import read_network
from wdsopt.hydraulics.simulation import simulate
from wdsopt.network import refusals
from wdsopt.network.decoding import UserFile

KPA_EMITTER = "[OPTIONS]\nPressure KPA\nBackflow Allowed Yes\n[EMITTERS]\nB 1"
RULE = "RULE 1\nIF NODE A PRESSURE > 0\nTHEN PIPE P4 STATUS IS CLOSED\n"
REPAIRED = {
    "byte-order mark": ("\ufeff" + LOOP, "byte-order mark"),
    "mark before a comment": ("\ufeff; saved by Notepad\n" + LOOP, "byte-order mark"),
    "CR line ends": (LOOP.replace("\n", "\r"), None),
    "page break": (LOOP.replace("[PIPES]", "\x0c\n[PIPES]"), None),
    "DOS end of file": (LOOP.replace("[END]\n", "\x1a"), None),
    "long comment": (LOOP.replace("relined", "and so on " * 300), "line 12"),
    "long wide comment": (LOOP.replace("relined", "水 " * 400), "line 12"),
    "long padding": (LOOP.replace(" B  12", " B" + " " * 1100 + "12"), "line 6"),
    "abbreviated section": (LOOP.replace("[JUNCTIONS]", "[Junc]"), "line 3"),
    "spaced section": (LOOP.replace("[PIPES]", "[ PIPE ]"), "line 10"),
    "text above": ("Exported from GIS\n" + LOOP, "line 1"),
    "bracket in title": (LOOP.replace("A loop", "[draft] A loop"), "line 2"),
    "empty unknown section": (loop_with("[ZONES]"), "line 22"),
    "stray position": (loop_with("Z 1 1\n[VERTICES]\nP9 0 0"), "no node or link (lines 22, 24)"),
    "unreadable position": (loop_with("A east 2"), "not two numbers (line 22)"),
    "stray report row": (loop_with("[REPORT]\nNodes A Z"), "line 23"),
    "quoted id": (LOOP.replace(" B ", ' "B" '), None),
    "quoted id with blanks": (LOOP.replace(" B ", ' "Old Mill Lane 4" '), None),
    "id too long in UTF-8": (LOOP.replace(" B ", f" {'Ж' * 20} "), "Windows-1251"),
    "saved by 2.3": (
        loop_with("[LEAKAGE]\nP1 0 0.0\n[OPTIONS]\nBACKFLOW ALLOWED NO\nPRESSURE BAR"),
        "lines 22, 23, 25, 26",
    ),
    "disabled control": (loop_with("[CONTROLS]\nLINK P4 CLOSED AT TIME 0 DISABLED"), "line 23"),
    "disabled rule": (loop_with(f"[RULES]\n{RULE}DISABLED"), "lines 23, 24, 25, 26"),
    "missing hydraulics file": (loop_with("[OPTIONS]\nHydraulics Use gone.hyd"), "line 23"),
}
REFUSED = {
    "leakage": (loop_with("[LEAKAGE]\nP2 1.5 0"), r"line 23: pipe P2 has \[LEAKAGE\]"),
    "PCV": (loop_with("[VALVES]\nV A B 100 PCV 50"), r"line 23: valve V .*PCV"),
    "no backflow": (
        loop_with("[OPTIONS]\nBackflow Allowed No\n[EMITTERS]\nB 0.1"),
        "line 23: BACKFLOW ALLOWED NO",
    ),
    "PRV in bar": (
        loop_with("[OPTIONS]\nPressure BAR\n[VALVES]\nV A B 100 PRV 3"),
        "line 23: .* set in BAR",
    ),
    "PRV in psi from 2.3": (
        loop_with("[OPTIONS]\nPressure PSI\nBackflow Allowed Yes\n[VALVES]\nV A B 100 PRV 30"),
        "line 23: .* set in PSI",
    ),
    "PRV in kPa with emitters from 2.3": (
        loop_with(f"{KPA_EMITTER}\n[VALVES]\nV A B 100 PRV 300"),
        "line 23: .* kPa while the emitters are per metre",
    ),
    "CMS": (LOOP.replace("LPS", "CMS"), "line 16: flows are in CMS"),
    "unknown section": (loop_with("[ZONES]\nA north"), "line 22: unknown section"),
    "unknown node": (LOOP.replace("P3  B", "P3  Ñ"), "line 13: undefined node Ñ.*P3"),
    "unconnected node": (LOOP.replace(" C  8", " D 1 0\n C  8"), "line 7: unconnected node D"),
    "decimal comma": (LOOP.replace("400", "400,5"), "line 12: illegal numeric value 400,5"),
    "long id": (LOOP.replace(" B ", f" {'long id ' * 4!r} ".replace("'", '"')), "invalid ID"),
    "bad report row": (loop_with("[REPORT]\nColour red"), "line 23: syntax error"),
    "bad rule": (loop_with(f"[RULES]\n{RULE.replace('P4', 'P9')}"), "line 25: "),
    "NaN": (LOOP.replace("12  8", "12  NaN"), "line 6: NaN is not"),
    "overflow": (LOOP.replace("400", "1e999"), "line 12: 1e999 is not"),
    "endless row": (LOOP.replace("400", "4" + "0" * 1100), "line 12: the row is longer"),
    "a table": ("diameter,cost\n100,5\n", "not an EPANET .inp file"),
    "a project": ("\x06\t<EPANET2>\x02", "Export"),
    "nothing": ("", "not an EPANET .inp file"),
}


@pytest.fixture(scope="module")
def clean_heads():
    return run_raw(LOOP.encode()).heads


@pytest.mark.parametrize(("text", "note"), REPAIRED.values(), ids=REPAIRED)
def test_harmless_fault_is_mended_for_us_and_for_epanet(text, note, clean_heads):
    assert run_raw(text.encode()).code >= 100
    network = network_of(text)
    np.testing.assert_allclose(simulate(network).head_m, clean_heads)
    np.testing.assert_allclose(run_raw(network.to_bytes()).heads, clean_heads)
    assert note is None or note in " ".join(network.notes)


@pytest.mark.parametrize("text", [text for text, _ in REPAIRED.values()], ids=REPAIRED)
def test_export_reopens_to_the_same_bytes_and_ids(text):
    network = network_of(text)
    file = UserFile("again.inp", network.to_bytes())
    again = read_network(file, encoding=network.source.encoding)
    assert (again.to_bytes(), again.nodes.ids) == (file.data, network.nodes.ids)


@pytest.mark.parametrize(("text", "message"), REFUSED.values(), ids=REFUSED)
def test_real_fault_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        network_of(text)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LOOP.replace("\n", "\r\n"), "ascii"),
        (LOOP.replace("\n", "\r\r\n"), "ascii"),
        (LOOP.replace("relined", "re\rlined"), "ascii"),
        (LOOP.removesuffix("\n[END]\n"), "ascii"),
        (LOOP + "[notes after the end]\n" + "x" * 2000, "ascii"),
        (LOOP.replace(" B ", " Peñón "), "cp1252"),
        (LOOP.replace(" B ", f" {'东街节点' * 3} "), "gbk"),
        (LOOP.replace(" B ", " ソ表ポンプ "), "cp932"),  # second bytes that look like a backslash
        (LOOP.replace(" B ", " INF "), "ascii"),
        (LOOP.replace(" B ", " ~id0~ ").replace(" C ", " é "), "utf-8"),
        (loop_with('[LABELS]\n1 1 "Old mill"'), "ascii"),
    ],
)
def test_file_that_epanet_opens_is_given_back_byte_for_byte(text, encoding):
    network, raw = network_of(text, encoding), run_raw(text.encode(encoding))
    assert network.to_bytes() == text.encode(encoding)
    assert [name.encode(encoding) for name in network.nodes.ids] == raw.ids


def test_wrapped_comment_loses_no_word():
    exported = network_of(LOOP.replace("relined", "x" * 3000)).to_bytes()
    assert exported.count(b"x") == 3000


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32"])
def test_wide_file_is_exported_as_utf8(encoding):
    text = LOOP.replace(" B ", " Peñón ")
    assert network_of(text, encoding).to_bytes() == text.encode()


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (loop_with("[OPTIONS]\nPressure KPA"), "metres, and so is a limit given as a bare number"),
        (LOOP.replace("300  100  120", "300  100  0"), "C of 0 or less (line 13)"),
        (LOOP.replace("Units  LPS", ""), "gpm, feet and inches"),
        (loop_with("[PATTERNS]\nday" + " 1" * 48), "first 39 multipliers"),
    ],
)
def test_surprise_is_noted(text, note):
    assert note in " ".join(network_of(text).notes)


def test_clean_file_has_no_notes():
    assert network_of(LOOP).notes == ()


@pytest.mark.parametrize(
    ("limit", "noun"), [("LINKS", "links"), ("NODES", "nodes"), ("LINES", "l")]
)
def test_size_limits(limit, noun, monkeypatch):
    monkeypatch.setattr(refusals, f"MAX_{limit}", 3)
    with pytest.raises(InputError, match=f"{noun}.* limit of 3|limit of 3 lines"):
        network_of(LOOP)


def test_emitters_of_a_file_in_kpa_leak_as_in_the_version_that_saved_it(monkeypatch):
    newer, older = loop_with(KPA_EMITTER), loop_with(KPA_EMITTER.replace("Backflow", ";"))
    from_newer, from_older = (run_raw(network_of(text).to_bytes()).heads for text in (newer, older))
    assert from_older == pytest.approx(run_raw(older.encode()).heads)
    monkeypatch.setattr("tests.raw_epanet.library", newer_library)
    assert from_newer == pytest.approx(run_raw(newer.encode()).heads, abs=0.001)
    assert from_newer.min() > from_older.min() + 1
