import re

import pytest
from playwright.sync_api import expect

from tests.ui.driver import ROOT

pytestmark = pytest.mark.xdist_group("browser")


def test_the_first_run_can_be_watched_hurried_and_replayed(dashboard):
    dashboard.fill("Time (s)", 1)
    dashboard.click("Run")
    expect(dashboard.status).to_contain_text(re.compile(r"Generation \d\d? ·"))
    dashboard.click("Full speed")
    expect(dashboard.verdict).to_contain_text("the best published cost (6,081,128)")
    assert dashboard.data("convergence 0", "x")[:3] == [100, 196, 292]  # generations 1 to 3
    shares = dashboard.data("feasible share", "y")
    assert shares[0] < 5 < max(shares)

    best = dashboard.data("links", "diameter")
    dashboard.slide("replay", 0)
    expect(dashboard.verdict).to_contain_text("Generation 1: the best design costs 10,969,815")
    dashboard.wait_for("links", "Math.min(...data.diameter) == 1016")
    dashboard.slide("replay", 1)
    dashboard.wait_for(
        "links", f"data.diameter.at(-1) == {best[-1]} && data.diameter.at(-2) == {best[-2]}"
    )

    dashboard.choose("Show", "Changed pipes")
    dashboard.wait_for("Changed links", "data.x.length > 0")
    gaps = sum(x != x for x in dashboard.data("Changed links", "x"))
    assert gaps == sum(size < 1016 for size in best)
    dashboard.choose("Show", "Pipe sizes")
    dashboard.wait_for("sizes", "data.text.length == 34 && data.text[0] == '1016'")

    dashboard.tab("Before and after")
    dashboard.wait_for("contour labels", "data.text.length > 0")


def test_anything_can_be_clicked_and_two_nodes_give_a_profile(dashboard):
    dashboard.open_example("Net1")
    dashboard.wait_for("equipment", "data.id.length == 3")
    details = dashboard.area("details")
    dashboard.page.mouse.move(*dashboard.node_pixel("22"), steps=3)  # four pipes meet there
    tooltips = dashboard.page.locator(".bk-tooltip-content").filter(visible=True)
    expect(tooltips).to_have_count(1)
    expect(tooltips).to_contain_text("Junction")
    dashboard.click_node("22")
    expect(details).to_contain_text("Junction 22")
    expect(details).to_contain_text("695.0 ft")
    expect(dashboard.page.locator(".bk-events:focus")).to_have_count(0)
    dashboard.wait_for("day 1", "data.y[0] > 39.9 && data.y[0] < 40.1")  # the minimum, in psi
    dashboard.click_node("2", "equipment")
    expect(details).to_contain_text("Tank 2")
    dashboard.wait_for("day 0", "Math.abs(data.y[0] - 120) < 0.01")
    dashboard.click_link("111")
    expect(details).to_contain_text("Pipe 111, from 11 to 21")
    dashboard.click_link("9")
    expect(details).to_contain_text("Head added")
    dashboard.slide("play", 0.7)  # by when the tank has stopped the pump
    expect(details).to_contain_text("Closed")

    dashboard.click("Profile")
    dashboard.text("Click the node where the profile starts").wait_for()
    dashboard.click_node("10")
    dashboard.text("From 10.").wait_for()
    dashboard.click_node("13")
    dashboard.wait_for("profile 0", "Math.round(data.x.at(-1)) == 10530 + 2 * 5280")

    dashboard.tab("Valves")
    expect(dashboard.area("details")).to_have_count(0)
    dashboard.click_link("111")
    dashboard.wait_for("Motor valve", "data.id.join() == '111'")
    dashboard.tab("Pipe sizing")
    dashboard.wait_for("Motor valve", "data.id.length == 0")


def test_the_page_works_by_keyboard_and_takes_a_large_file(dashboard, tmp_path):
    def font_px():
        return dashboard.button("Run").evaluate("(e) => parseFloat(getComputedStyle(e).fontSize)")

    usual_px, keys = font_px(), dashboard.page.keyboard
    for name in ("Large text", "Dark mode"):
        dashboard.button(name).focus()
        keys.press("Enter")
    expect(dashboard.page.locator(".page.dark.large")).to_have_count(1)
    assert font_px() > 1.2 * usual_px
    dashboard.page.wait_for_url(re.compile("theme=dark"))

    dashboard.button("Show").focus()
    keys.press("Enter")
    expect(dashboard.page.get_by_role("menuitemcheckbox", name="Pipe sizes")).to_be_focused()
    keys.press("ArrowDown")
    keys.press("Enter")
    dashboard.wait_for("arrows", "data.id.length == 34")
    dashboard.page.get_by_placeholder("Find id").fill("13")
    keys.press("Enter")
    expect(dashboard.area("details")).to_contain_text("Junction 13")

    text = (ROOT / "networks/two-loop/network.inp").read_text()
    padding = f";{'x' * 199}\n" * 110_000  # 22 MB, beyond what one message may hold
    (large := tmp_path / "large.inp").write_text(text.replace("[PIPES]", f"{padding}[PIPES]"))
    dashboard.upload("network-upload", large)
    expect(dashboard.area("network-about")).to_contain_text("8 pipes, 6 junctions")


_LAYOUTS_FOR_FIVE_CHANGES = """async () => {
  const views = [...Bokeh.index.all_views()]
  const {root} = views.find((view) => view.model.label == "Run")
  const update = root.update_layout
  let count = 0
  root.update_layout = () => { count++; update.call(root) }
  for (const {model} of views.filter((view) => view.model.label).slice(0, 5))
    model.setv({visible: !model.visible}, {sync: false})
  await new Promise((done) => requestAnimationFrame(done))
  return count
}"""


def test_the_page_is_laid_out_once_a_frame(dashboard):
    assert dashboard.page.evaluate(_LAYOUTS_FOR_FIVE_CHANGES) == 1
