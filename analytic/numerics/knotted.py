"""The B-splines on the first 2, 3, ... of a falling list of knots, tabulated in logarithms.

Spline n is here the divided difference, which is the B-spline density divided by n. De Boor's
recursion gives it from positive terms only, where the textbook sum cancels.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from analytic.arrays import Array, ragged_batches
from analytic.numerics.panels import Panels, legendre_basis, subdivide

SIZE = 24
NODES, WEIGHTS, TO_SERIES = legendre_basis(SIZE)

# A finite stand-in for log 0, so that sums of it give no NaN.
_NOTHING = -1e300
_TOLERANCE, _ROUNDING = 1e-11, 4e-14


@dataclass(frozen=True, eq=False)
class Splines:
    """Panels rise along `edges`; spline n covers those from `first[n]` to the last.

    In its two outer pieces a spline is a power of the distance to its end. `series` holds the
    Legendre series of its logarithm with that power taken out, at row `start[n] + panel`.
    """

    knots: Array
    edges: Array
    first: Array
    start: Array
    series: Array
    at_nodes: Array

    def log_height(self, n: Array, x: Array) -> Array:
        """For 1-d arrays, with n >= 1."""
        inside = (x >= self.knots[n]) & (x <= self.knots[0])
        found, n, x = np.full(len(x), -np.inf), n[inside], x[inside]
        found[inside] = self._log_at(n, self._panel(n, x), x, x, np.zeros(1))[:, 0]
        return found

    def tail(self, n: Array, x: Array, rate: Array, log_scale: Array, below: bool) -> Array:
        """The integral up to x, or from x, of exp(log_scale - rate * u) times spline n.

        `log_scale` must be fixed by n and `rate`, and make the whole integral at most 1.
        """
        x = np.clip(x, self.knots[n], self.knots[0])
        panel, last = self._panel(n, x), len(self.edges) - 1
        _, sample, kind = np.unique(rate + 1j * n, return_index=True, return_inverse=True)
        found = np.zeros(len(x))
        order = np.argsort(kind, kind="stable")
        sorted_kinds = kind[order]
        # Whole panels are integrated once for each count and rate, and added from the far end.
        # A tail that takes in its own panel whole needs no part of one.
        panel += (x == self.knots[0]) if below else -1 * (x == self.knots[n])
        furthest = (np.maximum if below else np.minimum).reduceat(
            panel[order], np.flatnonzero(np.diff(sorted_kinds, prepend=-1))
        )
        start, stop = (self.first[n[sample]], furthest) if below else (furthest + 1, last)
        for kinds, position in ragged_batches(stop - start):
            at, each = sample[kinds], start[kinds] + position
            sums = np.zeros((kinds[-1] - kinds[0] + 1, last + 2))
            sums[kinds - kinds[0], each + 1] = self._area(n[at], each, rate[at], log_scale[at])
            sums = sums.cumsum(axis=1) if below else sums[:, ::-1].cumsum(axis=1)[:, ::-1]
            rows = order[slice(*np.searchsorted(sorted_kinds, [kinds[0], kinds[-1] + 1]))]
            found[rows] = sums[kind[rows] - kinds[0], panel[rows] + (0 if below else 2)]
        low, high = (self.edges[panel], x) if below else (x, self.edges[panel + 1])
        for at, _ in ragged_batches(high > low):
            found[at] += self._area(n[at], panel[at], rate[at], log_scale[at], (low[at], high[at]))
        return found

    def _area(
        self,
        n: Array,
        panel: Array,
        rate: Array,
        log_scale: Array,
        part: tuple[Array, Array] | None = None,
    ) -> Array:
        low, high = part or (self.edges[panel], self.edges[panel + 1])
        # The integrand is no heavier than a gamma density, which is below 1e-320 from here.
        high = np.minimum(high, (2 * n + 1500) / rate)
        found, some = np.zeros(len(n)), high > low
        n, panel, rate, log_scale, low, high = (
            one[some] for one in (n, panel, rate, log_scale, low, high)
        )

        def log_integrand(rows: Array, low: Array, high: Array) -> Array:
            heights = self.at_nodes[self.start[n[rows]] + panel[rows]]
            cut = (low != self.edges[panel[rows]]) | (high != self.edges[panel[rows] + 1])
            if cut.any():
                heights[cut] = self._log_at(n[rows][cut], panel[rows][cut], low[cut], high[cut])
            heights -= (rate[rows] * (high - low))[:, None] * NODES
            return heights + (log_scale[rows] - rate[rows] * low)[:, None]

        found[some] = _integrals(log_integrand, low, high)
        return found

    def _panel(self, n: Array, x: Array) -> Array:
        return np.clip(np.searchsorted(self.edges, x) - 1, self.first[n], len(self.edges) - 2)

    def _log_at(
        self, n: Array, panel: Array, low: Array, high: Array, nodes: Array = NODES
    ) -> Array:
        n, panel, low, high = (one[:, None] for one in (n, panel, low, high))
        left, right = self.edges[panel], self.edges[panel + 1]
        step = (high - low) * nodes
        series = np.moveaxis(self.series[self.start[n] + panel], -1, 0)
        smooth = legendre.legval(2 * (low - left + step) / (right - left) - 1, series, tensor=False)
        to_top = self.knots[0] - high + (high - low) * nodes[::-1]
        return smooth + _log_power(self.knots, n, left, low - self.knots[n] + step, to_top)


@lru_cache(maxsize=16)
def splines(falling: tuple[int, ...]) -> Splines:
    knots, most = np.array(falling, dtype=float), len(falling) - 1
    panels = [one for piece in reversed(range(most)) for one in _panels(knots, piece)]
    edges = np.array([*(low for low, _, _ in panels), knots[0]])
    first = np.searchsorted(edges, knots)
    start = np.cumsum(len(panels) - first) - len(panels)
    series, at_nodes = np.empty((2, start[-1] + len(panels), SIZE))
    for panel, (_, heights, smooth) in enumerate(panels):
        rows = start[-len(heights) :] + panel
        at_nodes[rows], series[rows] = heights, smooth
    return Splines(knots, edges, first, start, series, at_nodes)


def _panels(knots: Array, piece: int) -> list[tuple[float, Array, Array]]:
    """The left edge, log heights and series of each panel, halved until every series settles."""
    n = np.arange(piece + 1, len(knots))[:, None]

    def fit_one(low: float, high: float) -> tuple[Array, Array]:
        step = (high - low) * NODES
        above = knots[: piece + 1, None] - high + step[::-1]
        below = low - knots[n] + step
        heights = _de_boor(knots, piece, np.log(above), np.log(below))
        return heights, (heights - _log_power(knots, n, low, below, above[0])) @ TO_SERIES

    def fit(_: Array, low: Array, high: Array) -> Array:
        return np.array(list(map(fit_one, low, high)))

    def too_coarse(panels: Panels) -> Array:
        allowed = _TOLERANCE + _ROUNDING * np.abs(panels.fit[:, 0]).max(axis=-1)
        return ~np.all(np.abs(panels.fit[:, 1, :, -2:]).max(axis=-1) <= allowed, axis=1)

    ends = knots[[piece + 1]], knots[[piece]]
    panels = subdivide(np.zeros(1), *ends, fit, too_coarse, most_rounds=40).in_order()
    if too_coarse(panels).any():
        raise ValueError("the law of this progressive test cannot be computed accurately")
    return list(zip(panels.low, panels.fit[:, 0], panels.fit[:, 1], strict=True))


def _de_boor(knots: Array, piece: int, log_above: Array, log_below: Array) -> Array:
    """Every spline that covers a piece, at points with these distances to the knots each side."""
    most = len(knots) - 1
    # Row i holds the spline on knots i to i + order.
    rows = np.full((piece + 2, SIZE), _NOTHING)
    rows[piece] = -np.log(knots[piece] - knots[piece + 1])
    found = [rows[0].copy()]
    for order in range(2, most + 1):
        a, b = max(piece + 1 - order, 0), min(piece, most - order) + 1
        left = rows[a:b] + log_above[a:b]
        right = rows[a + 1 : b + 1] + log_below[a + order - piece - 1 : b + order - piece - 1]
        span = np.log(knots[a:b] - knots[a + order : b + order])
        # np.logaddexp, at a third of its cost.
        smaller = np.exp(np.maximum(-np.abs(left - right), -40))
        rows[a:b] = np.maximum(left, right) + np.log(1 + smaller) - span[:, None]
        found.append(rows[0].copy())
    return np.array(found[piece:])


def _log_power(knots: Array, n: Array, left: Array, to_foot: Array, to_top: Array) -> Array:
    """The power that spline n is, on a panel with the edge `left` in one of its outer pieces."""
    distance = np.where(left >= knots[1], to_top, np.where(left < knots[n - 1], to_foot, 1))
    return special.xlogy(n - 1, distance)


def _integrals(
    log_integrand: Callable[[Array, Array, Array], Array], low: Array, high: Array
) -> Array:
    """The integral from each `low` to `high`, given the integrand's logarithm at the nodes."""

    def fit(row: Array, low: Array, high: Array) -> Array:
        logs = log_integrand(row, low, high)
        top = logs.max(axis=1)
        shape = np.exp(logs - top[:, None])
        mean, log_box = shape @ WEIGHTS, top + np.log(high - low)
        rough = np.abs(shape @ TO_SERIES[:, -2:]).sum(axis=1) > 2e-7 * mean
        rough &= high - low > 1e-14 * np.abs(high)
        log_bound = np.full(len(row), -np.inf)
        log_bound[rough] = log_box[rough] + _hidden_rise(logs[rough])
        return np.column_stack([log_box + np.log(mean), log_bound])

    def too_coarse(panels: Panels) -> Array:
        largest = np.full(len(low), -710.0)
        np.maximum.at(largest, panels.row, panels.fit[:, 0])
        return panels.fit[:, 1] > largest[panels.row] - 40

    panels = subdivide(np.arange(len(low)), low, high, fit, too_coarse, most_rounds=45)
    return np.bincount(panels.row, np.exp(panels.fit[:, 0]), len(low))


def _hidden_rise(log_values: Array) -> Array:
    """How far a concave function can rise above its highest node: neighbouring gaps between
    nodes differ by less than a factor of 3."""
    peak = log_values.argmax(axis=1)[:, None]
    beside = np.take_along_axis(log_values, np.clip(peak + np.array([-1, 1]), 0, SIZE - 1), axis=1)
    return 3 * (log_values.max(axis=1) - beside.min(axis=1))
