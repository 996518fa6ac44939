import pytest
from playwright.sync_api import expect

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
