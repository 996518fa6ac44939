"""The dashboard's response times in Chromium, and the server's memory."""

import statistics
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import psutil
from playwright.sync_api import expect

from benchmarks.inputs import network_path
from benchmarks.markdown import paragraph, print_head, print_row
from tests.ui.driver import Dashboard, chromium, serving
from wdsopt.warm_up import warm_up

LARGE_MODEL = network_path("BWSN_Network_2")
REPEATS, LARGE_REPEATS, TABS = 3, 1, 8
_PAINTED = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
_QUIET_MS = 4000
# When the controls, figures and amounts of data in view last changed, once they have stood still.
_LAST_CHANGE = """async (quiet_ms) => {
  const state = () => [...(window.Bokeh?.index?.all_views() ?? [])]
    .filter((view) => view.el instanceof HTMLElement && view.shadow_el)
    .map((view) => view.model.type == "Figure"
      ? view.el.offsetWidth && view.has_finished()
        && view.model.renderers.map((one) => one.data_source.get_length()).join()
      : view.shadow_el.querySelector("input, button, select")
        ?.checkVisibility({visibilityProperty: true}))
    .filter(Boolean).join()
  let last = state(), changed = Date.now()
  while (!last || Date.now() < changed + quiet_ms) {
    await new Promise((done) => setTimeout(done, 40))
    const now = state()
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)))
    if (now != last) [last, changed] = [now, Date.now()]
  }
  return changed
}"""


def seconds_until_painted(tab: Dashboard, action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    tab.page.evaluate(_PAINTED)
    return time.perf_counter() - started


def wait_for_status(tab: Dashboard, words: str) -> None:
    while words not in tab.status.locator(".text").inner_text():  # `expect` polls too seldom
        time.sleep(0.01)


def seconds_until_complete(tab: Dashboard, action: Callable[[], object]) -> float:
    started_ms = tab.page.evaluate("Date.now()")
    action()
    return (tab.page.evaluate(_LAST_CHANGE, _QUIET_MS) - started_ms) / 1000


def page_times(browser, url: str) -> dict[str, float]:
    """Seconds to open the page and each of its tabs, with an empty cache."""
    tab = Dashboard(browser, "about:blank", wait=False)
    opening = partial(tab.page.goto, url, wait_until="commit")
    times = {"Request to every control and chart": seconds_until_complete(tab, opening)}
    for name in ("Tanks", "Valves", "Backup", "Compare"):
        box = tab.page.get_by_text(name, exact=True).first.bounding_box()
        click = partial(tab.page.mouse.click, box["x"] + 20, box["y"] + 15)
        times[f"First visit to {name}"] = seconds_until_complete(tab, click)
    tab.close()
    return times


def large_model_times(browser, url: str) -> dict[str, float]:
    tab = Dashboard(browser, url)
    tab.page.evaluate(_LAST_CHANGE, _QUIET_MS)

    def upload() -> None:
        tab.upload("network-upload", LARGE_MODEL)
        tab.wait_for("links", "data.id.length > 14000")

    times = {"BWSN_Network_2: upload to map": seconds_until_painted(tab, upload)}
    tab.page.evaluate(_LAST_CHANGE, _QUIET_MS)
    recolouring = [recolour_time(tab, one) for one in ("Diameter", "Velocity", "Flow")]
    tab.close()
    return {**times, "BWSN_Network_2: recolour": statistics.median(recolouring)}


def stop_time(tab: Dashboard, method: str) -> float:
    tab.click(method)
    tab.click("Run")
    expect(tab.verdict).to_contain_text("Best so far")
    box = tab.button("Stop").bounding_box()
    time.sleep(0.5)

    def stop() -> None:
        tab.page.mouse.click(box["x"] + 20, box["y"] + 10)
        wait_for_status(tab, "Stopped")

    return seconds_until_painted(tab, stop)


def recolour_time(tab: Dashboard, measure: str) -> float:
    total = "data.band.reduce((sum, value) => sum + (value || 0), 0)"
    before = sum(value for value in tab.data("links", "band") if value == value)

    def recolour() -> None:
        tab.select("Colour by", measure)
        tab.wait_for("links", f"Math.abs({total} - {before}) > 1")

    return seconds_until_painted(tab, recolour)


class PeakMemory(threading.Thread):
    """The most that a process and its children hold at once, in MB."""

    def __init__(self, pid: int) -> None:
        super().__init__(daemon=True)
        self.process, self.peak_mb = psutil.Process(pid), 0.0
        self.start()

    def now_mb(self) -> float:
        family = [self.process, *self.process.children(recursive=True)]
        return sum(member.memory_info().rss for member in family) / 1e6

    def run(self) -> None:
        while self.process.is_running():
            try:
                self.peak_mb = max(self.peak_mb, self.now_mb())
            except psutil.Error:  # a child ended meanwhile
                continue
            time.sleep(0.1)


def memory_after_tabs(browser, server, memory: PeakMemory) -> float:
    tabs = [Dashboard(browser, server.url) for _ in range(TABS)]
    for tab in tabs:
        tab.fill("Time (s)", 600)
    for tab in tabs:
        tab.click("Run")
    for tab in tabs:
        expect(tab.verdict).to_contain_text("Best so far")
    for tab in tabs:
        tab.close()
    time.sleep(45)  # Bokeh keeps a closed tab's session for up to 32 s
    return memory.now_mb()


def response_times(browser, url: str) -> None:
    page_times(browser, url)  # warms the server
    found = defaultdict(list)
    for repeat in range(REPEATS):
        times = page_times(browser, url)
        if repeat < LARGE_REPEATS:
            times |= large_model_times(browser, url)
        for measure, seconds in times.items():
            found[measure].append(seconds)
    print_head("Measure | Median, s")
    for measure, seconds in found.items():
        print_row(measure, f"{statistics.median(seconds):.2f}")


def main() -> None:
    warm_up()
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder, "log")) as server,
        chromium() as browser,
    ):
        response_times(browser, server.url)
        memory, tab = PeakMemory(server.pid), Dashboard(browser, server.url)
        tab.fill("Time (s)", 600)
        stops = [[stop_time(tab, method) for _ in range(REPEATS)] for method in ("GA", "Auto")]
        tab.close()
        rounds = [memory.now_mb(), *(memory_after_tabs(browser, server, memory) for _ in range(2))]
    ga_s, auto_s = map(statistics.median, stops)
    words = f"""
        On Hanoi, Stop gives a checked result in {ga_s:.2f} s with the GA and {auto_s:.2f} s with
        Auto. Having opened BWSN_Network_2, the server holds {rounds[0]:,.0f} MB, and after each of
        two rounds of {TABS} tabs that run and close, {rounds[1]:,.0f} and {rounds[2]:,.0f} MB.
        Its peak meanwhile is {memory.peak_mb:,.0f} MB.
        """
    print(f"\n{paragraph(words)}")


if __name__ == "__main__":
    main()
