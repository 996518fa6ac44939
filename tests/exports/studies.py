"""A small real result of every study, and the project fixture made from them.

`python -m tests.exports.studies` writes the fixture for the present format version, once.
"""

from dataclasses import replace
from pathlib import Path

import wdsopt
from wdsopt.exports.migrations import FORMAT_VERSION

FIXTURES = Path(__file__).parent / "projects"
FIRST_STUDIES = ("size", "front", "tanks", "valves", "backup", "compare")  # in every fixture
STUDIES = (*FIRST_STUDIES, "assess", "reinforce", "storage")


def project_of_every_study():
    sizing, valves = wdsopt.sizing_example("two-loop"), wdsopt.valve_example("four-node")
    network, genetic = sizing.network, wdsopt.GeneticAlgorithm(population=20)
    search = {"budget": wdsopt.Budget(evaluations=200), "seed": 1, "threads": 1}
    tanks = wdsopt.TankProblem(network, pattern="diurnal", sites=("3", "6"))
    isolation = wdsopt.valves_by_rule(network, "n-1")
    backup = wdsopt.BackupProblem(network, isolation, 30, catalogue=sizing.catalogue)
    fire = replace(sizing, duplicated="all", fire_flow=wdsopt.FireRequirement(0.3))
    results = {
        "size": wdsopt.size_pipes(sizing, method=genetic, engine="epanet", **search),
        "assess": wdsopt.assess_network(wdsopt.AssessmentProblem(network)),
        "reinforce": wdsopt.size_pipes(fire, budget=wdsopt.Budget(evaluations=5), seed=1),
        "front": wdsopt.trace_front(sizing, **search),
        "tanks": wdsopt.place_tanks(tanks, threads=1),
        "storage": wdsopt.plan_storage(wdsopt.StorageProblem(network, 35, sites=("6", "7"))),
        "valves": wdsopt.regulate_pressure(valves, **search),
        "backup": wdsopt.design_backup(backup, **search),
        "compare": wdsopt.compare_methods(sizing, [genetic], seeds=2, **search),
    }
    return wdsopt.SavedProject(network, {"problem": sizing, "seed": 1}, results)


if __name__ == "__main__":
    path = FIXTURES / f"version-{FORMAT_VERSION}.wdsopt"
    if path.exists():
        raise SystemExit(f"{path} stands for files that users have saved, so it must not change.")
    FIXTURES.mkdir(exist_ok=True)
    print(wdsopt.save_project(project_of_every_study(), path))
