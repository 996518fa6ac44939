import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from wdsopt.exports.dispatch import report_data_of
from wdsopt.exports.report.charts import drawings
from wdsopt.exports.report.maps import map_rows
from wdsopt.exports.report.page import MOST_ROWS, report_html
from wdsopt.exports.report_data import Chart, Column, MapState, Table
from wdsopt.units import Units


class Page(HTMLParser):
    def __init__(self, report_data):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(report_html(report_data).decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_report_states_the_answer_its_check_and_how_to_repeat_it(two_loop_result):
    report_data = report_data_of(two_loop_result)
    texts = [text for text in Page(report_data).texts if text]
    assert {report_data.headline, report_data.verdict, "Before", "After", "Convergence"} <= set(
        texts
    )
    for label, value in (("Seed", "7"), ("population", "30"), ("Min pressure", "30 m")):
        assert texts[texts.index(label) + 1] == value
    assert texts[texts.index("Total") + 1] == f"{two_loop_result.cost:,.2f}"


def test_users_text_stays_text_and_nothing_is_fetched(awkward_result):
    page = Page(report_data_of(awkward_result))
    assert {"<script>x</script>", '<img src="x">.inp', "a\ufffdb", "Süd"} <= set(page.texts)
    assert not page.tags & {"script", "img", "link", "iframe"}
    assert not page.attributes & {"src", "href"}
    assert not re.search(r"url\(|@import|https?:", " ".join(page.texts))


def test_maps_share_one_scale_in_the_handouts_units(two_loop_result):
    run = two_loop_result.check.simulation
    raised = replace(run, head_m=run.head_m + 100)
    row = next(map_rows([MapState("Before", run), MapState("After", raised)], Units("GPM")))
    before, after = ({dot.colour for dot in one.dots} for one in row.maps)
    colours = [colour for colour, _ in row.bands]
    assert row.title == "Pressure (psi)"
    assert max(map(colours.index, before)) < min(map(colours.index, after))
    assert float(row.top_edge) >= raised.pressure_m.max() * 1.42


def test_maps_keep_true_aspect_with_north_up(two_loop_result):
    run = two_loop_result.check.simulation
    drawn = next(map_rows([MapState("After", run, 0, ("6",))], Units())).maps[0]
    xy, on_page = run.network.nodes.xy, np.array([label[1:] for label in drawn.labels])
    zoom = np.ptp(on_page[:, 0]) / np.ptp(xy[:, 0])
    assert on_page - on_page[0] == pytest.approx((xy - xy[0]) * (zoom, -zoom), abs=0.2)
    assert drawn.symbols["Breaks a limit"] == [on_page[run.network.nodes.index["6"]].tolist()]


def test_a_chart_puts_values_at_their_ticks_and_breaks_at_gaps(two_loop_result):
    chart = Chart("", Column("x", [0, 2, 3, 4]), (Column("y", [10, 30, None, 50]),))
    drawing = drawings(replace(report_data_of(two_loop_result), charts=(chart,)))[0]
    x, y = ({label: at for at, label in axis.ticks} for axis in (drawing.x, drawing.y))
    corners = np.array(re.findall(r"([ML])([\d.]+) ([\d.]+)", drawing.lines[0][2]))
    assert corners[:, 0].tolist() == ["M", "L", "M"]
    expected = [[x["0.0"], y["10"]], [x["2.0"], y["30"]], [x["4.0"], y["50"]]]
    assert corners[:, 1:].astype(float).tolist() == expected


def test_a_search_that_found_nothing_feasible_has_no_curve(two_loop_result):
    history = tuple(point._replace(best=np.nan) for point in two_loop_result.history)
    assert (
        "Convergence" not in Page(report_data_of(replace(two_loop_result, history=history))).texts
    )


def test_a_long_table_is_cut_short_and_says_so(two_loop_result):
    table = Table("long", "Long", (Column("Id", [f"row {n}" for n in range(1, 1501)]),))
    texts = Page(replace(report_data_of(two_loop_result), tables=(table,), maps=())).texts
    assert f"row {MOST_ROWS}" in texts
    assert f"row {MOST_ROWS + 1}" not in texts
    assert any("of 1,500 rows" in text and "long.csv" in text for text in texts)


def test_the_report_needs_no_plotting_library():
    code = "import sys, wdsopt.exports.report.page; sys.exit('bokeh' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
