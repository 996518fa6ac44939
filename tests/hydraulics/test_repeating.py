"""A lengthened file repeats its own period, by plain EPANET runs of the text that it becomes."""

import numpy as np
import pytest

from tests.raw_epanet import network_of, run_raw
from wdsopt.hydraulics.repeating import lengthened, recurrence_notes, with_recurring_schedule
from wdsopt.units import DAY_S, HOUR_S

# Without a tank, the heads at each hour show the schedule and nothing else.
TOWN = """\
[JUNCTIONS]
S 0 0
A 5 10 use
B 5 6 use
C 0 4
[RESERVOIRS]
W 10
R 40
[PIPES]
suction W S 10 300 120
main R A 2000 150 120
AB A B 500 100 120
twin A B 500 100 120
[PUMPS]
U S A HEAD lift
[VALVES]
V B C 100 PRV 12
[CURVES]
lift 20 45
[PATTERNS]
use {use}
[OPTIONS]
Units LPS
Accuracy 1e-6
[TIMES]
Duration 24
{more}
"""
DAY = [round(0.5 + hour / 24, 3) for hour in range(24)]


def town(more="", use=DAY):
    rows = "\nuse ".join(map(str, use))
    return network_of(TOWN.format(more=more, use=rows))


def hourly_heads(network):
    run = run_raw(network.to_bytes())
    assert run.code == 0
    return run.heads[run.times_s % HOUR_S == 0][:-1]


def controls(*rows):
    return "[CONTROLS]\n" + "".join(f"LINK {row}\n" for row in rows)


def rule(premises, actions="PUMP U STATUS IS CLOSED"):
    return f"[RULES]\nRULE r\nIF {premises}\nTHEN {actions}\n"


OTHERWISE = "PUMP U STATUS IS CLOSED\nELSE PUMP U STATUS IS OPEN"
SCHEDULES = {
    "ends otherwise than it starts": controls(
        "U CLOSED AT TIME 5", "U OPEN AT TIME 9", "U CLOSED AT TIME 21"
    ),
    "one control": controls("twin CLOSED AT TIME 18"),
    "starts closed": "[STATUS]\nU Closed\n" + controls("U OPEN AT TIME 7:20"),
    "starts slowly": "[STATUS]\nU 0.9\n" + controls("U 1.1 AT TIME 6"),
    "starts by a control": controls("U 0.9 AT TIME 0", "U CLOSED AT TIME 6"),
    "ends with a control": controls("U 0.9 AT TIME 6", "U CLOSED AT TIME 24"),
    "valve settings": controls("V 15 AT TIME 6", "V 9 AT TIME 22"),
    "valve fixed open": "[STATUS]\nV Open\n" + controls("V 9 AT TIME 22"),
    "rule without else": rule("SYSTEM TIME >= 8"),
    "rule at an instant": rule("SYSTEM TIME = 480 MIN"),
    "rule with else": "Start ClockTime 7 PM\n"
    + rule("SYSTEM TIME >= 3\nAND SYSTEM TIME < 9", OTHERWISE),
    "rule with alternatives": rule(
        "SYSTEM TIME > 1\nAND SYSTEM TIME < 4\nOR SYSTEM DEMAND > 24\nAND SYSTEM TIME < 22",
        OTHERWISE,
    ),
    "first rule wins": rule("SYSTEM TIME > 12")
    + rule("JUNCTION A PRESSURE > 0", "PUMP U STATUS IS OPEN"),
}


@pytest.mark.parametrize("schedule", SCHEDULES.values(), ids=SCHEDULES)
def test_each_day_is_the_files_own(schedule):
    network = town(schedule)
    own = hourly_heads(network)
    assert np.abs(own - hourly_heads(town())).max() > 1
    longer = lengthened(network, 3 * DAY_S)
    assert hourly_heads(longer) == pytest.approx(np.tile(own, (3, 1)), abs=0.002)
    assert (longer.nodes.ids, longer.links.ids) == (network.nodes.ids, network.links.ids)
    assert "every 24 hours" in recurrence_notes(network, 3 * DAY_S)[0]

    # As when a result that has the repeats is the input of another study.
    again = lengthened(with_recurring_schedule(network, 3 * DAY_S), 7 * DAY_S)
    assert hourly_heads(again) == pytest.approx(np.tile(own, (7, 1)), abs=0.002)


def test_a_schedule_that_outlasts_the_duration_repeats_as_a_whole():
    schedule = controls("U CLOSED AT TIME 5", "U OPEN AT TIME 9", "U CLOSED AT TIME 40")
    two_days = hourly_heads(town("Duration 48\n" + schedule))
    longer = lengthened(town(schedule), 4 * DAY_S)
    assert hourly_heads(longer) == pytest.approx(np.tile(two_days, (2, 1)), abs=0.002)


def test_a_repeated_control_acts_at_the_very_second():
    longer = lengthened(town(controls("U CLOSED AT TIME 1.33347")), 14 * DAY_S)
    times_s = run_raw(longer.to_bytes()).times_s
    assert (times_s[times_s % HOUR_S > 0] % DAY_S).tolist() == [4800] * 14


@pytest.mark.parametrize(
    ("use", "times"),
    [
        ([*DAY, DAY[0]], ""),
        (DAY[:23], ""),
        ([*DAY, 2], "Pattern Start 6:00"),
        ([*DAY, 2], "Duration 48"),
        ([*DAY[::2], 2], "Pattern Timestep 2:00"),
    ],
)
def test_a_pattern_that_just_misses_a_day_does_not_drift(use, times):
    network = town(times, use)
    end_s = 3 * network.times.duration_s
    expected = np.tile(hourly_heads(network), (3, 1))
    assert hourly_heads(lengthened(network, end_s)) == pytest.approx(expected, abs=0.002)
    assert "pattern use" in recurrence_notes(network, end_s)[0]


@pytest.mark.parametrize(
    "network",
    [
        {"use": [*DAY * 5, *[0.2] * 48]},
        {"more": controls("twin CLOSED AT TIME 0")},
        {"more": controls("twin CLOSED AT TIME 100")},
        {"more": controls("U CLOSED AT CLOCKTIME 5 AM")},
        {"more": rule("SYSTEM TIME > 0")},
    ],
    ids=["weekly pattern", "initial status", "later event", "by the clock", "always"],
)
def test_what_is_no_schedule_of_the_period_is_left_alone(network):
    network = town(**network)
    assert with_recurring_schedule(network, 14 * DAY_S) is network
    assert recurrence_notes(network, 14 * DAY_S) == ()


def test_a_days_throttle_schedule_repeats_beside_a_longer_schedule():
    text = """[JUNCTIONS]\nA 0 0\nB 0 10\nC 0 0\n[RESERVOIRS]\nR 50
        [PIPES]\nP R A 100 200 120\nspur R C 100 100 120\n[VALVES]\nV A B 100 TCV 1
        [CONTROLS]\nLINK V 200 AT TIME 6\nLINK spur CLOSED AT TIME 1\nLINK spur OPEN AT TIME 100
        [TIMES]\nDuration 24\n[OPTIONS]\nUnits LPS"""
    heads = run_raw(lengthened(network_of(text), 3 * 86_400).to_bytes()).heads[:, 1]
    assert heads[0] > heads[6] + 10
    assert heads[48:72] == pytest.approx(heads[:24], abs=1e-3)
