"""The four variants, and the problems that each cannot evaluate."""

from dataclasses import dataclass

import numpy as np

from wdsopt.network.model import HeadLoss
from wdsopt.sizing.methods.engines import beyond_loop_flow
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.wording import named

TO_CONVERGENCE = 1000  # sweeps


@dataclass(frozen=True)
class Variant:
    letter: str
    name: str
    summary: str
    sweeps: int  # the most over all loops; with none, today's network gives the corrections
    has_loop_genes: bool = False

    @property
    def key(self) -> str:
        return f"dq-{self.letter.lower()}"

    @property
    def title(self) -> str:
        return f"ΔQ {self.letter}: {self.name}"


_ALL = (
    Variant(
        "A",
        "upgraded",
        "Corrects each loop's flow in turn, using the corrections already made, until all balance.",
        TO_CONVERGENCE,
    ),
    Variant("B", "fixed", "Keeps today's loop flows for every design, so nothing is solved.", 0),
    Variant(
        "C",
        "variable",
        "Lets the GA choose each loop's correction, from 75 to 125 % of today's, as extra genes.",
        0,
        has_loop_genes=True,
    ),
    Variant("D", "fixed iterations", "As variant A, but stops after ten sweeps of the loops.", 10),
)
#: By their names on the command line.
VARIANTS = {variant.key: variant for variant in _ALL}


def refusal(problem: SizingProblem, variant: Variant) -> str | None:
    """Why the variant cannot evaluate this problem, and what to do instead."""
    network, name = problem.space.base, f"Variant {variant.letter}"
    links = network.links
    if feature := _unsupported_feature(problem):
        return (
            f"{name} follows its paper, and does not model {feature}, as in {network.name}. "
            "Choose the automatic engine."
        )
    if not variant.sweeps and network.is_unsized:
        unsized = (links.ids[link] for link in np.flatnonzero(links.is_placeholder))
        pipes = named("pipe", unsized, ("has", "have"))
        return (
            f"{name} takes its loop flows from the existing pipes, and {network.name} has none to "
            f"go by: {pipes} a placeholder diameter. Choose variant A or D."
        )
    return None


def _unsupported_feature(problem: SizingProblem) -> str | None:
    network = problem.space.base
    if network.pumps:
        return "pumps"
    if network.options.head_loss is not HeadLoss.HAZEN_WILLIAMS:
        return f"{network.options.head_loss} head loss"
    if network.links.minor_loss[list(problem.space.twin_ids)].any():
        return "minor losses in duplicated pipes"
    return beyond_loop_flow(problem)
