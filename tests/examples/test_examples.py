import csv
import hashlib
import threading
import tomllib
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import wdsopt
from wdsopt.examples.registry import fetch
from wdsopt.examples.sizing import published_cost

CONTENTS = b"[JUNCTIONS]\n"
DIGEST = hashlib.sha256(CONTENTS).hexdigest()


@pytest.mark.parametrize("name", ["two-loop", "hanoi", "new-york", "fossolo", "balerma", "modena"])
def test_an_example_is_the_published_problem(name, shared, monkeypatch):
    folder = shared / "benchmarks"
    monkeypatch.setenv("WDSOPT_NETWORKS", str(folder))
    ours, theirs = wdsopt.sizing_example(name), wdsopt.read_network(folder / name / "network.inp")
    assert ours.network.nodes.ids == theirs.nodes.ids
    for measure in ("elevation_m", "base_demand_m3s"):
        assert getattr(ours.network.nodes, measure) == pytest.approx(getattr(theirs.nodes, measure))
    assert ours.network.links.length_m == pytest.approx(theirs.links.length_m)
    _, *rows = csv.reader((folder / name / "catalogue.csv").read_text().splitlines())
    foot = 0.3048 if theirs.units.is_us else 1
    costs = [float(row[1]) / foot for row in rows if float(row[0])]
    assert ours.catalogue.costs_per_m == pytest.approx(costs)
    problems = tomllib.loads((folder / "problems.toml").read_text())
    assert published_cost(name) == problems[name]["published"]


@pytest.fixture
def download(tmp_path, monkeypatch):
    """A server on loopback that holds town.inp, and an empty cache."""
    monkeypatch.delenv("WDSOPT_NETWORKS", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    (tmp_path / "town.inp").write_bytes(CONTENTS)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield partial(fetch, "town.inp", f"http://127.0.0.1:{server.server_port}/town.inp")
        server.shutdown()


def test_a_download_is_kept_for_use_offline(download, tmp_path):
    assert download(DIGEST).read_bytes() == CONTENTS
    (tmp_path / "town.inp").unlink()
    assert download(DIGEST).read_bytes() == CONTENTS


def test_a_download_that_differs_is_refused(download):
    with pytest.raises(wdsopt.InputError, match="not the expected file"):
        download("0" * 64)


def test_a_failed_download_says_how_to_go_on(download, tmp_path, monkeypatch):
    (tmp_path / "town.inp").rename(tmp_path / "saved.inp")
    with pytest.raises(wdsopt.InputError, match="WDSOPT_NETWORKS"):
        download(DIGEST)
    (mine := tmp_path / "mine").mkdir()
    (tmp_path / "saved.inp").rename(mine / "town.inp")
    monkeypatch.setenv("WDSOPT_NETWORKS", str(mine))
    assert download(DIGEST) == mine / "town.inp"
