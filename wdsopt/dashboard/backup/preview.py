"""The segments and shutdowns that the page computes from its inputs, without a search."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from wdsopt.backup.assessment import Criticality, rank_segments, simulate_shutdown
from wdsopt.backup.problem import BackupProblem
from wdsopt.backup.segments import Segments, ValveLayout, find_segments
from wdsopt.dashboard.backup.inputs import TODAY
from wdsopt.errors import InputError
from wdsopt.exports.report_data import Table
from wdsopt.exports.studies.backup import segment_table, valve_table
from wdsopt.hydraulics.simulation import Simulation
from wdsopt.network.model import Network


@dataclass(frozen=True, eq=False)
class ShownDesign:
    """A sized network and its cost."""

    network: Network
    cost: float | None


class SegmentPreview:
    """The segments of a valve layout, and its problem if the inputs make a valid one.

    Inputs that do not yet, such as a first valve, still have segments to draw.
    """

    def __init__(self, network: Network, inputs: dict[str, Any]) -> None:
        self.network, self.inputs, self.problem_error = network, inputs, ""
        self.valves: ValveLayout = inputs["valves"]
        self.problem: BackupProblem | None = None
        self.tables: tuple[Table, ...] = ()
        try:
            self.problem = BackupProblem(network, **inputs)
            self.problem.shutdowns  # noqa: B018 (slow on a large network, so do it now)
            self._rank = lru_cache(maxsize=8)(partial(rank_segments, self.problem))
        except InputError as error:
            self.problem_error = str(error)
        self.segments: Segments = (
            self.problem.segments if self.problem else find_segments(network, self.valves)
        )

    def is_of(self, network: Network, inputs: dict[str, Any]) -> bool:
        """Whether it was made from this network and these inputs."""
        return network is self.network and inputs == self.inputs

    def rank(self, designs: Mapping[str, ShownDesign]) -> dict[str, Criticality]:
        """Solve every shutdown of each design, and fill `tables` with today's."""
        if self.problem is None:
            return {}
        rankings = {name: self._rank(design.network) for name, design in designs.items()}
        if not self.tables:
            self.tables = segment_table(self.problem, rankings.get(TODAY)), valve_table(self.valves)
        return rankings

    def shut(
        self, segment: int | None, designs: Mapping[str, ShownDesign]
    ) -> dict[str, Simulation]:
        """Simulate each design with this segment shut, or intact for None."""
        return {
            name: simulate_shutdown(self.problem, segment, design.network)
            for name, design in designs.items()
            if self.problem
        }
