"""Real files, read and simulated as raw EPANET 2.2 does."""

import numpy as np
import pytest

from tests.raw_epanet import LOOP, loop_with, network_of, run_raw
from wdsopt.errors import InputError
from wdsopt.hydraulics.library import package_folder
from wdsopt.hydraulics.reading import read_network
from wdsopt.hydraulics.simulation import simulate
from wdsopt.network.connectivity import never_supplied, require_supply
from wdsopt.network.model import HeadLoss, LinkKind
from wdsopt.units import Quantity

SHIPPED = [
    path for name in ("wntr", "epyt") for path in sorted(package_folder(name).rglob("*.inp"))
]
REFUSED = {
    "bad_syntax.inp": "line 330: unknown section",
    "bad_times.inp": "line 324: Pattern Start 0:00:00:00",
    "bad_values.inp": "line 56: undefined node node1",
    "cv_controls.inp": "not enough nodes",
    "Net1broken.inp": "line 24: duplicate ID label 2",
}
FIELD_PRESSURES_M = [53.25, 30.46, 43.45, 33.81, 30.44, 30.55]


@pytest.mark.parametrize(
    "path", [p for p in SHIPPED if p.name not in REFUSED], ids=lambda p: p.name
)
def test_shipped_network_gives_epanets_heads_and_its_own_bytes(path):
    data, network = path.read_bytes(), read_network(path)
    is_long = len(network.nodes) * network.times.duration_s > 200 * 86_400
    run = simulate(network, snapshot=is_long, every_step=True)
    raw = run_raw(data, 1 if is_long else 10_000)
    shown = np.isfinite(run.head_m)
    assert shown.any()
    metre = network.units[Quantity.LENGTH].si
    np.testing.assert_allclose(run.head_m[shown], raw.heads[shown] * metre, atol=1e-9)
    assert network.to_bytes() == data


@pytest.mark.parametrize("path", [p for p in SHIPPED if p.name in REFUSED], ids=lambda p: p.name)
def test_broken_shipped_network_is_refused_for_its_reason(path):
    with pytest.raises(InputError, match=REFUSED[path.name]):
        read_network(path)


def test_field_files_give_the_same_pressures(shared):
    paths = [p for p in (shared / "field-files").glob("*.inp*") if "refuse" not in p.name]
    assert len(paths) > 10
    ids = set()
    for path in paths:
        network = read_network(path)
        assert simulate(network).pressure_m[0] == pytest.approx(FIELD_PRESSURES_M, abs=0.01), path
        assert run_raw(network.to_bytes()).code == 0, path
        ids.update(network.nodes.ids)
    assert {"Peñón", "东街节点"} <= ids


def test_field_files_that_must_be_refused(shared):
    with pytest.raises(InputError, match=r"line 16: undefined node N55.*P4"):
        read_network(shared / "field-files/refuse-unknown-node.inp")
    with pytest.raises(InputError, match="junction N7"):
        require_supply(read_network(shared / "field-files/refuse-cut-off-node.inp"))


def test_us_file_is_held_in_si():
    network = network_of(LOOP.replace("LPS", "GPM\n Headloss D-W"))
    nodes, links = network.nodes, network.links
    assert network.options.head_loss is HeadLoss.DARCY_WEISBACH
    assert (nodes.elevation_m[0], nodes.base_demand_m3s[0]) == pytest.approx((3.048, 3.15451e-4))
    pipe = (links.length_m[0], links.diameter_m[0], links.roughness[0])
    assert pipe == pytest.approx((152.4, 5.08, 0.036576))


def test_pumps_tanks_controls_tags_and_bends_are_read():
    network = network_of(
        loop_with(
            "[TANKS]\nT 50 2 1 5 10 0\n[PUMPS]\nU C T HEAD lift\n[CURVES]\nlift 10 20\n"
            "[CONTROLS]\nLINK U CLOSED IF NODE T ABOVE 4\n[TAGS]\nLINK P2 iron\n[VERTICES]\nP2 1 1"
        )
    )
    links, (tank,), (pump,) = network.links, network.tanks, network.pumps
    assert (tank.initial_level_m, tank.max_level_m, tank.diameter_m) == pytest.approx((2, 5, 10))
    assert (links.kind[pump.link], pump.curve) == (LinkKind.PUMP, ((0.01, 20),))
    assert links.is_controlled.tolist() == [False] * 4 + [True]
    assert (links.tags, links.bends) == ({"P2": "iron"}, {1: [(1, 1)]})


def test_junction_that_a_control_may_supply_is_not_cut_off():
    closed = "[STATUS]\nP3 Closed\nP4 Closed\n"
    assert never_supplied(network_of(loop_with(closed))).tolist() == [False, False, True]
    opened = network_of(loop_with(f"{closed}[CONTROLS]\nLINK P4 OPEN AT TIME 1"))
    assert not never_supplied(opened).any()
