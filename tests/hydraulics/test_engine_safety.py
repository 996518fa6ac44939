"""No file may crash or hang the process, touch other files, or leave anything behind."""

import contextlib
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.raw_epanet import LOOP, loop_with, network_of, run_raw
from wdsopt.errors import InputError
from wdsopt.hydraulics import preflight
from wdsopt.hydraulics.library import NodeValue
from wdsopt.hydraulics.project import EpanetError, Project
from wdsopt.hydraulics.reading import read_network
from wdsopt.hydraulics.simulation import simulate
from wdsopt.network.decoding import UserFile
from wdsopt.network.inp_text import InpText

RULES = "[RULES]\nRULE 1\nIF NODE A PRESSURE < 0\nTHEN PIPE P4 STATUS IS CLOSED\n"
FULL = loop_with(
    "[TANKS]\nT 50 2 1 5 10 0\n[PUMPS]\nU C T HEAD lift\n[VALVES]\nV A B 80 PRV 20\n"
    "[CURVES]\nlift 10 20\n[PATTERNS]\n1 1 2\n[DEMANDS]\nB 2 1\n[EMITTERS]\nC 0.1\n"
    f"[CONTROLS]\nLINK U CLOSED AT TIME 1:30\n{RULES}[TIMES]\nDuration 3:00\nPattern Start 1"
)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's build or /proc")


@on_linux
@pytest.mark.parametrize(
    ("text", "line"),
    [(loop_with("[TIMES]\nDuration 1:0:0:0"), 23), (LOOP.replace(" B ", f" {'B' * 300} "), 6)],
    ids=["time in four parts", "long id"],
)
def test_file_that_crashes_the_parser_is_refused_with_its_line(text, line):
    with pytest.raises(InputError, match=rf"crashes on reading net\.inp, line {line}:"):
        network_of(text)


def test_engine_that_hangs_is_stopped(tmp_path, monkeypatch):
    stand_in = tmp_path / "hang.py"
    stand_in.write_text("import time\ntime.sleep(60)")
    monkeypatch.setattr(preflight, "_SCRIPT", stand_in)
    monkeypatch.setattr(preflight, "TIMEOUT_S", 0.1)
    with pytest.raises(InputError, match="was stopped"):
        network_of(LOOP + "never read before")


@pytest.mark.parametrize("trials", ["Trials 2e9", "Trials 5\nUnbalanced Continue 2000000000"])
def test_endless_trials_end(trials):
    run = simulate(network_of(loop_with(f"[OPTIONS]\n{trials}\nHeaderror 1e-300")))
    assert run.warnings


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ("Duration 1000\nHydraulic Timestep 1 SEC", "200,000 time steps"),
        ("Duration 1e30", "60 years"),
        ("Duration -5", "negative"),
        (f"Duration 1\nHydraulic Timestep 5 SEC\n{RULES}", "Rule Timestep of 0 s"),
    ],
)
def test_run_without_a_bound_is_refused_on_reading(times, message):
    with pytest.raises(InputError, match=message):
        network_of(loop_with(f"[TIMES]\n{times}"))


@pytest.mark.parametrize(
    "rows",
    [
        "[OPTIONS]\nHydraulics Save {0}\nMap {0}\n[REPORT]\nFile {0}\nNodes All",
        "[options]x\nhydraulic USE {0}",
        '[OPTI]\n" HYDRAULICS" USE {0}',
        "[OPTIONS]\n;" + " " * 1022 + "Hydraulics Use {0}",
    ],
)
def test_file_named_in_a_model_is_neither_read_nor_written(rows, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network = network_of(loop_with(rows.format(tmp_path / "other")))  # reading it is error 305
    assert simulate(network).balanced
    assert run_raw(network.to_bytes()).code == 0
    assert not list(tmp_path.iterdir())


def test_project_withholds_paths_from_text_that_was_never_mended(tmp_path):
    with Project(InpText(loop_with(f"[OPTIONS]\nHydraulics Use {tmp_path}/a")), "a") as project:
        assert project.node_count == 4


@on_linux
def test_working_folder_may_be_read_only(monkeypatch):
    monkeypatch.chdir("/proc")  # not even root can write here
    assert simulate(network_of(LOOP + "read-only")).balanced


@on_linux
def test_projects_give_back_descriptors_and_memory():
    process = psutil.Process()
    chain = "".join(f"[JUNCTIONS]\nJ{n} 0\n[PIPES]\nL{n} A J{n} 9 99 99\n" for n in range(300))
    good, bad = InpText(loop_with(chain)), InpText(loop_with(f"{chain}X A Z 9 99 99"))

    def use(count):
        for _ in range(count):
            Project(good, "dropped without closing").open_solver()
            with pytest.raises(InputError):
                Project(bad, "rejected")
        return process.num_fds(), process.memory_info().rss

    (descriptors, memory), (descriptors_after, memory_after) = use(10), use(100)
    assert descriptors_after <= descriptors
    assert memory_after - memory < 10e6  # a hundred projects hold several times that


def test_closed_project_refuses_calls():
    with Project.of(network_of(LOOP)) as project:
        project.open_solver()
    with pytest.raises(EpanetError, match="closed"):
        project.node_values(NodeValue.HEAD)


def test_eight_threads_get_their_own_answers():
    def source_head_m(head):
        return simulate(network_of(LOOP.replace("R  60", f"R  {head}"))).head_m[0, 3]

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(source_head_m, range(70, 78))) == pytest.approx(range(70, 78))


MARKS = ["", *'";[]\n\r\0*é']
WORDS = ["0", "-1", "1e308", "nan", "1:2:3:4", "A", "P1", "[END]", "[TANKS]", "[RULES]"]
ODD_TOKENS = st.sampled_from(MARKS + WORDS) | st.text(max_size=3)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(0, 999), ODD_TOKENS), min_size=1, max_size=3))
def test_damaged_file_is_refused_or_exports_to_what_epanet_opens(damage):
    tokens = FULL.replace("\n", " \n ").split(" ")
    for position, token in damage:
        tokens[position % len(tokens)] = token
    with contextlib.suppress(InputError):
        network = read_network(UserFile("damaged.inp", " ".join(tokens).encode()))
        assert run_raw(network.to_bytes(), 0).code < 100
        assert len(simulate(network).times_s)
