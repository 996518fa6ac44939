"""Solve batches of designs with the loop-flow solver, on several threads."""

import numpy as np

from wdsopt.hydraulics.engine import Solutions
from wdsopt.hydraulics.lanes import WIDTH
from wdsopt.hydraulics.loopflow.model import LoopModel
from wdsopt.hydraulics.loopflow.newton import solve_designs
from wdsopt.hydraulics.loopflow.scope import refusal, unmodelled
from wdsopt.hydraulics.loopflow.tables import LoopArrays
from wdsopt.hydraulics.measures import Condition
from wdsopt.hydraulics.scenarios import DESIGN_DTYPE, PipeChoices
from wdsopt.hydraulics.threads import in_parallel

_WORTH_A_THREAD_S = 2e-4  # waking a thread takes about a quarter of this
_PIECE_S = 4e-3


class LoopFlowEngine:
    """An `Engine` for single instants of pipes, pumps and fixed heads.

    A design under which a pump would be shut, or leave the start of its curve, counts as unsolved.
    """

    name, width = "loop-flow", 1

    def __init__(
        self, choices: PipeChoices, conditions: tuple[Condition, ...], threads: int = 1
    ) -> None:
        if missing := unmodelled(conditions):
            raise refusal(missing)
        self.model = model = LoopModel(choices, conditions)
        self._tables = model.laws, model.loops, model.bounds, model.options
        self._workspaces = [model.workspace() for _ in range(threads)]
        self._least_share = _WORTH_A_THREAD_S / model.seconds_a_design
        self._shape = len(model.options.start) - 1, choices.diameter_m.shape[1]
        self._link_sign = np.where(model.slot_of < 0, 0.0, model.direction[model.slot_of])

    def violations(self, designs: np.ndarray) -> np.ndarray:
        nothing = np.empty((0, 0))
        return self._run(designs, nothing, nothing)

    def solve(self, designs: np.ndarray) -> Solutions:
        model, count = self.model, len(designs)
        heads = np.empty((count, model.fixed_heads_m.size))
        flows = np.empty((count, model.loops.tree_flow.size))
        violations = self._run(designs, heads, flows)
        heads[np.isinf(violations[:, 0])] = np.nan
        flows = flows.reshape(count, *model.loops.tree_flow.shape).take(model.slot_of, axis=2)
        flows *= self._link_sign
        return Solutions(heads.reshape(count, *model.fixed_heads_m.shape), flows, violations)

    def close(self) -> None:
        """Do nothing: it has no resources to release."""

    def _run(self, designs: np.ndarray, heads: np.ndarray, flows: np.ndarray) -> np.ndarray:
        designs = np.require(designs, DESIGN_DTYPE, ["C_CONTIGUOUS", "WRITEABLE"])
        decisions, options = self._shape
        # The kernel checks no index. Read as unsigned, a negative option is too large as well.
        if designs.shape[1:] != (decisions,) or designs.view(np.uint16).max(initial=0) >= options:
            raise ValueError(f"A design must be {decisions} option numbers below {options}.")
        violations = np.empty((len(designs), 2))
        share = max(len(designs) / len(self._workspaces), self._least_share)
        piece = min(share, _PIECE_S / self.model.seconds_a_design)
        share, piece = (int(-(-count // WIDTH)) * WIDTH for count in (share, piece))
        firsts = iter(range(0, len(designs), piece))  # shared, so a slower core takes fewer

        def work(workspace: LoopArrays) -> None:
            for first in firsts:
                rows = slice(first, first + piece)
                outputs = violations[rows], heads[rows], flows[rows]
                solve_designs(*self._tables, workspace, designs[rows], *outputs)

        workspaces = self._workspaces[: -(-len(designs) // share)]
        in_parallel(work, workspaces, len(workspaces))
        return violations
