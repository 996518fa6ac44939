"""Generated street grids of any size: blocks of uneven length on rolling ground."""

import math
import tempfile
from pathlib import Path

import numpy as np

from wdsopt.changes.catalogue import illustrative_catalogue
from wdsopt.hydraulics.reading import read_network
from wdsopt.needs.limits import Limits
from wdsopt.network.model import Network
from wdsopt.sizing.problem.definition import SizingProblem

_BLOCK_M = 120
_PIPES_PER_RESERVOIR = 2500


def street_grid_text(pipes: int, seed: int = 0, diameter_mm: float = 300) -> str:
    """An .inp file with that many streets, and a main from each reservoir."""
    rng = np.random.default_rng(seed)
    side = math.ceil(0.5 + math.sqrt(0.25 + pipes / 1.8))  # about a tenth of streets are missing
    cells = [(row, column) for row in range(side) for column in range(side)]
    # The first row and every column hold the grid together.
    streets = [((r, c), (r + 1, c)) for r, c in cells if r + 1 < side]
    streets += [((0, c), (0, c + 1)) for c in range(side - 1)]
    spare = [((r, c), (r, c + 1)) for r, c in cells if r and c + 1 < side]
    streets += [spare[i] for i in sorted(rng.permutation(len(spare))[: pipes - len(streets)])]
    fed = rng.choice(len(cells), math.ceil(pipes / _PIPES_PER_RESERVOIR), replace=False)

    lines = ["[JUNCTIONS]"]
    for r, c in cells:
        ground_m = 10 + 5 * math.sin(r / 9) + 5 * math.cos(c / 7)
        lines.append(f"J{r}_{c} {ground_m:.2f} {rng.uniform(0.1, 0.9):.3f}")
    lines += ["[RESERVOIRS]", *(f"R{number} 65" for number in range(len(fed))), "[PIPES]"]
    for number, ((r, c), (r2, c2)) in enumerate(streets):
        length_m = _BLOCK_M * rng.uniform(0.7, 1.3)
        lines.append(f"P{number} J{r}_{c} J{r2}_{c2} {length_m:.1f} {diameter_mm} 130")
    for number, cell in enumerate(fed):
        lines.append(f"M{number} R{number} J{cells[cell][0]}_{cells[cell][1]} 200 800 130")
    lines += ["[COORDINATES]", *(f"J{r}_{c} {c * _BLOCK_M} {r * _BLOCK_M}" for r, c in cells)]
    for number, cell in enumerate(fed):
        lines.append(
            f"R{number} {(cells[cell][1] + 0.5) * _BLOCK_M} {(cells[cell][0] + 0.5) * _BLOCK_M}"
        )
    return "\n".join([*lines, "[OPTIONS]", "Units LPS", "Headloss H-W", "[END]", ""])


def street_grid(pipes: int, seed: int = 0) -> Network:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"grid-{pipes}.inp")
        path.write_text(street_grid_text(pipes, seed))
        return read_network(path)


def street_grid_problem(pipes: int, seed: int = 0) -> SizingProblem:
    """Size every pipe for 20 m."""
    network = street_grid(pipes, seed)
    return SizingProblem(network, illustrative_catalogue(network.units), Limits(20.0))
