import holoviews as hv
import numpy as np
import pytest

import wdsopt
from tests.raw_epanet import run_raw

BRIEF = {"budget": wdsopt.Budget(evaluations=600), "seed": 1}


def sizing():
    return wdsopt.sizing_example("two-loop")


STUDIES = {
    "map pressures convergence": lambda: wdsopt.size_pipes(sizing(), **BRIEF),
    "front map pressures": lambda: wdsopt.trace_front(sizing(), **BRIEF),
    "convergence final_costs success map pressures": lambda: wdsopt.compare_methods(
        sizing(), [wdsopt.GeneticAlgorithm(), wdsopt.Fan()], seeds=2, threads=1, **BRIEF
    ),
    "map level flow": lambda: wdsopt.place_tanks(wdsopt.TankProblem(sizing().network)),
    "map sites level flow": lambda: wdsopt.plan_storage(
        wdsopt.StorageProblem(sizing().network, 35, sites=("6", "7"))
    ),
    "map pressures openings pressure_range leakage": lambda: wdsopt.regulate_pressure(
        wdsopt.valve_example(), **BRIEF
    ),
    "map pressures shortfalls convergence": lambda: wdsopt.design_backup(
        wdsopt.backup_example("two-loop"), **BRIEF
    ),
}


@pytest.mark.parametrize("names", STUDIES)
def test_every_result_has_charts_that_can_be_laid_out_together(names):
    charts = wdsopt.result_charts(STUDIES[names]())
    assert list(charts) == names.split()
    drawn = hv.render(hv.Layout(list(charts.values())), "bokeh")
    assert len(drawn.children) == len(charts)


def curve(chart, label):
    (found,) = (one for one in chart.values() if one.label == label)
    return found.dimension_values(0), found.dimension_values(1)


def test_a_profile_has_epanets_heads_over_the_ground():
    network = sizing().network
    chart = wdsopt.profile_chart("1", "6", network, min_pressure_m=30)
    along, heads = curve(chart, "Hydraulic grade line")
    assert along.tolist() == pytest.approx([0, 1000, 2000, 3000])
    route = [network.nodes.index[node] for node in "246"]
    assert heads == pytest.approx([210, *run_raw(network.to_bytes()).heads[0, route]], abs=1e-3)
    assert curve(chart, "Ground")[1] == pytest.approx([150, 150, 155, 165])
    assert curve(chart, "Minimum")[1] == pytest.approx([180, 180, 185, 195])


def test_a_days_chart_follows_a_tank_and_a_pump_in_the_files_units():
    network = wdsopt.example_network("net1")
    _, levels = curve(wdsopt.day_chart("2", network), "")
    assert levels[0] == pytest.approx(120)  # feet
    assert levels[12] == pytest.approx(138.57, abs=0.01)  # EPANET's report at 12:00
    _, flows = curve(wdsopt.day_chart("9", network, is_link=True), "")
    assert np.round(flows[0]) == 1866  # gpm, as in EPANET's manual
    assert flows.min() == 0


def test_an_unknown_id_is_named():
    with pytest.raises(wdsopt.InputError, match="no node called 99"):
        wdsopt.profile_chart("1", "99", sizing().network)
