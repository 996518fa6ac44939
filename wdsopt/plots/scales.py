"""Colour scales that colour-blind readers can tell apart, with round band edges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

# After viridis (van der Walt and Smith), lifted at its dark end to show on a dark page; after
# ColorBrewer's RdBu; and Okabe and Ito's set.
_SEQUENTIAL = ("#532a84", "#3f55a0", "#2a788e", "#22a884", "#7ad151", "#f0dd1f")
# From the lowest acceptable pressure, next to the warning's red, to the highest.
_PRESSURES = ("#edc31b", "#8cc63f", "#22a884", "#2a83a8", "#3f5fb0", "#6a4aa8")
_TOO_HIGH = "#9c2440"
_DIVERGING = ("#b2182b", "#ef8a62", "#e4e4e4", "#67a9cf", "#2166ac")
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#b8a900", "#7f7f7f")
AFTER, BEFORE, WARNING, NEUTRAL, PICKED = "#1a85c8", "#e69f00", "#e5341d", "#8a9099", "#d6249f"

_MOST_BANDS, _MOST_PRESSURE_BANDS = 15, 10
_AT_THE_LIMIT = 2e-3  # in the scale's unit: a design may sit a rounding error beyond its limit
_OUTLIER_PERCENT = 1.0  # a few pump suctions or reservoirs' outlets should not flatten the rest


@dataclass(frozen=True)
class Scale:
    """Colour bands between `edges`. Values beyond the ends take the end colours."""

    edges: tuple[float, ...]
    colours: tuple[str, ...]
    minimum: float | None = None  # if given, the first band is what falls short of it
    maximum: float | None = None  # and the last is what exceeds this

    @property
    def thresholds(self) -> np.ndarray:
        """Where each band but the first begins."""
        inner = np.array(self.edges[1:-1])
        return inner + _AT_THE_LIMIT * ((inner == self.maximum) * 1 - (inner == self.minimum))

    @property
    def labels(self) -> list[str]:
        """The edges as text."""
        return [f"{float(f'{edge:.6g}'):z,.10g}" for edge in self.edges]

    def band_of(self, values: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.thresholds, values, side="right")

    def bands_or_nan(self, values: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(values), np.nan, self.band_of(values)).astype(np.float32)

    def reversed(self) -> "Scale":
        """Reverse the colours, so that the lowest values stand out."""
        return replace(self, colours=self.colours[::-1])

    def lightened(self, share: float) -> "Scale":
        """Mix each colour with this share of white."""
        mixed = (_blend((colour, "#ffffff"), 101)[round(100 * share)] for colour in self.colours)
        return replace(self, colours=tuple(mixed))


BLANK = Scale((0.0, 1.0), (NEUTRAL,))  # for no values at all


def sequential_scale(*values: np.ndarray, floor: float = -math.inf) -> Scale:
    """A scale for all of these values, starting no lower than `floor`."""
    everything = np.maximum(np.concatenate([np.ravel(part) for part in values]), floor)
    if not np.isfinite(everything).any():
        return BLANK
    low, high = _extent(everything)
    step = _round_step((high - low) / (_MOST_BANDS - 1))
    first = math.floor(low / step + 1e-6)
    edges = step * np.arange(first, max(math.ceil(high / step - 1e-6), first + 1) + 1)
    return Scale(tuple(edges.round(12).tolist()), _blend(_SEQUENTIAL, len(edges) - 1))


def limit_scale(
    samples: Sequence[np.ndarray], minimum: float | None = None, maximum: float | None = None
) -> Scale:
    """A scale with round bands over the bulk of each sample, and a band beyond each limit."""
    finite = [np.maximum(one[np.isfinite(one)], 0) for one in samples if np.isfinite(one).any()]
    if not finite:
        return BLANK
    lows, highs = zip(*map(_bulk, finite), strict=True)
    minimum = None if minimum is None else round(minimum, 2)
    floor = -math.inf if minimum is None else minimum
    maximum = None if maximum is None or maximum < floor + 0.01 else round(maximum, 2)
    ceiling = math.inf if maximum is None else maximum
    low = min(max(min(lows), floor), ceiling)
    high = max(min(max(highs), ceiling), low + 1)
    step = _round_step((high - low) / _MOST_PRESSURE_BANDS)
    steps = step * np.arange(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6) + 1)
    # A sliver of a band beside a limit would say nothing.
    edges = [e for e in steps.round(9).tolist() if floor + 0.3 * step < e < ceiling - 0.3 * step]
    edges = [*([] if minimum is None else [floor]), *edges, *([] if maximum is None else [ceiling])]
    if len(edges) < 2:
        edges = [edges[0], edges[0] + step] if maximum is None else [edges[0] - step, edges[0]]
    colours = _blend(_PRESSURES, len(edges) - 1)
    if minimum is not None:
        edges, colours = [minimum - step, *edges], (WARNING, *colours)
    if maximum is not None:
        edges, colours = [*edges, maximum + step], (*colours, _TOO_HIGH)
    return Scale(tuple(edges), colours, minimum, maximum)


def diverging_scale(values: np.ndarray) -> Scale:
    """Red for losses and blue for gains, with a grey band around no change."""
    if not np.isfinite(values).any():
        return BLANK
    reach = max(map(abs, _extent(np.ravel(values))))
    step = _round_step(reach / 4.5)
    side = math.ceil(reach / step - 0.5)
    edges = step * (np.arange(-side, side + 2) - 0.5)
    return Scale(tuple(edges.tolist()), _blend(_DIVERGING, len(edges) - 1))


def _extent(values: np.ndarray) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low = float(np.percentile(finite, _OUTLIER_PERCENT, method="lower"))
    high = float(np.percentile(finite, 100 - _OUTLIER_PERCENT, method="higher"))
    return (low, high) if high - low > 1e-6 else (low, low + 1)


def _bulk(values: np.ndarray) -> tuple[float, float]:
    """The extent of the values inside Tukey's fences, as a box plot's whiskers."""
    first, third = np.percentile(values, (25, 75))
    reach = 1.5 * (third - first)
    inside = values[(first - reach <= values) & (values <= third + reach)]
    return _extent(inside if reach else values)


def _round_step(least: float) -> float:
    """Return the smallest step of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10 ** math.floor(math.log10(least))
    return power * next(factor for factor in (1, 2, 5, 10) if factor * power >= least)


def _blend(stops: tuple[str, ...], count: int) -> tuple[str, ...]:
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    at = np.linspace(0, len(stops) - 1, count) if count > 1 else [(len(stops) - 1) / 2]
    mixed = np.array([np.interp(at, range(len(stops)), channel) for channel in channels]).T
    return tuple(f"#{bytes(colour.round().astype(np.uint8)).hex()}" for colour in mixed)
