"""A tank for a junction without demand, which is judged only when that is asked for."""

import wdsopt
from tests.raw_epanet import network_of, run_raw
from tests.sizing.towns import DAY

KNOLL = f"""[JUNCTIONS]
A 10 20
KNOLL 27 0
[RESERVOIRS]
R 55
[PIPES]
P1 R A 1500 200 120
P2 A KNOLL 100 150 120
{DAY}
[OPTIONS]
Units LPS
"""


def test_all_junctions_are_judged_if_asked():
    network = network_of(KNOLL)
    assert not wdsopt.plan_storage(wdsopt.StorageProblem(network, 22)).tanks
    limits = wdsopt.Limits(22, demand_nodes_only=False)
    result = wdsopt.plan_storage(wdsopt.StorageProblem(network, limits=limits))
    before, after = (run_raw(one.to_bytes()).heads[:, 1].min() for one in (network, result.network))
    assert result.feasible and before < 27 + 22 <= after
