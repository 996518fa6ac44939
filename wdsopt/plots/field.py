"""Interpolate junction values over the ground that a network covers, for contours.

Values are interpolated along the pipes, and between pipes they solve Laplace's equation: smooth,
never beyond the data, and never across ground where there is no network. Each pressure zone has
its own patch of ground, so nothing is blended across a pump or a regulating valve.
"""

from collections.abc import Iterator
from typing import NamedTuple

import contourpy
import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from wdsopt.network.connectivity import pressure_zones
from wdsopt.network.model import LinkKind, Network
from wdsopt.plots.scales import Scale
from wdsopt.plots.shapes import joined, link_paths, path_lengths

_CELLS_ACROSS = 150
_MARGIN_CELLS = (4, 10)  # how far the colour reaches from a pipe: in dense and in sparse networks
_OVERHANG_CELLS = 3  # a patch is solved this far beyond its edge, which then cuts it smoothly
_GAP_CELLS = 0.35  # that each patch leaves towards its neighbour
_FEWEST_JUNCTIONS = 4  # of a zone without demand; a smaller one is the inside of a station
_REGULATING = LinkKind.PRV, LinkKind.PSV, LinkKind.PBV, LinkKind.FCV
_EDGE_STEEPNESS = 0.1  # in bands per cell; see `Patch.above`


class Contours(NamedTuple):
    """Filled areas for each colour band, and contour lines for each edge between bands.

    A band's area is the rings round all ground in that band or a higher one, so paint them in
    order. Both are arrays of points, with NaN between the parts.
    """

    areas: list[np.ndarray]
    lines: list[np.ndarray]


class Patch:
    """One pressure zone's part of the grid, with its factorised Laplace system."""

    def __init__(
        self, x: np.ndarray, y: np.ndarray, depth: np.ndarray, weights: sparse.csr_array
    ) -> None:
        """`depth` is the distance inside the edge, in cells. `weights` is cell × junction."""
        samples = weights.sum(axis=1).reshape(depth.shape)
        parts, _ = ndimage.label((depth > -_OVERHANG_CELLS) | (samples > 0))
        solved = np.isin(parts, parts[samples > 0])
        solved[[0, -1]] = solved[:, [0, -1]] = False
        self._weights = weights[np.flatnonzero(solved)]
        (box,) = ndimage.find_objects(ndimage.binary_dilation(solved).astype(int))
        self.x, self.y, self._solved = x[box[1]], y[box[0]], solved[box]
        self.depth = np.where(solved, depth, -_OVERHANG_CELLS)[box]
        self._solve = splu(_laplacian(self._solved, samples[box]), permc_spec="MMD_AT_PLUS_A").solve
        self._coverage = np.maximum(_blurred(self._solved), 1e-9)

    def grid(self, values: np.ndarray) -> np.ndarray:
        """Interpolate one value per junction onto the grid. Invalid far outside the edge."""
        grid = np.zeros(self._solved.shape)
        grid[self._solved] = self._solve(self._weights @ values)
        return _blurred(grid) / self._coverage

    def above(self, excess: np.ndarray) -> Iterator[np.ndarray]:
        """The rings round the ground where `excess`, in bands, is positive.

        Masking cells would leave steps, so the edge is made part of the surface that is contoured.
        """
        return self._zero_lines(np.minimum(excess, _EDGE_STEEPNESS * self.depth))

    def lines(self, excess: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the contour lines on which `excess` is zero, inside the edge."""
        return self._zero_lines(np.ma.array(excess, mask=self.depth < -0.2))

    def _zero_lines(self, surface: np.ndarray) -> Iterator[np.ndarray]:
        if surface.max() > 0 > surface.min():
            generator = contourpy.contour_generator(self.x, self.y, surface, line_type="Separate")
            yield from generator.lines(0.0)  # type: ignore[misc]


class Field:
    """A grid over a network, on which junction values are interpolated and contoured."""

    def __init__(self, network: Network) -> None:
        self.junction_count = network.nodes.junction_count
        paths = link_paths(network)
        everything = np.vstack([network.nodes.xy, *paths])
        self.cell = cell = np.ptp(everything, axis=0).max() / _CELLS_ACROSS
        border = (_MARGIN_CELLS[1] + _OVERHANG_CELLS + 3) * cell
        low, high = everything.min(axis=0) - border, everything.max(axis=0) + border
        self._x, self._y = x, y = [np.arange(*ends, cell) for ends in zip(low, high, strict=True)]
        weights, spacing = self._sample(network, paths)
        zones = _drawn_zones(network)
        owns = [sparse.csr_array(weights.multiply(zone)) for zone in zones]
        distances = np.array(
            [
                ndimage.distance_transform_edt(own.sum(axis=1).reshape(len(y), -1) == 0)
                for own in owns
            ]
        )
        self._clearance = distances.min(axis=0)
        near = ndimage.binary_fill_holes(self._clearance <= np.clip(spacing, *_MARGIN_CELLS))
        depth = ndimage.distance_transform_edt(near) - ndimage.distance_transform_edt(~near)
        depth = ndimage.gaussian_filter(depth, 2.5)
        nearest_two = np.sort(np.append(distances, np.full((1, *depth.shape), 1e3), 0), axis=0)[:2]
        self.patches = []
        for own, distance in zip(owns, distances, strict=True):
            to_others = np.where(distance == nearest_two[0], nearest_two[1], nearest_two[0])
            lead = ndimage.gaussian_filter((to_others - distance).clip(-20, 20) / 2, 1)
            if (own_depth := np.minimum(depth, lead - _GAP_CELLS)).max() > 0:
                self.patches.append(Patch(x, y, own_depth, own))

    def contours(self, values: np.ndarray, scale: Scale) -> Contours:
        """Contour one value per junction. A junction without one takes the lowest."""
        if not np.isfinite(values).any():
            return Contours([], [])
        values = np.where(np.isfinite(values), values, values[np.isfinite(values)].min())
        reach = scale.edges[-1] - scale.edges[0]  # a wild value must not swamp its neighbours
        values = np.clip(values, scale.edges[0] - reach, scale.edges[-1] + reach)
        grids = [(patch, patch.grid(values)) for patch in self.patches]
        band = reach / len(scale.colours)
        areas = [
            joined(ring for patch, grid in grids for ring in patch.above((grid - level) / band))
            for level in (-np.inf, *scale.thresholds)
        ]
        lines = [
            joined(line for patch, grid in grids for line in patch.lines(grid - level))
            for level in scale.thresholds
        ]
        return Contours(areas, lines)

    def clearance(self, points: np.ndarray) -> np.ndarray:
        """How many cells lie between each point and the nearest pipe."""
        return self._clearance.flat[self._cells(points)]

    def _cells(self, points: np.ndarray) -> np.ndarray:
        column, row = np.rint((points - (self._x[0], self._y[0])) / self.cell).astype(int).T
        return row * len(self._x) + column

    def _sample(self, network: Network, paths: list[np.ndarray]) -> tuple[sparse.csr_array, float]:
        """Return interpolation weights (cell × junction), and the median link length in cells."""
        count, xy, links, cell = self.junction_count, network.nodes.xy, network.links, self.cell
        # Each sample is a point and its two junctions, with the share of the second.
        points, nodes = [xy[:count]], np.arange(count)
        first, second, share = [nodes], [nodes], [np.zeros(count)]
        spans = np.hypot(*(xy[links.start] - xy[links.end]).T) / cell
        zone = pressure_zones(network, _REGULATING)
        is_inner = (links.start < count) & (links.end < count) & links.is_pipe
        for link in np.flatnonzero(is_inner & (zone[links.start] == zone[links.end]) & (spans > 2)):
            path, along = paths[link], path_lengths(paths[link])
            at = np.arange(cell, along[-1], cell)
            points.append(np.column_stack([np.interp(at, along, axis) for axis in path.T]))
            first.append(np.full(len(at), links.start[link]))
            second.append(np.full(len(at), links.end[link]))
            share.append(at / along[-1])
        cells, shares = self._cells(np.vstack(points)), np.concatenate(share)
        weights = (np.r_[1 - shares, shares], (np.r_[cells, cells], np.concatenate(first + second)))
        shape = len(self._x) * len(self._y), count
        return sparse.csr_array(weights, shape=shape), float(np.median(spans))


def _drawn_zones(network: Network) -> list[np.ndarray]:
    """Return a mask of junctions for each pressure zone that gets a patch of its own."""
    zone = pressure_zones(network, _REGULATING)[: network.nodes.junction_count]
    zones = [zone == number for number in np.unique(zone)]
    served = [z for z in zones if z.sum() >= _FEWEST_JUNCTIONS or network.has_demand[z].any()]
    return served or zones


def _blurred(grid: np.ndarray) -> np.ndarray:
    """Apply just enough Gaussian blur to hide the cells that a pipe's samples fall in."""
    return ndimage.gaussian_filter(grid.astype(float), 0.9, truncate=2.5)


def _laplacian(inside: np.ndarray, samples: np.ndarray) -> sparse.csc_array:
    """Build the grid's matrix, which ties each cell weakly to neighbours, strongly to samples."""
    number = np.cumsum(inside).reshape(inside.shape) - 1
    across, down = inside[:, :-1] & inside[:, 1:], inside[:-1] & inside[1:]
    one = np.r_[number[:, :-1][across], number[:-1][down]]
    other = np.r_[number[:, 1:][across], number[1:][down]]
    count, smoothing = int(inside.sum()), 0.1
    ties = sparse.coo_array((np.full(len(one), smoothing), (one, other)), shape=(count, count))
    ties = ties + ties.T
    return sparse.csc_array(sparse.diags_array(ties.sum(axis=1) + samples[inside]) - ties)
