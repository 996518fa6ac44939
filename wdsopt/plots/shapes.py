"""The lines and sizes that a network is drawn with."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from wdsopt.network.model import Network

_PARALLEL_GAP = 0.025  # of the map's extent
_LABEL_HEIGHT_PX = 11


def link_paths(network: Network) -> list[np.ndarray]:
    """Each link's points, with its bends. Links that would coincide are bowed apart."""
    xy, links = network.nodes.xy, network.links
    gap = _PARALLEL_GAP * np.ptp(xy, axis=0).max()
    paths = list(np.stack([xy[links.start], xy[links.end]], axis=1))
    seen: Counter[tuple] = Counter()
    for link, ends in enumerate(zip(links.start.tolist(), links.end.tolist(), strict=True)):
        bends = links.bends.get(link, ())
        route = (min(ends), max(ends), *sorted(bends))
        earlier = seen[route]
        seen[route] += 1
        if not bends and not earlier:
            continue
        start, end = paths[link]
        inner = np.array(bends) if bends else start + np.outer((0.2, 0.8), end - start)
        across = (end - start)[::-1] * (1, -1)
        inner = inner + earlier * across * min(0.15, gap / (np.hypot(*across) or 1))
        paths[link] = np.vstack([start, inner, end])
    return paths


def midpoint(path: np.ndarray) -> np.ndarray:
    middle = len(path) // 2
    return path[middle] if len(path) % 2 else (path[middle - 1] + path[middle]) / 2


def path_lengths(path: np.ndarray) -> np.ndarray:
    """Return the distance along a path from its start to each point."""
    return np.cumsum([0, *np.hypot(*np.diff(path, axis=0).T)])


def point_along(path: np.ndarray, distance: float) -> tuple[float, float, float]:
    """The point at a distance along a path, and the path's direction there."""
    lengths = path_lengths(path)
    stretch = int(np.clip(np.searchsorted(lengths, distance), 1, len(path) - 1))
    run, rise = path[stretch] - path[stretch - 1]
    x, y = (float(np.interp(distance, lengths, coordinates)) for coordinates in path.T)
    return x, y, float(np.arctan2(rise, run))


def joined(paths: Iterable[np.ndarray]) -> np.ndarray:
    """Join paths into one line, with NaN between them."""
    gap = np.full((1, 2), np.nan)
    return np.vstack([gap[:0], *(part for path in paths for part in (path, gap))])


def free_directions(network: Network, paths: list[np.ndarray]) -> np.ndarray:
    """Return a unit vector for each node, into the widest gap between the links that meet there."""
    angles: list[list[float]] = [[] for _ in network.nodes.ids]
    for path, start, end in zip(paths, network.links.start, network.links.end, strict=True):
        for node, (run, rise) in ((start, path[1] - path[0]), (end, path[-2] - path[-1])):
            angles[node].append(np.arctan2(rise, run))
    middles = []
    for own in angles:
        around = np.sort(own or [0.0])
        gaps = np.diff(around, append=around[0] + 2 * np.pi)
        middles.append(around[gaps.argmax()] + gaps.max() / 2)
    return np.column_stack([np.cos(middles), np.sin(middles)])


def symbol_size_px(network: Network) -> float:
    """Return the size of a junction's symbol, which is smaller in larger networks."""
    return float(np.clip(75 / len(network.nodes) ** 0.45, 2.5, 13))


def pipe_widths_px(network: Network, widest_m: float | None = None) -> np.ndarray:
    """Return line widths that grow with diameter, with `widest_m` at the full width."""
    links = network.links
    sized = links.is_pipe & ~links.is_placeholder
    if not sized.any():
        return np.full(len(links), 1.5)
    widest_m = widest_m or float(np.percentile(links.diameter_m[sized], 97))
    full_px = np.clip(0.7 * symbol_size_px(network), 3, 8)
    return np.where(
        sized, 0.8 + (full_px - 0.8) * np.minimum(links.diameter_m / widest_m, 1.2), 1.5
    )


def non_overlapping_labels(centres_px: np.ndarray, half_widths_px: np.ndarray) -> list[bool]:
    """Choose which labels to draw, so that none covers an earlier one."""
    kept = np.zeros(len(centres_px), bool)
    for label, centre in enumerate(centres_px):
        across, up = np.abs(centres_px - centre).T
        overlaps = (across < half_widths_px + half_widths_px[label]) & (up < _LABEL_HEIGHT_PX)
        kept[label] = not (overlaps & kept).any()
    return kept.tolist()
