import csv

import pytest
from playwright.sync_api import expect

import wdsopt
from tests.plain_check import faults
from tests.random_towns import random_town
from tests.raw_epanet import run_raw
from tests.ui.driver import ROOT

pytestmark = pytest.mark.xdist_group("browser")

TWO_LOOP = (ROOT / "networks/two-loop/network.inp").read_text()


def test_a_run_moves_the_views_and_stop_hands_over_a_design(dashboard, tmp_path):
    widths, bands = dashboard.data("links", "diameter"), dashboard.data("histogram", "top")
    assert set(widths) == {1016}
    dashboard.fill("Time (s)", 600)
    dashboard.select("Pace", "20 a second")
    dashboard.click("Run")
    dashboard.wait_for("convergence 0", "data.x.length > 2")
    points = len(dashboard.data("convergence 0", "x"))
    dashboard.wait_for("convergence 0", f"data.x.length > {points}")
    dashboard.wait_for("links", "Math.min(...data.diameter) < 1000")
    expect(dashboard.button("Run")).to_be_disabled()

    dashboard.click("Stop")
    expect(dashboard.status).to_contain_text("Stopped")
    expect(dashboard.verdict).to_contain_text("Meets all limits, checked with EPANET")
    assert dashboard.data("histogram", "top") != bands
    exported = dashboard.download("Network (.inp)", tmp_path)
    assert run_raw(exported.read_bytes()).heads.min() >= 30 - 1e-3  # the ground is at zero
    rows = list(csv.DictReader(dashboard.download("Pipes (.csv)", tmp_path).open()))
    cost = sum(float(row["Cost"]) for row in rows)
    diameters_m = wdsopt.read_network(exported).links.diameter_m
    assert [float(row["New diameter (mm)"]) for row in rows] == pytest.approx(diameters_m * 1000)
    expect(dashboard.verdict).to_contain_text(f"Cost {cost // 1000:,.0f},")

    dashboard.page.reload()
    expect(dashboard.verdict).to_contain_text(f"Cost {cost // 1000:,.0f},")


def test_a_designer_goes_from_an_unsized_file_to_a_saved_project(dashboard, tmp_path):
    rows = [
        line.split() for line in TWO_LOOP.replace("\n 7 ", "\n <img/src=//x.test> ").splitlines()
    ]
    for row in rows:
        if "Open" in row:
            row[0], row[4] = row[0].replace("<img/src=//x.test>", "7"), "0.0001"
            row[2] = "<img/src=//x.test>" if row[2] == "7" else row[2]
    (unsized := tmp_path / "<b>new.inp").write_text("\n".join(map(" ".join, rows)))
    (paper := tmp_path / "paper.pdf").write_bytes(b"%PDF-1.7\n\xff\xfe\x00")
    (prices := tmp_path / "prices.csv").write_text(
        "Diameter (mm);Unit cost (€/m)\n100;11,5\n250;32\n400;90\n500;170\n"
    )

    dashboard.upload("network-upload", paper)
    expect(dashboard.message).to_contain_text("paper.pdf is")
    assert len(dashboard.data("links", "id")) == 34
    dashboard.upload("network-upload", unsized)
    expect(dashboard.verdict).to_contain_text("unsized")
    dashboard.upload("catalogue-upload", prices)
    expect(dashboard.area("catalogue-summary")).to_contain_text("4 sizes, 100 to 500 mm")

    dashboard.fill("Time (s)", 0.3)
    dashboard.select("Pace", "Full speed")
    dashboard.fill("Min pressure", "5 bar")
    dashboard.run()
    expect(dashboard.verdict).to_contain_text("<img/src=//x.test>")  # above the reservoir's head
    dashboard.fill("Min pressure", 30)
    expect(dashboard.verdict).to_contain_text("Outdated")
    dashboard.unfold("More needs")
    dashboard.unfold("Chosen fires and peak hour")
    expect(dashboard.input("Fire at junctions")).to_be_visible()
    dashboard.click_node("6")
    expect(dashboard.input("Fire at junctions")).to_have_value("6")
    dashboard.run()
    expect(dashboard.verdict).to_contain_text("Meets all limits")
    dashboard.click("Adopt")
    expect(dashboard.verdict).to_contain_text("Adopted")
    sizes = dashboard.data("links", "diameter")

    with dashboard.page.expect_download() as download:
        dashboard.click("Save project")
    download.value.save_as(project := tmp_path / "work.wdsopt")
    dashboard.open_example("Hanoi")
    dashboard.upload("project-upload", project)
    expect(dashboard.verdict).to_contain_text("Adopted")
    expect(dashboard.input("Fire at junctions")).to_have_value("6")
    assert dashboard.data("links", "diameter") == sizes
    assert set(sizes) <= {100, 250, 400, 500}


def test_a_class_steps_a_generation_at_a_time_and_sizes_by_hand(dashboard):
    dashboard.tab("Population")
    for generation in (1, 2):
        dashboard.click("Step")
        expect(dashboard.status).to_contain_text(f"Paused · Generation {generation} ·")
    dashboard.wait_for("Elite", "data.y.length == 4")
    dashboard.click("Stop")
    expect(dashboard.status).to_contain_text("Stopped")

    dashboard.tab("By hand")
    expect(dashboard.area("hand-verdict")).to_contain_text("Your design costs 10,969,815")
    dashboard.click_link("2")
    expect(dashboard.text("Pipe 2")).to_be_visible()
    dashboard.click("Smaller")
    saving = 1.1 * (40**1.5 - 30**1.5) * 1350
    expect(dashboard.area("hand-verdict")).to_contain_text(f"costs {10_969_814.7 - saving:,.0f}")
    dashboard.wait_for("Outside limits", "data.id.includes('13')")


def test_an_analyst_sizes_a_model_with_pumps_and_level_controls(dashboard, tmp_path):
    text = random_town(3, {"three points", "levels", "PRV"})
    hill = "[JUNCTIONS]\nHill 40 0.2\n[PIPES]\nup J2 Hill 50 100 120\n"
    (town := tmp_path / "town.inp").write_text(text.replace("[PUMPS]", hill + "[PUMPS]"))
    dashboard.upload("network-upload", town)
    expect(dashboard.area("findings")).to_contain_text("Hill")
    dashboard.tab("Pipe sizing")
    dashboard.click("Design all pipes")
    dashboard.unfold("Design rules")
    dashboard.fill("Min diameter", "")
    expect(dashboard.verdict).to_contain_text("Even the largest pipes leave junction Hill")
    dashboard.fill("Time (s)", 2)
    dashboard.select("Pace", "Full speed")
    dashboard.click("Ask only for no worse than today there, and run")
    expect(dashboard.verdict).to_contain_text("Meets all limits, checked with EPANET")
    expect(dashboard.verdict).to_contain_text("below today's sizes")
    designed = wdsopt.read_network(dashboard.download("Network (.inp)", tmp_path))
    assert not faults(designed, wdsopt.read_network(town), 20, eased=True)


def test_a_long_simulation_shows_its_progress_and_can_be_cut_short(dashboard, tmp_path):
    chain = "".join(f"[JUNCTIONS]\nK{n} 0\n[PIPES]\nL{n} J1 K{n} 9 99 99\n" for n in range(900))
    text = random_town(3, {"levels"}).replace("Duration 24", "Duration 40000")
    (town := tmp_path / "town.inp").write_text(text.replace("[PUMPS]", f"{chain}[PUMPS]"))
    dashboard.upload("network-upload", town)
    expect(dashboard.area("network-about")).to_contain_text("%")
    dashboard.click("Cut short")
    expect(dashboard.area("network-about")).to_contain_text("stopped before its end")
