import pytest

from wdsopt.changes.catalogue import Catalogue, PipeSize
from wdsopt.examples.sizing import sizing_example
from wdsopt.hydraulics.reading import read_network
from wdsopt.needs.limits import Limits
from wdsopt.network.decoding import UserFile
from wdsopt.search.budget import Budget
from wdsopt.search.genetic import GeneticAlgorithm
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.study import size_pipes

# Ids that a spreadsheet or a browser would take for something else, in a file in US units.
AWKWARD = """[JUNCTIONS]
007 10 100
<script>x</script> 10 100
#N/A 10 100
[RESERVOIRS]
Süd 200
[PIPES]
=1+1 Süd 007 1000 12 100
1e5 007 <script>x</script> 1000 8 100
a\x01b <script>x</script> #N/A 500 8 100
[COORDINATES]
Süd 530000.25 180000
007 531000 180000
<script>x</script> 531000 181000
[VERTICES]
=1+1 530500 180200
[OPTIONS]
Units GPM
"""


def _sized(problem):
    search = {"engine": "epanet", "budget": Budget(evaluations=600), "seed": 7, "threads": 1}
    return size_pipes(problem, method=GeneticAlgorithm(population=30), **search)


@pytest.fixture(scope="session")
def two_loop_result():
    return _sized(sizing_example("two-loop"))


@pytest.fixture(scope="session")
def awkward_result():
    network = read_network(UserFile('<img src="x">.inp', AWKWARD.encode("latin-1")))
    sizes = (PipeSize(0.1524, 10, name="=SUM(A:A)"), PipeSize(0.3048, 30))
    return _sized(SizingProblem(network, Catalogue(sizes, "<b>prices</b>"), Limits(20)))
