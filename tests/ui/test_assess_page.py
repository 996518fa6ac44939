"""From an upload, through a finding, to a reinforcement."""

from playwright.sync_api import expect

from tests.plain_fire import plain_hydrants
from tests.sizing.test_reinforcement import WEAK
from wdsopt.needs.fire_requirement import USUAL_FIRE_FLOW_M3S

US_DAY = """\
[JUNCTIONS]
A 100 100 1
B 110 150 1
C 120 100 1
D 130 80 1
[RESERVOIRS]
R 260
[PIPES]
P1 R A 2000 12 120
P2 A B 2000 8 120
P3 B C 2000 6 120
P4 A C 4000 4 120
P5 C D 1000 6 120
[PATTERNS]
1 0.5 1.4 1.2 0.9
[TIMES]
Duration 24
Pattern Timestep 6
[OPTIONS]
Units GPM
[COORDINATES]
R 0 0
A 10 0
B 20 10
C 30 0
D 40 0
[END]
"""


def test_an_upload_is_assessed_and_a_finding_leads_to_a_reinforcement(dashboard, tmp_path):
    (net := tmp_path / "town.inp").write_text(WEAK)
    dashboard.upload("network-upload", net)
    expect(dashboard.area("findings")).to_contain_text("1 of 4 hydrants cannot give 31.55 L/s")
    dashboard.click("Map it")
    dashboard.wait_for("nodes", "data.band.filter((band) => band == 0).length == 1")
    dashboard.unfold("More needs")
    dashboard.fill("Fire flow (", 35)
    dashboard.run()
    dashboard.click("Cure it with pipes")
    expect(dashboard.verdict).to_contain_text("cheapest new pipes")
    expect(dashboard.message).to_contain_text("The needs now include the fire flow")
    expect(dashboard.input("Fire flow at every hydrant")).to_be_checked()
    dashboard.fill("Time (s)", 2)
    dashboard.run()
    expect(dashboard.verdict).to_contain_text("All 4 hydrants give their flow")
    dashboard.wait_for("New pipe links", "data.x.length > 0")
    assert "hydrant D" in dashboard.download("Pipes to lay", tmp_path).read_text("utf-8-sig")
    with plain_hydrants(dashboard.download("Network (.inp)", tmp_path).read_bytes()) as plain:
        assert not plain.failing(0.035) and plain.failing(10 * USUAL_FIRE_FLOW_M3S)
    dashboard.tab("Assess")
    expect(dashboard.area("cure-prices")).to_contain_text("New pipes")
    expect(dashboard.verdict).not_to_contain_text("Outdated")


def test_a_day_in_other_units_replaces_the_map_without_an_error(dashboard, tmp_path):
    (net := tmp_path / "town.inp").write_text(US_DAY)
    dashboard.upload("network-upload", net)
    expect(dashboard.status).to_contain_text("Finished")
    assert dashboard.data("nodes", "id") == ["A", "B", "C", "D"]
    assert not dashboard.problems
