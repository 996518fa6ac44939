"""The objective for a search on a variant, and the comparison of its answer with EPANET's."""

from dataclasses import replace

import numpy as np

from wdsopt.search.discrete import GENE, Archive, Candidate, Scores, SearchState
from wdsopt.search.progress import Progress
from wdsopt.sizing.methods.objective import SizingObjective
from wdsopt.sizing.methods.variants.engine import MULTIPLES, VariantEngine
from wdsopt.sizing.methods.variants.kinds import Variant
from wdsopt.sizing.problem.definition import SizingProblem
from wdsopt.sizing.result import CheckedDesign
from wdsopt.units import Quantity
from wdsopt.wording import named


class VariantObjective(SizingObjective):
    """Adds variant C's genes to the designs that a search sees."""

    engine: VariantEngine

    def __init__(self, problem: SizingProblem, variant: Variant) -> None:
        super().__init__(problem, VariantEngine(problem, variant))
        self._decisions = len(self.space.option_counts)
        self.evaluate(self.starting_designs)  # compiles

    @property
    def option_counts(self) -> np.ndarray:
        return np.append(self.space.option_counts, np.full(self.engine.loop_genes, len(MULTIPLES)))

    @property
    def starting_designs(self) -> np.ndarray:
        designs = super().starting_designs
        as_today = np.full((len(designs), self.engine.loop_genes), len(MULTIPLES) // 2, GENE)
        return np.hstack([designs, as_today])

    def scores(
        self, designs: np.ndarray, violations: np.ndarray, pump_kwh: np.ndarray | None = None
    ) -> Scores:
        return super().scores(designs[:, : self._decisions], violations)

    def pipe_candidates(self, archive: Archive) -> list[Candidate]:
        """The archive's candidates without their loop genes, and without duplicates."""
        distinct: dict[bytes, Candidate] = {}
        for candidate in archive.candidates:
            design = candidate.design[: self._decisions]
            distinct.setdefault(design.tobytes(), candidate._replace(design=design))
        return list(distinct.values())

    def pressure_gap_m(self, genes: np.ndarray, checked: CheckedDesign) -> np.ndarray:
        """For each junction, the variant's pressure less EPANET's, under the normal loading."""
        gap_m = self.engine.solve(genes[None]).head_m[0, 0] - checked.check.simulation.head_m[0]
        network = self.problem.network
        return gap_m[: network.nodes.junction_count] * network.options.specific_gravity

    def note(self, best: Candidate, checked: CheckedDesign, gap_m: np.ndarray) -> str:
        variant, network = self.engine.variant, self.problem.network
        note = f"Searched with ΔQ variant {variant.letter} ({variant.name})."
        if len(dry := np.flatnonzero(np.isnan(gap_m))):
            nodes = named("node", (network.nodes.ids[node] for node in dry))
            note += f" EPANET finds no pressure to compare with at {nodes}."
        else:
            worst = np.abs(gap_m).argmax()
            size = network.units[Quantity.PRESSURE].format(abs(gap_m[worst]), 3)
            side = "higher" if gap_m[worst] > 0 else "lower"
            node = network.nodes.ids[worst]
            note += f" Its widest gap from EPANET's pressures is at node {node}: {size} {side}."
        if best.violation == 0 and not checked.feasible:
            note += " The variant accepts this design, but EPANET rejects it."
        return note


def without_loop_genes(progress: Progress, decisions: int) -> Progress:
    """Strip variant C's loop genes from the designs in a progress report."""
    if not isinstance(progress.detail, SearchState):
        return progress
    best, population = progress.detail.best, progress.detail.population
    state = SearchState(
        best._replace(design=best.design[:decisions]),
        population and replace(population, designs=population.designs[:, :decisions]),
    )
    return replace(progress, detail=state)
