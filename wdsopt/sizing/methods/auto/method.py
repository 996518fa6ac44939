"""The default sizing method."""

from typing import cast

from wdsopt.hydraulics.loopflow.engine import LoopFlowEngine
from wdsopt.search.discrete import Archive, DiscreteMethod, Objective
from wdsopt.search.run import Run
from wdsopt.sizing.methods.auto.exhaustive import cheapest_first, is_enumerable
from wdsopt.sizing.methods.objective import SizingObjective


class Auto(DiscreteMethod):
    """The default sizing method. It has no settings, and needs only a budget.

    On the loop-flow solver it anneals, from a Lagrangian or split-pipe design where that helps. On
    the other engines it tries every design if there are few, and otherwise takes steps guided by
    the network's sensitivities. It is a heuristic, except where it tries every design.

    References
    ----------
    Alperovits and Shamir (1977), for split-pipe designs.
    """

    key = "auto"
    title = "Automatic"
    summary = "Uses the network's hydraulics to find the cheapest design. It needs only a budget."

    def search(self, objective: Objective, run: Run) -> Archive:
        sizing = cast(SizingObjective, objective)
        with run.off_the_clock("Compiling the search"):  # these load HiGHS, which takes a moment
            from wdsopt.sizing.methods.auto.stages import staged_search
            from wdsopt.sizing.methods.guided.search import guided_search
        if isinstance(sizing.engine, LoopFlowEngine):
            return staged_search(sizing.engine.model, sizing, run)
        search = cheapest_first if is_enumerable(sizing, run) else guided_search
        return search(sizing, run)
