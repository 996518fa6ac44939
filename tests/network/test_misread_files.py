"""Files that EPANET 2.2 misreads or rejects, beside a plain spelling of what they mean."""

import numpy as np
import pytest

from tests.raw_epanet import LOOP, loop_with, network_of, run_raw
from wdsopt.errors import InputError
from wdsopt.hydraulics.demands import with_extra_demand
from wdsopt.hydraulics.simulation import simulate

DAY = "[PATTERNS]\nday 1 2\n[TIMES]\nDuration 24\n"
CONTROL = DAY + "[CONTROLS]\nLINK P4 CLOSED AT CLOCKTIME {} ; at 18 PM"
RULE = DAY + "[RULES]\nRULE 1\nIF SYSTEM CLOCKTIME > {}\nTHEN PIPE P4 STATUS IS CLOSED"
START = CONTROL.format("20:00") + "\n[TIMES]\nStart ClockTime {}"
TANK = "[TANKS]\nT 50 2 1 5 10 0 shape\n[PIPES]\nP5 C T 90 100 120\n[CURVES]\n"
PUMP = "[RESERVOIRS]\nW 30\n[PUMPS]\nU W C HEAD shape\n[CURVES]\n"
VALVE = "[VALVES]\nV A C 100 GPV shape\n[CURVES]\n"


def assert_solves_as(text, meant):
    network, expected = network_of(text), run_raw(meant.encode())
    assert expected.code == 0
    np.testing.assert_allclose(simulate(network, every_step=True).head_m, expected.heads)
    np.testing.assert_allclose(run_raw(network.to_bytes()).heads, expected.heads)
    return network


def renamed(text, name):
    return text.replace(" B ", f" {name} ")


@pytest.mark.parametrize("name", ["Multistorey", "mult", "Multé", '"Multi storey"'])
@pytest.mark.parametrize("own", ["12", "12  8", "12  8  day"])
@pytest.mark.parametrize("listed", ["0", "2.5", "2.5 day"])
def test_lone_demand_at_an_id_like_the_multiplier_keyword_is_a_demand(name, own, listed):
    meant = loop_with(f"{DAY}[DEMANDS]\n B {listed}\nMULTIPLY 1.5").replace("12  8", own)
    network = assert_solves_as(renamed(meant, name), meant)
    assert "moved to [JUNCTIONS] (lines 6, 27)" in network.notes[0]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (renamed(loop_with("[DEMANDS]\n B 2\n B 3"), "Multistorey"), "Multistorey"),
        (renamed(loop_with("[DEMANDS]\n B 2"), "MULTIPLY"), "MULTIPLY"),
        (loop_with("[DEMANDS]\nMultistorey 2"), "Multistorey"),
    ],
)
def test_other_demands_at_such_an_id_are_refused(text, name):
    with pytest.raises(InputError, match=f"line 23: .* a demand at {name} for a multiplier"):
        network_of(text)


def test_fire_at_such_an_id_does_not_multiply_all_demands():
    with pytest.raises(InputError, match=r"line 6: .* a demand at Multistorey"):
        with_extra_demand(network_of(renamed(LOOP, "Multistorey")), {"Multistorey": 0.03})


@pytest.mark.parametrize("name", ["[P4]", "[P4"])
def test_last_pipe_whose_id_looks_like_a_section_is_not_dropped(name):
    with pytest.raises(InputError, match="line 14: unknown section"):
        network_of(LOOP.replace("P4", name))


@pytest.mark.parametrize("rows", [START, CONTROL, RULE], ids=["times", "control", "rule"])
@pytest.mark.parametrize(
    ("typed", "meant"),
    [("18 PM", "18"), ("13:30 pm", "13.5"), ("14.5PM", "14.5"), ("6PM", "18"), ("12:30am", "0.5")],
)
def test_clock_time_is_read_as_meant(rows, typed, meant):
    network = assert_solves_as(loop_with(rows.format(typed)), loop_with(rows.format(meant)))
    assert "clock times (line " in network.notes[0]
    assert typed in network.notes[0]


@pytest.mark.parametrize(("rows", "line"), [(START, 29), (CONTROL, 27), (RULE, 28)])
@pytest.mark.parametrize("typed", ["14:00 AM", "25:00 PM", "6:xx"])
def test_clock_time_that_means_nothing_is_refused_with_its_line(rows, line, typed):
    with pytest.raises(InputError, match=f"line {line}: .*{typed}") as refusal:
        network_of(loop_with(rows.format(typed)))
    assert "following" not in str(refusal.value)


def test_misplaced_clause_is_told_from_the_same_words_in_another_rule():
    with pytest.raises(InputError, match=r"line 31: .* in Rule 2 .*: THEN PIPE P4"):
        network_of(loop_with(RULE.format("6") + "\nRULE 2\nTHEN PIPE P4 STATUS IS CLOSED"))


@pytest.mark.parametrize(
    "rows",
    [
        '[ENERGY]\nGLOBAL PATTERN ""',
        '[DEMANDS]\nB 2 ""',
        '[SOURCES]\nR CONCEN 1 ""',
        '[OPTIONS]\nPattern ""',
        '[RESERVOIRS]\nW 55 ""\n[PIPES]\nP5 W C 90 100 120',
        '[TANKS]\nT 50 2 1 5 10 0 "" YES\n[PIPES]\nP5 C T 90 100 120',
    ],
)
def test_empty_quotes_name_nothing(rows):
    meant = rows.replace('"" YES', "* YES").replace('GLOBAL PATTERN ""', "").replace('""', "")
    assert_solves_as(loop_with(DAY + rows), loop_with(DAY + meant))


@pytest.mark.parametrize("units", ["LPS", "GPM"])
@pytest.mark.parametrize("zero", ["0", "0.000"])
def test_pipe_of_diameter_zero_is_unsized(zero, units):
    network = network_of(LOOP.replace("300  100", f"300  {zero}").replace("LPS", units))
    assert network.links.is_placeholder.tolist() == [False, False, True, False]
    assert network.notes == ("Took pipes of diameter 0 as unsized (line 13).",)
    assert run_raw(network.to_bytes(), 0).code == 0


@pytest.mark.parametrize(
    ("typed", "xy"),
    [
        ("512300,25 -4,5", (512300.25, -4.5)),
        ("1,250 7", (1.25, 7)),
        ("1.200,5 1,5E3", (1200.5, 1500)),
        ("1,200.5 3,400", (1200.5, 3400)),
        ("12.5, 7", (12.5, 7)),
    ],
)
def test_map_with_commas_is_kept(typed, xy):
    network = network_of(loop_with(f"[VERTICES]\nP2 {typed}").replace("A  1  0", f"A {typed}"))
    assert (tuple(network.nodes.xy[0]), network.links.bends) == (xy, {1: [xy]})
    assert network.notes == ("Read map positions whose numbers have commas (lines 19, 23).",)
    assert run_raw(network.to_bytes()).code == 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (TANK + "shape 0 90\nshape 6 10", "line 28: in curve shape of tank T, the volume must"),
        (TANK + "shape 0 0\nshape 3 50\nshape 4 40\nshape 6 90", "line 29: .* the volume must"),
        (TANK + "shape 0 50\nshape 6 50", "line 28: .* the volume must"),
        (TANK + "shape 0 0\nshape 7 50\nshape 6 90", "line 29: .* the level must"),
        (TANK + "shape 2 50", "line 27: curve shape of tank T needs two points"),
        (TANK + "shape 0 0\nshape 4 50", "line 23: invalid lower/upper levels"),
        ((TANK + "shape 0 0\nshape 6 50").replace("shape", "*a"), r"line 23: .* curve \*a of"),
        (PUMP + "shape 9 40\nshape 9 30", "line 28: in curve shape of pump U, the flow must"),
        (PUMP + "shape 9 40\nshape 5 30", "line 28: .* the flow must"),
        (PUMP + "shape 5 30\nshape 9 40", "line 25: invalid head curve .* HEAD shape"),
        (VALVE + "shape 9 1\nshape 5 2", "line 26: in curve shape of valve V, the flow must"),
        (VALVE + "shape 9 1", "line 25: curve shape of valve V needs two points"),
    ],
)
def test_curve_that_makes_no_sense_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        network_of(loop_with(rows))


@pytest.mark.parametrize(
    "rows",
    [
        TANK + "shape 0 0\nshape 0.5 0\nshape 6 90",
        VALVE + "shape 0 0\nshape 1 3\nshape 5 2.9\nshape 20 6",  # as a backflow preventer's
        "[CURVES]\nunused 5 1\nunused 2 0",
    ],
)
def test_odd_curve_that_does_no_harm_is_read(rows):
    assert_solves_as(loop_with(rows), loop_with(rows))
