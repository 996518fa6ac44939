import pytest
from playwright.sync_api import expect

from wdsopt.hydraulics.reading import read_network

pytestmark = pytest.mark.xdist_group("browser")

VALVES = "isolation valves"


def test_valves_are_placed_segments_shut_and_both_designs_compared(dashboard, tmp_path):
    dashboard.tab("Backup")
    dashboard.click("Open the example: Net1")
    dashboard.wait_for(VALVES, "data.x.length == 6")
    dashboard.wait_for("links", "new Set(data.band).size == 5")
    dashboard.wait_for("loss 0", "data.group.join() == '3,2,4,1,5'")

    dashboard.click_link("12")
    note = dashboard.area("shutdown-note")
    expect(note).to_contain_text("Demand lost whatever the sizes: 54.5%")
    dashboard.wait_for("No supply", "data.id.join() == '12,13,22,23'")

    dashboard.unfold("Search")
    dashboard.fill("Seed", 1)  # equally cheap traditional designs fall short in other segments
    dashboard.run()
    expect(dashboard.verdict).to_contain_text("today's sizes 2,455,270")
    expect(note).to_contain_text("backup 0%")
    dashboard.tab("Side by side")
    dashboard.wait_for("Short of water", "data.id.length > 0")
    exported = read_network(dashboard.download("Network (.inp)", tmp_path)).links
    assert exported.diameter_m @ exported.length_m < 5000  # 5,730 m² as given

    dashboard.tab("Map")
    dashboard.click("Place valves")
    expect(dashboard.text("Click near the end of a pipe")).to_be_visible()
    dashboard.click_link("113", along=0.3)
    dashboard.wait_for(VALVES, "data.link[6] == '113' && data.node[6] == '13'")
    expect(dashboard.verdict).to_contain_text("Outdated")

    dashboard.unfold("Isolation valves")
    (tmp_path / "valves.csv").write_text("link,node\n10,11\n<b>9</b>,12\n")
    dashboard.upload("valve-upload", tmp_path / "valves.csv")
    expect(dashboard.message).to_contain_text(
        "line 3: the network has no pipe or other link called <b>9</b>"
    )
    dashboard.click("Both ends of every pipe")
    expect(dashboard.text("24 valves make 22 segments.")).to_be_visible()
