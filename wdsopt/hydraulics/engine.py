"""The interface of engines, which solve batches of designs of one network.

A design is a row of option numbers, one for each decision.
"""

from typing import NamedTuple, Protocol

import numpy as np


class Solutions(NamedTuple):
    """The heads, flows and violations of a batch. Heads are NaN where a design did not converge.

    Over a whole period, heads and flows are from the step with the lowest pressure margin.
    """

    head_m: np.ndarray  # [designs, conditions, nodes]
    flow_m3s: np.ndarray  # [designs, conditions, links]
    violations: np.ndarray  # [designs, 2], as `Engine.violations` gives them
    pump_kwh: np.ndarray | None = None  # [designs]: over the first condition, if it is a period


class Engine(Protocol):
    """Solves batches of designs. An answer depends on neither the batch nor the threads."""

    name: str
    #: How many designs a thread solves at once. It is 1 where filling a batch would gain little.
    width: int

    def violations(self, designs: np.ndarray) -> np.ndarray:
        """[designs, 2]: metres of head and m/s outside the limits; infinite if unsolved.

        Each is summed over junctions or pipes and over conditions, with each at its worst time.
        """

    def solve(self, designs: np.ndarray) -> Solutions: ...

    def close(self) -> None: ...
