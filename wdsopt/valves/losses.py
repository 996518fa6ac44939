"""The leakage from pipes (Awad et al. 2003)."""

import numpy as np

from wdsopt.network.model import Network, NodeKind

LEAKAGE_EXPONENT = 1.15


def leakage(network: Network, head_m: np.ndarray) -> np.ndarray:
    """Σ length × (mean pressure)^1.15 over the pipes, for each row of heads at the nodes.

    Only its ratios mean anything. A reservoir has no ground level, so the pipe is taken to be
    level with its other end.
    """
    links, nodes = network.links, network.nodes
    start, end = links.start[links.is_pipe], links.end[links.is_pipe]

    def pressure_m(here: np.ndarray, there: np.ndarray) -> np.ndarray:
        ground_m = nodes.elevation_m[np.where(nodes.kind[here] == NodeKind.RESERVOIR, there, here)]
        return np.nan_to_num(head_m[:, here] - ground_m)  # what is cut off does not leak

    mean_m = np.maximum((pressure_m(start, end) + pressure_m(end, start)) / 2, 0)
    return mean_m**LEAKAGE_EXPONENT @ links.length_m[links.is_pipe]
