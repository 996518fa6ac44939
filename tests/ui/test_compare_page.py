import csv

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.xdist_group("browser")


def test_a_comparison_is_drawn_downloaded_and_extended(dashboard, tmp_path):
    dashboard.tab("Compare")
    for method in ("GANEO 2008", "Ivetić 2016"):
        dashboard.input(method).click()
    dashboard.fill("Evaluations a run", 3000)
    dashboard.fill("Seeds", 3)
    dashboard.run()
    expect(dashboard.verdict).to_contain_text("Lowest median cost")
    expect(dashboard.verdict).to_contain_text("checked with EPANET")
    dashboard.wait_for("runs 0", "data.cost.length == 6")
    dashboard.wait_for("median 1", "data.y.length == 200")

    with dashboard.download("Every run (.csv)", tmp_path).open() as table:
        runs = list(csv.DictReader(table))
    assert [(run["Method"], run["Seed"]) for run in runs] == [
        (method, seed) for seed in "123" for method in ("ga", "fan")
    ]
    drawn = dashboard.data("runs 0", "cost")
    assert drawn == pytest.approx([float(run["Cost"]) for run in runs])

    dashboard.input("Fan 2020").click()
    expect(dashboard.verdict).to_contain_text("Outdated")
    dashboard.select("Vary a setting", "Population")
    expect(dashboard.input("Its values")).to_have_value("50, 100, 200")
    dashboard.run()
    dashboard.wait_for("runs 0", "data.cost.length == 9")
    assert dashboard.data("runs 0", "cost")[1::3] == drawn[0::2]  # a population of 100, as before
    dashboard.wait_for("median 3", "data.y.length == 200")  # Fan's earlier curve, overlaid
