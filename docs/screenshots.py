"""Take the docs' screenshots from a running dashboard: `make screenshots`, or name some."""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.ui.driver import Dashboard, chromium, serving

IMAGES = Path(__file__).with_name("images")


def assess(tab: Dashboard) -> None:
    tab.tab("Assess")
    tab.open_example("ky4")
    tab.run()
    tab.tab("Fire flow")


def sizing(tab: Dashboard) -> None:
    tab.unfold("Solver and seed")
    tab.fill("Seed", 1)
    tab.unfold("Solver and seed")
    tab.run()


def contours(tab: Dashboard) -> None:
    tab.click("Auto")
    tab.run()
    tab.tab("Before and after")


def population(tab: Dashboard) -> None:
    tab.tab("Population")
    tab.fill("Time (s)", 60)
    tab.select("Pace", "5 a second")
    tab.click("Run")
    tab.wait_for("diversity 0", "data.x.at(-1) >= 25")
    tab.click("Pause")
    expect(tab.status).to_contain_text("Paused")


def tanks(tab: Dashboard) -> None:
    tab.open_example("Modena")
    tab.tab("Tanks")
    tab.run()
    tab.wait_for("level 0", "data.y.length > 0")


def storage(tab: Dashboard) -> None:
    tab.open_example("Modena")
    tab.tab("Tanks")
    tab.text("Meet the needs").click()
    tab.text("Most tanks").wait_for()
    tab.fill("Min pressure", 21)
    tab.text("Short today").wait_for()
    tab.run()


def valves(tab: Dashboard) -> None:
    tab.tab("Valves")
    tab.click("Open the example: Four-node")
    tab.wait_for("Motor valve", "data.x.length == 5")
    tab.run()


def backup(tab: Dashboard) -> None:
    tab.tab("Backup")
    tab.click("Open the example: Net1")
    tab.wait_for("isolation valves", "data.x.length == 6")
    tab.run()


def compare(tab: Dashboard) -> None:
    tab.tab("Compare")
    tab.run()


def by_hand(tab: Dashboard) -> None:
    tab.open_example("Two-loop")
    tab.tab("By hand")
    tab.text("Your design costs").wait_for()
    tab.page.wait_for_timeout(1000)  # for the map to take its new size
    tab.click_link("3")
    tab.click("Smaller")
    tab.text("against a minimum pressure").wait_for()


def findings(tab: Dashboard) -> None:
    tab.tab("Assess")
    tab.open_example("Net3")
    tab.fill("Min pressure", "35 psi")
    tab.unfold("More needs")
    tab.fill("Fire flow (", "2000 gpm")
    tab.unfold("More needs")
    tab.run()
    tab.click("Map it")


def mains(tab: Dashboard) -> None:
    findings(tab)
    tab.click("Cure it with pipes")
    tab.run()


def fire_tank(tab: Dashboard) -> None:
    findings(tab)
    tab.click("Cure it with a tank")
    tab.text("Short today").wait_for()
    tab.unfold("More needs")
    tab.unfold("Outage and turnover")
    tab.fill("Min turnover", 20)
    tab.unfold("More needs")
    tab.run()


SCENES = (
    *(assess, sizing, contours, population, storage, tanks, valves, backup, compare),
    *(by_hand, findings, mains, fire_tank),
)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder, "log.txt")) as server,
        chromium() as browser,
    ):
        for scene in (one for one in SCENES if one.__name__ in sys.argv[1:] or not sys.argv[1:]):
            tab = Dashboard(browser, server.url)
            scene(tab)
            tab.input("Network").scroll_into_view_if_needed()
            tab.page.mouse.move(700, 25)
            tab.page.wait_for_timeout(4000)
            tab.screenshot(IMAGES / f"{scene.__name__}.png")
            tab.close()


if __name__ == "__main__":
    main()
