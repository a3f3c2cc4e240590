"""Cutting each count's density into panels on which it is a polynomial, to a tolerance.

The density at one mean life gives it at all, since it is theta**-n * exp(-y / theta) * h(n, y).
Panels are therefore cut in a way that does not depend on the mean, and the law is asked about
each only once.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from analytic.arrays import Array
from analytic.formatting import format_number
from analytic.laws.base import Law

TERMS = 16
_NODES = legendre.leggauss(TERMS)[0]
_FROM_NODES = np.linalg.inv(legendre.legvander(_NODES, TERMS - 1)).T
# Up to this count a knot is a corner sharp enough to matter even if it hides between nodes.
_SHARP = 4
_MOST_SEARCHES, _MOST_REMEMBERED = 9, 200_000


class Panels(NamedTuple):
    """`row` indexes the counts. `series` is the Legendre series of the density on [-1, 1]."""

    row: Array
    low: Array
    high: Array
    cut: Array
    series: Array

    @property
    def mass(self) -> Array:
        return 2 * self.series[:, 0]

    def take(self, which: Array) -> "Panels":
        return Panels(*(part[which] for part in self))

    def halves(self) -> tuple[Array, Array, Array]:
        low, high = np.concatenate([self.low, self.cut]), np.concatenate([self.cut, self.high])
        return np.concatenate([self.row, self.row]), low, high


def panels(law: Law, theta: float, counts: Array, masses: Array, tolerance: float) -> Panels:
    """Panels in order of count and time, which hold the known `masses` of the densities."""
    start, stop, pending = _first_panels(law, theta, counts, masses > tolerance, tolerance)
    done = Panels(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros((0, TERMS)))
    for _ in range(_MOST_SEARCHES):
        found = [done]
        while len(pending[0]):
            row, low, high = pending
            inside = (high > start[row]) & (low < stop[row])
            tried, good = _fit(
                law, theta, counts, row[inside], low[inside], high[inside], tolerance
            )
            found.append(tried.take(good))
            pending = tried.take(~good).halves()
        done = Panels(*map(np.concatenate, zip(*found, strict=True)))
        # A narrow peak can fall between the nodes, but then its mass is missed.
        gap = np.abs(np.bincount(done.row, done.mass, len(counts)) - masses)
        missed = ~(gap <= 1e-8 * masses + 50 * tolerance + 1e-13)
        if not missed.any():
            return done.take(np.lexsort((done.low, done.row)))
        done, pending = done.take(~missed[done.row]), done.take(missed[done.row]).halves()
    raise ValueError(
        f"the density of {type(law).__name__} for {counts[missed][0]} failures does not add up "
        f"to their probability, at a mean life of {format_number(theta)}"
    )


def _first_panels(
    law: Law, theta: float, n: Array, wanted: Array, tolerance: float
) -> tuple[Array, Array, tuple[Array, Array, Array]]:
    """The times that matter for each count, and a few panels that cover them."""
    low, high = (np.broadcast_to(time, n.shape) for time in law.time_range(n))
    # Failures are a Poisson process in total time, so Chernoff's bound holds for any design.
    depth = -np.log(tolerance)
    start = np.maximum(theta * (n - np.sqrt(2 * n * depth)), low)
    stop = np.minimum(theta * (n + depth + np.sqrt(depth * (depth + 2 * n))), high)
    row = np.flatnonzero(wanted & (stop > start))
    low, high, span = low[row, None], high[row, None], (stop - start)[row, None]
    width = np.where(high - low <= 2 * span, 2 * (high - low), 2 ** np.ceil(np.log2(span / 4)))
    steps = np.floor((start[row, None] - low) / width) + np.arange(6)
    cuts = np.minimum(low + width * steps, high)
    which, place = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    return start, stop, (row[which], cuts[which, place], cuts[which, place + 1])


def _fit(
    law: Law, theta: float, counts: Array, row: Array, low: Array, high: Array, tolerance: float
) -> tuple[Panels, Array]:
    """The panels with their series, and whether each is accurate enough."""
    n, half = counts[row], (high - low) / 2
    known = _memory(law).recall(n, low, high)
    y, own = _nodes_and_mean(n, low, high)
    tilt = n[:, None] * np.log(own / theta) - y * (1 / theta - 1 / own)
    values = np.exp(known[:, 2:] + tilt + np.log(half)[:, None])
    series = values @ _FROM_NODES
    least, most = values.min(axis=1), values.max(axis=1)
    error = np.abs(series[:, -2:]).sum(axis=1) / TERMS + 1e-15 * most
    # Next to a time of 0 nothing lies below, so no error is small by comparison.
    allowed = tolerance + 1e-10 * least * (low > 0) + 1e-16 * (most - least) * (low / half)
    good = ((error <= allowed) & (known[:, 1] == 0)) | (half < 1e-14 * low) | np.isnan(error)
    return Panels(row, low, high, known[:, 0], series), good


def _nodes_and_mean(n: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Each panel's nodes, and the mean life at which the law is asked: the likeliest there."""
    middle, half = (high + low)[:, None] / 2, (high - low)[:, None] / 2
    return middle + half * _NODES, middle / np.maximum(n, 1)[:, None]


class _Memory:
    """For each panel met: where to cut it, whether it must be, and its log density."""

    def __init__(self, law: Law) -> None:
        self.law, self.knots = law, lru_cache(maxsize=1024)(law.knots)
        self.rows: dict[tuple[int, float, float], Array] = {}

    def recall(self, n: Array, low: Array, high: Array) -> Array:
        if len(self.rows) > _MOST_REMEMBERED:
            self.rows = {}
        rows, keys = self.rows, list(zip(n.tolist(), low.tolist(), high.tolist(), strict=True))
        if new := [place for place, key in enumerate(keys) if key not in rows]:
            y, own = _nodes_and_mean(n[new], low[new], high[new])
            logs = self.law.log_density(*np.broadcast_arrays(n[new, None], y, own))
            found = np.hstack([[self._cut(*keys[place]) for place in new], logs])
            rows.update(zip((keys[place] for place in new), found, strict=True))
        return np.array([rows[key] for key in keys]).reshape(-1, TERMS + 2)

    def _cut(self, n: int, low: float, high: float) -> tuple[float, bool]:
        knots, middle, margin = self.knots(n), (low + high) / 2, 1e-14 * high
        inside = knots[(knots > low + margin) & (knots < high - margin)]
        if not inside.size:
            return middle, False
        # Knots crowded into part of a panel act as one sharp corner, whatever the count.
        gap = np.diff(np.sort(inside), prepend=low, append=high).max()
        sharp = n <= _SHARP or (inside.size > 1 and gap > 0.6 * (high - low))
        return inside[np.abs(inside - middle).argmin()], sharp


_memory = lru_cache(maxsize=8)(_Memory)
