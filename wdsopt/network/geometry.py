"""Map coordinates of nodes and vertices, with an automatic layout for nodes that have none."""

import math
from collections import defaultdict, deque

import numpy as np

from wdsopt.network.inp_text import InpText, Row

_FARTHEST = 1e30  # some programs write the largest float for "nowhere"
_PIVOTS = 30
_MOST_NODES_FOR_SPRINGS = 200  # the spring layout is quadratic


def point_of(row: Row) -> tuple[float, float] | None:
    """The x and y of a [COORDINATES] or [VERTICES] row, if it has them."""
    try:
        x, y = float(row.tokens[1]), float(row.tokens[2])
    except (IndexError, ValueError):
        return None
    typed = row.tokens[1] + row.tokens[2]  # Python reads 1_000 and foreign digits; C does not
    is_plain = typed.isascii() and "_" not in typed
    return (x, y) if is_plain and abs(x) + abs(y) < _FARTHEST else None


def read_points(source: InpText, section: str) -> dict[str, list[tuple[float, float]]]:
    """The valid points of [COORDINATES] or [VERTICES], by node or link id."""
    points = defaultdict(list)
    for row in source.rows(section):
        if point := point_of(row):
            points[row.tokens[0]].append(point)
    return dict(points)


def complete_layout(xy: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Give a position to each node whose row of `xy` is NaN."""
    placed = np.isfinite(xy[:, 0])
    if placed.sum() < 2 or not np.ptp(xy[placed], axis=0).any():
        return _lay_out(len(xy), start, end)
    if placed.all():
        return xy
    xy = xy.copy()
    step = np.ptp(xy[placed], axis=0).max() / (2 * math.sqrt(len(xy)))
    neighbours = defaultdict(list)
    for a, b in zip(start.tolist(), end.tolist(), strict=True):
        neighbours[a].append(b)
        neighbours[b].append(a)
    queue = deque(np.flatnonzero(placed).tolist())
    while queue:
        for node in neighbours[queue.popleft()]:
            if not placed[node]:
                anchors = [other for other in neighbours[node] if placed[other]]
                angle = 2.4 * node  # near the golden angle, so that siblings fan out
                offset = step / len(anchors) ** 2 * np.array([math.cos(angle), math.sin(angle)])
                xy[node], placed[node] = xy[anchors].mean(axis=0) + offset, True
                queue.append(node)
    xy[~placed] = xy[placed].min(axis=0) - step
    return xy


def _lay_out(count: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Pivot MDS (Brandes and Pich 2006) on hop counts, relaxed by springs where that is cheap."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    graph = coo_array((np.ones(len(start)), (start, end)), shape=(count, count)).tocsr()
    columns, nearest = [], np.full(count, np.inf)
    for _ in range(min(_PIVOTS, count)):
        hops = shortest_path(graph, directed=False, unweighted=True, indices=int(nearest.argmax()))
        nearest = np.minimum(nearest, hops)
        columns.append(np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 2))
    squared = np.array(columns).T ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    vectors, weights, _ = np.linalg.svd(centred, full_matrices=False)
    xy = vectors[:, :2] * np.sqrt(weights[:2])
    # Leaves of one node have equal hop counts, and would hide each other.
    xy += np.random.default_rng(0).normal(scale=0.1, size=xy.shape) * np.ptp(xy) / count**0.5
    if count <= _MOST_NODES_FOR_SPRINGS:
        import networkx as nx

        springs = nx.kamada_kawai_layout(nx.Graph(graph), pos=dict(enumerate(xy)), weight=None)
        xy = np.array([springs[node] for node in range(count)])
    return 1000 * (xy - xy.min(axis=0)) / np.ptp(xy)
