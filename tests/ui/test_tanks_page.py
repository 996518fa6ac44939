import json

import pytest
from playwright.sync_api import expect

from wdsopt.examples.registry import example_network

pytestmark = pytest.mark.xdist_group("browser")


def test_edit_the_pattern_search_compare_two_sites_and_adopt(dashboard):
    dashboard.tab("Tanks")
    dashboard.click("Open the example: Two-loop")
    expect(dashboard.verdict).to_contain_text("39.59 m")

    dashboard.unfold("Demand")
    dashboard.select("Pattern", "Diurnal")
    dashboard.wait_for("pattern points", "data.factor[2] < 0.1")
    dashboard.drag_pattern(9, 1.1)
    expect(dashboard.verdict).to_contain_text("Without a tank")
    expect(dashboard.verdict).not_to_contain_text("39.59 m")

    dashboard.run()
    site = dashboard.area("site")
    expect(dashboard.verdict).to_contain_text("A tank at junction 6 raises")
    expect(site).to_contain_text("Tank at 6 as built")
    dashboard.wait_for("level 0", "data.y.length == 26")
    level_at_6 = dashboard.data("level 0", "y")

    dashboard.click_node("3")
    expect(site).to_contain_text("rank 6")
    dashboard.wait_for("level 0", f"data.y[5] != {level_at_6[5]}")
    dashboard.tab("Difference")
    dashboard.wait_for("contours", "data.colour.length > 0")
    against_no_tank = dashboard.data("contours", "colour")

    dashboard.click("Pin")
    expect(site).to_contain_text("Pinned.")
    dashboard.tab("Ranking")
    dashboard.page.locator(".tabulator-row").filter(visible=True).nth(1).click()
    expect(site).to_contain_text("rank 2")
    expect(site).to_contain_text("Pinned: Tank at 3")
    dashboard.tab("Difference")
    dashboard.wait_for("contours", f"data.colour.join() != {','.join(against_no_tank)!r}")
    dashboard.wait_for("level 1", "data.y.length == 26")

    dashboard.click("Choose this tank")
    expect(dashboard.verdict).to_contain_text("A tank at junction 4 raises")
    dashboard.fill("Elevation factor", 1.15)
    expect(dashboard.verdict).to_contain_text("Outdated")
    expect(site).to_contain_text("never holds a drop")
    expect(dashboard.button("Adopt this tank")).to_be_disabled()

    dashboard.click("Adopt")
    expect(dashboard.verdict).to_contain_text("Adopted")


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
    dashboard.click("Choose this tank")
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


def test_sites_follow_from_one_goal_to_the_other_and_each_keeps_its_result(dashboard):
    dashboard.tab("Tanks")
    dashboard.click("Open the example: Two-loop")
    expect(dashboard.verdict).to_contain_text("39.59 m")
    dashboard.unfold("Sites")
    dashboard.fill("Never at", "6")
    expect(dashboard.text("5 junctions will be tried")).to_be_visible()
    dashboard.run()
    expect(dashboard.verdict).to_contain_text("A tank at junction 4 raises")

    dashboard.text("Meet the needs").click()
    dashboard.fill("Min pressure", 35)
    expect(dashboard.verdict).to_contain_text("Short today")
    assert dashboard.data("Ruled out", "id") == ["6"]
    dashboard.click_node("7")
    expect(dashboard.area("site")).to_contain_text("It meets the need")
    dashboard.click("Adopt this tank")
    expect(dashboard.verdict).to_contain_text("No tank is needed")
    dashboard.click("Undo")
    expect(dashboard.verdict).to_contain_text("Short today")

    dashboard.text("Rank a trial tank").click()
    expect(dashboard.verdict).to_contain_text("A tank at junction 4 raises")
    expect(dashboard.verdict).not_to_contain_text("Outdated")
