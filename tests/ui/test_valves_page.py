import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.xdist_group("browser")


def test_valves_are_placed_limited_and_scheduled(dashboard, tmp_path):
    dashboard.tab("Valves")
    dashboard.click("Open the example: Four-node")
    dashboard.wait_for("Motor valve", "data.x.length == 5")
    dashboard.click_link("2-3")
    expect(dashboard.input("Pipes with a valve")).to_have_value("1-2, 1-3, 1-4, 3-4")

    dashboard.unfold("Target and limits by node")
    expect(dashboard.input("Junctions")).to_be_visible()
    dashboard.click_node("4")
    expect(dashboard.input("Junctions")).to_have_value("4")
    dashboard.fill("Own target", 31)
    expect(dashboard.text("1 junction has its own")).to_be_visible()

    dashboard.unfold("Time and seed")
    dashboard.fill("Time (s)", 3)
    dashboard.run()
    expect(dashboard.verdict).to_contain_text("less leakage")
    dashboard.wait_for("openings 3", "data.y.length >= 48")
    assert min(dashboard.data("openings 2", "y")) < 50
    assert all(label.endswith("%") for label in dashboard.data("valve labels", "text"))

    dashboard.fill("Target pressure", 29)
    expect(dashboard.verdict).to_contain_text("Outdated")

    table = tmp_path / "limits.csv"
    table.write_text("Node,Target (m)\n9,30\n")
    dashboard.upload("pressures-upload", table)
    expect(dashboard.message).to_contain_text("no junction called 9")

    dashboard.click("Adopt")
    expect(dashboard.verdict).to_contain_text("Adopted")
