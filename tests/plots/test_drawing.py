import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path

import wdsopt
from wdsopt.network.decoding import UserFile
from wdsopt.plots import picking
from wdsopt.plots.field import Field
from wdsopt.plots.population import diversity
from wdsopt.plots.scales import BLANK, WARNING, diverging_scale, limit_scale, sequential_scale
from wdsopt.plots.shapes import free_directions, link_paths


@pytest.fixture(scope="module")
def run():
    return wdsopt.simulate(wdsopt.example_network("two-loop"))


def band_at(contours, point):
    """The last that is painted there, by the even-odd rule; -1 for none."""

    def covers(area):
        rings = np.split(area, np.flatnonzero(np.isnan(area[:, 0])) + 1)[:-1]
        return sum(Path(ring[:-1]).contains_point(point) for ring in rings) % 2

    return max((band for band, area in enumerate(contours.areas) if covers(area)), default=-1)


def test_each_junction_lies_in_the_contour_band_of_its_own_value(run):
    values = np.array([5.0, 15, 25, 35, 45, 55])
    scale = sequential_scale(np.array([0.0, 100]))
    contours = Field(run.network).contours(values, scale)
    bands = [band_at(contours, point) for point in run.network.nodes.xy[:6]]
    assert bands == scale.band_of(values).tolist()
    assert not any(map(len, contours.areas[6:]))
    assert band_at(contours, (0, 0)) == -1  # the layout has nothing below the reservoir


def test_the_edge_of_the_contours_has_no_steps(run):
    outline = Field(run.network).contours(run.pressure_m[0], BLANK).areas[0][:-1]
    steps = np.diff(outline, axis=0)
    steps = steps[np.hypot(*steps.T) > 1e-3 * np.ptp(outline)]
    turns = np.diff(np.unwrap(np.arctan2(steps[:, 1], steps[:, 0])))
    assert np.degrees(np.abs(turns)).max() < 25  # a masked grid turns by 45 degrees


@pytest.mark.parametrize("joint", ["[PUMPS]\nX A3 B0 POWER 5", "[VALVES]\nX A3 B0 100 PRV 10"])
def test_contours_do_not_blend_across_a_pump_or_a_regulating_valve(joint):
    lines = ["[RESERVOIRS]\nR 90\n[COORDINATES]\nR -10 0\n[PIPES]\nP R A0 9 200 100", joint]
    for number, name in enumerate(f"{zone}{n}" for zone in "AB" for n in range(4)):
        lines.insert(0, f"[JUNCTIONS]\n{name} 0 1\n[COORDINATES]\n{name} {10 * number} 0")
        if number % 4:
            lines.append(f"[PIPES]\nP{name} {name[0]}{number % 4 - 1} {name} 9 200 100")
    lines.sort(key=lambda line: not line.startswith("[JUNCTIONS]"))
    text = "\n".join([*lines, "[OPTIONS]\nUnits LPS"])
    network = wdsopt.read_network(UserFile("zones.inp", text.encode()))
    values = np.array([15.0 if name[0] == "A" else 85.0 for name in network.nodes.junction_ids])
    contours = Field(network).contours(values, sequential_scale(np.array([0.0, 100])))
    assert {band_at(contours, (x, 0)) for x in np.arange(30, 40, 0.1)} - {-1} == {1, 8}


def test_the_pressure_scale_spends_its_colours_on_the_bulk_and_keeps_one_for_a_shortfall():
    pressures = np.array([*np.linspace(30, 52, 30), 97.0])
    scale = limit_scale([pressures], 30)
    assert scale.edges[1] == 30 < 50 <= scale.edges[-1] <= 55
    bands = scale.band_of(np.array([29.9, 29.9999, 97]))
    assert bands.tolist() == [0, 1, len(scale.colours) - 1]
    assert scale.colours.count(WARNING) == 1 == scale.colours[:1].count(WARNING)


@given(
    st.lists(st.floats(-50, 300), min_size=1, max_size=20),
    st.none() | st.floats(0, 100),
    st.none() | st.floats(0, 200),
)
@settings(derandomize=True, max_examples=300, deadline=None)
def test_any_pressures_and_limits_get_a_usable_scale(values, minimum, maximum):
    scale = limit_scale([np.array(values)], minimum, maximum)
    assert (np.diff(scale.edges) > 0).all()
    assert len(scale.colours) == len(scale.edges) - 1 <= 16
    if minimum is not None:
        assert scale.band_of(np.array([minimum - 0.01, minimum + 0.01])).clip(max=1).tolist() == [
            0,
            1,
        ]


def test_a_label_goes_where_no_pipe_is(run):
    network = run.network
    paths, links = link_paths(network), network.links
    directions = free_directions(network, paths)
    for path, start in zip(paths, links.start, strict=True):
        along = (path[1] - path[0]) / np.hypot(*(path[1] - path[0]))
        assert directions[start] @ along < 0.01


def test_a_click_finds_pumps_tanks_junctions_and_pipes():
    network = wdsopt.example_network("net1")
    paths, xy, width = link_paths(network), network.nodes.xy, np.ptp(network.nodes.xy)

    def found(point):
        return picking.element_near(network, paths, point, width)

    for link in ("9", "111"):
        assert found(paths[network.links.index[link]].mean(axis=0)) == (link, True)
    for node in ("2", "9", "22"):
        assert found(xy[network.nodes.index[node]]) == (node, False)
    assert found(xy.min(axis=0) - width) is None


@pytest.mark.parametrize("values", [[0.013, 0.021], [30.0, 97.1], [-4e3, 12.0], [7.0, 7.0]])
def test_a_scale_covers_its_values_in_few_bands(values):
    scale = sequential_scale(np.array([*values, np.nan]))
    assert scale.edges[0] <= min(values) <= max(values) <= scale.edges[-1]
    assert len(set(scale.colours)) == len(scale.edges) - 1 <= 16


def test_no_change_is_the_middle_band():
    scale = diverging_scale(np.array([-1.0, 12.0]))
    assert scale.band_of(np.zeros(1)) == [len(scale.colours) // 2]


def test_a_twin_is_drawn_beside_its_pipe():
    problem = wdsopt.sizing_example("new-york")
    network = wdsopt.check_design(problem, {"7": 144 * 0.0254}).network
    paths, index = link_paths(network), network.links.index
    beside = paths[index["7_dup"]][1:3].mean(axis=0)
    assert picking.link_near(paths, beside, 1e4) == index["7_dup"]
    assert picking.link_near(paths, paths[index["7"]].mean(axis=0), 1e4) == index["7"]


def test_a_lasso_takes_junctions_and_the_pipes_whose_middles_it_rings(run):
    lasso = {"x": [2400, 3100, 3100, 2400], "y": [-100, -100, 1100, 1100]}
    assert picking.inside(run.network, link_paths(run.network), lasso) == (
        ["6", "7"],
        ["5", "6", "8"],
    )


@pytest.mark.parametrize("corners", [1, 2, 3, 8, 200])
def test_points_in_a_polygon_are_those_that_matplotlib_finds(corners):
    rng = np.random.default_rng(corners)
    polygon = rng.random((corners, 2))  # with many corners, it is concave and crosses itself
    points = rng.uniform(-0.1, 1.1, (2000, 2))
    points[:corners, 1] = polygon[:, 1]  # their rays pass through a corner
    assert (picking.in_polygon(points, polygon) == Path(polygon).contains_points(points)).all()


def test_diversity_is_the_chance_that_two_draws_differ():
    assert diversity(np.array([[0, 3], [0, 3]])) == 0
    assert diversity(np.array([[0, 3], [1, 3]])) == pytest.approx(0.25)
