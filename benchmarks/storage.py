"""Tanks for a need: four reference costs, two towns with more demand, and a click on the page."""

import statistics
import tempfile
import time
from pathlib import Path

import wdsopt
from benchmarks.fire import town
from benchmarks.inputs import available, network_path
from benchmarks.judge import judge_tanks
from benchmarks.markdown import flagged, print_head, print_row
from benchmarks.problems import storage_network
from tests.plain_fire import PSI_M
from tests.ui.driver import Dashboard, chromium, serving
from wdsopt.hydraulics.demands import with_demand
from wdsopt.warm_up import warm_up

#: The minimum pressure in m, and the recorded cost of a grid search over sites, floors and volumes.
NEEDS = {
    "two-loop": (35, 239_895),
    "net2": (20, 120_179),
    "modena": (20.5, 90_078),
    "ca1": (35, 575_079),
}
#: The demand factor, the minimum pressure with its unit in m, and the most tanks.
TOWNS = {"c-town": (1.15, 20, 1, 2), "ky4": (2, 40, PSI_M, 1)}
CLICKS = 7


def timed(problem: wdsopt.StorageProblem) -> tuple[wdsopt.StorageResult, str]:
    started = time.perf_counter()
    result = wdsopt.plan_storage(problem)
    result.verdict()  # which measures the side effects
    return result, f"{time.perf_counter() - started:.0f}"


def described(result: wdsopt.StorageResult) -> str:
    return "; ".join(
        f"{tank.site.name}: {tank.volume_m3:,.0f} m³ on {tank.tower_height_m:.1f} m"
        for tank in result.tanks
    )


def references() -> None:
    print_head("Need | Tank | Cost | Grid search | Seconds")
    for name in available(NEEDS):
        (least_m, grid_cost), today = NEEDS[name], storage_network(name)
        result, seconds = timed(wdsopt.StorageProblem(today, least_m))
        judgement = judge_tanks(result.network.to_bytes(), today.to_bytes(), least_m)
        print_row(f"{name}, {least_m} m", described(result), judgement, f"{grid_cost:,}", seconds)


def click_s(url: str, path: Path, least: float, sites: list[str]) -> list[float]:
    """Until the site's tank is priced and drawn, and until its day is on the map."""
    with chromium() as browser:
        dashboard, drawn, mapped = Dashboard(browser, url), [], []
        dashboard.tab("Tanks")
        dashboard.upload("network-upload", path)
        dashboard.text("Most tanks").wait_for()
        dashboard.fill("Min pressure", least)
        dashboard.text("Short today").wait_for()
        dashboard.run()
        for site in sites:
            dashboard.page.wait_for_timeout(4000)
            find = dashboard.page.get_by_placeholder("Find id")
            find.fill(site)  # which zooms in, so that the click cannot miss
            find.press("Enter")
            dashboard.page.wait_for_timeout(2000)
            pixel, started = dashboard.node_pixel(site), time.perf_counter()
            dashboard.page.mouse.click(*pixel)
            # Playwright's own wait looks less and less often, in the end twice a second.
            while not dashboard.text(f"{site}: heights above").count():
                time.sleep(0.02)
            dashboard.wait_for("Chosen", f"data.id.includes({site!r})")
            drawn.append(time.perf_counter() - started)
            dashboard.wait_for("links", f"data.id.includes('Riser-{site}')")
            mapped.append(time.perf_counter() - started)
    return [statistics.median(drawn), statistics.median(mapped)]


def towns(folder: Path) -> None:
    print_head(
        "Town | Short | Too high | Tanks | Cost | Seconds | Click to tank, s | Click to map, s"
    )
    with serving(folder / "log.txt") as server:
        for name in available(TOWNS):
            factor, least, unit_m, count = TOWNS[name]
            network = town(name) if name == "ky4" else wdsopt.read_network(network_path(name))
            grown = with_demand(network, demand_factor=factor)
            result, seconds = timed(wdsopt.StorageProblem(grown, least * unit_m, count=count))
            (path := folder / f"{name}.inp").write_bytes(grown.to_bytes())
            sites = [quote.tank.site.node for quote in result.quotes[1 : 1 + CLICKS]]
            print_row(
                f"{name} × {factor}, {least} {'m' if unit_m == 1 else 'psi'}",
                *(len(result.short_today), len(result.too_high), described(result)),
                *(flagged(f"{result.cost:,.0f}", not result.short), seconds),
                *(f"{one:.2f}" for one in click_s(server.url, path, least, sites)),
            )


if __name__ == "__main__":
    warm_up()
    with tempfile.TemporaryDirectory() as temporary:
        references()
        towns(Path(temporary))
