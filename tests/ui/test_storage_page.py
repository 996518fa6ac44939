import json

import pytest
from playwright.sync_api import expect

from wdsopt.examples.registry import example_network

pytestmark = pytest.mark.xdist_group("browser")


def test_state_a_need_compare_and_adjust_sites_download_and_offer_a_plot(dashboard, tmp_path):
    (tmp_path / "town.inp").write_text(example_network("two-loop").source.text)
    dashboard.tab("Tanks")
    dashboard.upload("network-upload", tmp_path / "town.inp")
    expect(dashboard.verdict).to_contain_text("No tank is needed")
    dashboard.fill("Min pressure", 35)
    expect(dashboard.verdict).to_contain_text("Short today: 2 junctions")
    assert dashboard.data("Short", "id") == ["6", "7"]

    dashboard.run()
    site = dashboard.area("site")
    expect(dashboard.verdict).to_contain_text("A tank at 6 meets the need")
    expect(site).to_contain_text("Tank at 6")
    expect(dashboard.area("drawing")).to_contain_text("Floor 35.0 m")
    dashboard.click("Pin")
    dashboard.click_node("7")
    expect(site).to_contain_text("Tank at 7")
    expect(site).to_contain_text("It meets the need")
    dashboard.click("Pin")
    dashboard.tab("Pinned sites")
    expect(dashboard.page.locator(".tabulator-row").filter(visible=True)).to_have_count(2)

    dashboard.tab("Map")
    tower_m = float(dashboard.input("Tower").input_value())
    dashboard.fill("Tower", round(tower_m - 3))
    expect(site).not_to_contain_text("It meets the need")
    expect(site).to_contain_text("short")
    dashboard.fill("Tower", tower_m + 0.1)
    dashboard.fill("Volume", 900)
    expect(dashboard.area("drawing")).to_contain_text(f"Floor {tower_m + 0.1:.1f} m")
    expect(site).to_contain_text("It meets the need")
    dashboard.click("Choose")
    expect(dashboard.verdict).to_contain_text("A tank at 7 meets the need")
    expect(dashboard.verdict).to_contain_text("900 m³")

    (tank,) = json.loads(dashboard.download("Summary", tmp_path).read_text())["tanks"]
    assert tank["site"] == "7"
    assert tank["volume_m3"] == pytest.approx(900, rel=0.01)

    dashboard.unfold("Sites and plots")
    dashboard.click("Draw: rule out")
    expect(dashboard.message).to_contain_text("Drag round")
    x, y = dashboard.node_pixel("6")
    dashboard.drag((x - 25, y - 25), (x + 25, y - 25), (x + 25, y + 25), (x - 25, y + 25))
    expect(dashboard.input("Never at")).to_have_value("6")
    expect(dashboard.text("5 junctions will be tried")).to_be_visible()
    (tmp_path / "plots.csv").write_text("Plot,Junction,Ground level,Main length\nHill,6,190,200\n")
    dashboard.upload("plots-upload", tmp_path / "plots.csv")
    expect(dashboard.text("0 junctions and 1 plot will be tried")).to_be_visible()
    dashboard.run()
    expect(dashboard.verdict).to_contain_text("A tank at Hill meets the need")
