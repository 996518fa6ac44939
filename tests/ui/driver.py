"""Drive the dashboard as a user does. The benchmarks and the screenshot script use it too."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlparse

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
# The first run compiles. WDSOPT_PATIENCE_S makes a broken test fail sooner.
PATIENCE_MS = 1000 * int(os.environ.get("WDSOPT_PATIENCE_S", 120))
_PAGES = {
    name: name.split()[-1].lower()
    for name in ("Assess", "Pipe sizing", "Tanks", "Valves", "Backup", "Compare")
}
_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]

# The source with this name that is on screen.
_VISIBLE = """
const visible = (name) => {
  for (const view of window.Bokeh?.index?.all_views() ?? []) {
    if (view.model.type != "Figure" || !view.el.offsetWidth) continue
    const sources = view.model.renderers.map((renderer) => renderer.data_source)
    const source = sources.find((source) => source?.name == name)
    if (source) return {view, source}
  }
}
"""


def chromium_path():
    return next(filter(None, map(shutil.which, _BROWSERS)), None)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_QUIET)
        expect.set_options(timeout=PATIENCE_MS)
        yield browser
        browser.close()


@contextmanager
def serving(log, command=None, folder=ROOT):
    """Run the server as `make run` does, or by another `command` that takes --port."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = command or [
        *(sys.executable, "-m", "panel", "serve", "app", "--address", "127.0.0.1"),
        *("--allow-websocket-origin", f"127.0.0.1:{port}"),
    ]
    environment = {**os.environ, "PYTHONUNBUFFERED": "1", "PYTHONPATH": str(folder)}
    with log.open("w") as output:
        process = subprocess.Popen(
            [*command, "--port", str(port)],
            cwd=folder,
            stdout=output,
            stderr=output,
            env=environment,
        )
    try:
        while True:
            assert process.poll() is None, log.read_text()
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield SimpleNamespace(url=f"http://127.0.0.1:{port}/app", log=log, pid=process.pid)
    finally:
        process.kill()
        process.wait()


class Dashboard:
    def __init__(self, browser, url, size=(1366, 768), query="", wait=True):
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]})
        self.context.set_default_timeout(PATIENCE_MS)
        self.page = page = self.context.new_page()
        self.problems = []
        page.on("console", lambda m: m.type == "error" and self.problems.append(m.text))
        page.on("pageerror", lambda error: self.problems.append(error.stack or str(error)))
        page.on("request", self._note_outside_request)
        page.goto(f"{url}?{query}".rstrip("?"), wait_until="commit")
        if wait:
            self.wait_until_complete()

    def _note_outside_request(self, request):
        address = urlparse(request.url)
        if address.scheme not in ("data", "blob") and address.hostname != "127.0.0.1":
            self.problems.append(f"outside request: {request.url}")

    def wait_until_complete(self):
        self.wait_for("contours", "true")
        self.page.wait_for_url(re.compile("tab="))  # from then on, the server ticks

    def close(self):
        self.context.close()

    def _shown(self, locator):
        return locator.filter(visible=True).first

    def button(self, name):
        return self._shown(self.page.get_by_role("button", name=name, exact=True))

    def click(self, name):
        self.button(name).click()

    def tab(self, name):
        """Go to a page, or to a view of one."""
        self.area("pages" if name in _PAGES else "view-tabs").get_by_text(name, exact=True).click()
        if name in _PAGES:
            self.area(f"{_PAGES[name]}-page" + ", .storage-page" * (name == "Tanks")).wait_for()

    def text(self, words):
        return self._shown(self.page.get_by_text(words))

    def unfold(self, title):
        self.click(title)

    def input(self, label):
        return self._shown(self.page.get_by_label(re.compile(f"^{re.escape(label)}")))

    def fill(self, label, value):
        box = self.input(label)
        box.click()
        box.fill(str(value))
        box.press("Tab")

    def select(self, label, option):
        self.input(label).select_option(label=option)

    def choose(self, menu, item):
        self.click(menu)
        self._shown(self.page.locator("[role=menu] button").filter(has_text=item)).click()

    def open_example(self, title):
        before = self.area("network-about").locator(".text").first.inner_text()
        self.select("Network", title)
        expect(self.area("network-about")).not_to_contain_text(before)
        expect(self.area("network-about")).not_to_contain_text("Opening")

    def upload(self, css_class, path):
        self.area(css_class).locator("input[type=file]").set_input_files(path)

    def download(self, item, folder):
        with self.page.expect_download() as download:
            self.choose("Download", item)
        path = Path(folder, download.value.suggested_filename)
        download.value.save_as(path)
        return path

    def area(self, css_class):
        return self._shown(self.page.locator(f".{css_class}"))

    @property
    def verdict(self):
        return self.area("verdict")

    @property
    def message(self):
        return self.area("message")

    @property
    def status(self):
        return self.area("run-status")

    def run(self):
        """Press Run and wait for the end."""
        expect(self.button("Run")).to_be_enabled()  # an upload is assessed without being asked
        before = self.status.locator(".text").inner_text()
        self.click("Run")
        finished = self.status.filter(has_text="Finished", has_not_text=before)
        refused = self.message.filter(has_text="✕")
        expect(finished.or_(refused).first).to_be_visible()
        assert finished.count(), refused.locator("[role=status]").inner_text()

    def data(self, source, column):
        """A column of the data that the browser is drawing."""
        values = f"visible({source!r}).source.data[{column!r}]"
        return self.page.evaluate(f"() => {{ {_VISIBLE} return Array.from({values}) }}")

    def wait_for(self, source, condition):
        """Wait until a JavaScript `condition` on the source's `data` holds."""
        self.page.wait_for_function(
            f"() => {{ {_VISIBLE} const data = visible({source!r})?.source.data;"
            f" return data && ({condition}) }}",
            polling=50,
        )

    def pixel(self, source, x, y):
        """Where a point of the figure that draws `source` is on the screen."""
        return self.page.evaluate(
            f"([x, y]) => {{ {_VISIBLE} const {{view}} = visible({source!r});"
            " const box = view.el.getBoundingClientRect();"
            " const {x_scale, y_scale} = view.frame;"
            " return [box.x + x_scale.compute(x), box.y + y_scale.compute(y)] }",
            [x, y],
        )

    def node_pixel(self, node, source="nodes"):
        row = self.data(source, "id").index(node)
        return self.pixel(source, self.data(source, "x")[row], self.data(source, "y")[row])

    def click_node(self, node, source="nodes"):
        """Reservoirs, tanks, pumps and valves are in the source "equipment"."""
        self._tap(self.node_pixel(node, source))

    def click_link(self, link, along=0.5):
        """Click on a link's first straight stretch."""
        row = self.data("links", "id").index(link)
        xs, ys = self.data("links", "xs")[row], self.data("links", "ys")[row]
        point = (xs[0] + along * (xs[1] - xs[0]), ys[0] + along * (ys[1] - ys[0]))
        self._tap(self.pixel("links", *point))

    def _tap(self, pixel):
        self.page.mouse.click(*pixel)
        self.page.wait_for_timeout(320)  # or Bokeh would take the next for a double click

    def slide(self, name, share):
        box = self.area(f"{name}-slider").locator(".noUi-base").bounding_box()
        self.page.mouse.click(box["x"] + share * (box["width"] - 1), box["y"] + box["height"] / 2)

    def drag(self, *pixels):
        self.page.mouse.move(*pixels[0])
        self.page.mouse.down()
        for pixel in pixels[1:]:
            self.page.mouse.move(*pixel, steps=4)
        self.page.mouse.up()

    def drag_pattern(self, hour, factor):
        """Drag a point of the demand curve; the Demand section must be unfolded."""
        self.wait_for("pattern points", "data.hour.length == 24")
        self.page.wait_for_timeout(400)  # for the figure to be laid out
        now = self.data("pattern points", "factor")[hour]
        self.drag(
            self.pixel("pattern points", hour, now), self.pixel("pattern points", hour, factor)
        )

    def screenshot(self, path):
        self.page.wait_for_timeout(400)
        self.page.screenshot(path=path)
