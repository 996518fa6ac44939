import pytest

import wdsopt
from wdsopt.network.decoding import UserFile
from wdsopt.sizing.checking.given_design import read_design

INCH = 0.0254
TUNNELS_IN = {"16": 96, "17": 96, "18": 84, "19": 72, "21": 72}


def tunnels(pipe_7_in):
    return {pipe: inches * INCH for pipe, inches in {"7": pipe_7_in, **TUNNELS_IN}.items()}


def test_new_yorks_cheaper_published_design_fails_under_epanet():
    problem = wdsopt.sizing_example("new-york")
    cheaper, optimum = (wdsopt.check_design(problem, tunnels(size)) for size in (108, 144))
    assert (round(cheaper.cost, -4), cheaper.feasible) == (37_140_000, False)
    assert (optimum.cost, optimum.feasible) == (pytest.approx(38_643_524, abs=1), True)


def test_it_passes_with_the_omega_of_its_authors():
    example = wdsopt.sizing_example("new-york")
    problem = wdsopt.SizingProblem(
        example.network, example.catalogue, example.limits, duplicated="all", omega=10.5088
    )
    assert wdsopt.check_design(problem, tunnels(108)).feasible


def test_an_exported_design_reads_back_with_its_twins():
    problem = wdsopt.sizing_example("new-york")
    exported = UserFile("mine.inp", wdsopt.check_design(problem, tunnels(144)).network.to_bytes())
    assert read_design(exported, problem) == pytest.approx(tunnels(144))


def test_the_command_prices_a_table_of_diameters(run_wdsopt, tmp_path):
    rows = (f"{pipe},{inches}" for pipe, inches in enumerate((18, 10, 16, 4, 16, 10, 10, 1), 1))
    (table := tmp_path / "mine.csv").write_text("\n".join(["Pipe,Diameter (in)", *rows]))
    code, output, _ = run_wdsopt("check", "two-loop", "--design", table)
    assert (code, output.splitlines()[0]) == (0, "Cost 419,000")
    assert run_wdsopt("check", "two-loop", "--design", table, "--min-pressure", 31)[0] == 1


def test_a_size_outside_the_catalogue_is_named():
    with pytest.raises(wdsopt.InputError, match=r"Pipe 3: 380.0 mm .* nearest is 355.6 mm"):
        wdsopt.check_design(wdsopt.sizing_example("two-loop"), {"3": 0.38})
