"""Exact limits after a sequential test.

Its ends are ordered along the boundary, from the shortest-lived: rejections by total time, then
acceptances from the most failures to the fewest. The chance of an end beyond a given one is the
chance that a test cut short at that end rejects, or accepts.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analytic.arrays import Array
from analytic.formatting import format_number
from analytic.inference.confidence.closed_form import factor
from analytic.inference.confidence.method import Method, Side
from analytic.inference.sequential import SequentialTest, operating_characteristics
from analytic.numerics.chebyshev import WORTHWHILE, Interpolant
from analytic.numerics.roots import find_root, first_true, probit_gap
from analytic.outcome import Outcome

# A total time typed from a report is rounded.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class AfterSequential(Method):
    """An end is given by its place: its total time if it rejects, and beyond them all if not."""

    accept: tuple[float, ...]
    reject: tuple[float, ...]
    law = None
    conditional = False

    @property
    def exact(self) -> bool:
        return True

    def observed(self, outcome: Outcome) -> tuple[Array, Array]:
        n, y = super().observed(outcome)
        row = np.minimum(n, len(self.accept) - 1)
        accept, reject = np.array(self.accept)[row], np.array(self.reject)[row]
        y = np.where((n == row) & (y > reject) & (np.abs(y / accept - 1) <= _ROUNDING), accept, y)
        rejected = SequentialTest(self.accept, self.reject).rejects(Outcome(n, y))
        latest = np.array(self.accept)[n - rejected]
        if (late := y > latest * (1 + _ROUNDING)).any():
            raise ValueError(
                f"outcome is impossible under its design: with failures = {n[late].flat[0]} the "
                f"test ends by a total time of {format_number(latest[late].flat[0], 9)}, got "
                f"{format_number(y[late].flat[0], 9)}; give the outcome where it met the boundary"
            )
        return n, np.minimum(y, latest)

    def limit(self, n: Array, y: Array, side: Side) -> Array:
        places, which = np.unique(self._place(n, y), return_inverse=True)
        found, timed = np.full(len(places), np.nan), places <= self.accept[-1]
        if timed.sum() > WORTHWHILE:
            found[timed] = np.exp(_interpolant(self, side)(np.log(places[timed])))
        left = np.isnan(found)
        found[left] = self.roots(places[left], side)
        return found[which].reshape(n.shape)

    def roots(self, places: Array, side: Side) -> Array:
        def gap(x: Array, places: Array, guess: Array) -> Array:
            tails = np.vectorize(self._tail, otypes=[float])(places, guess * np.exp(x), side.lower)
            return probit_gap(tails, side.miss) * (1 if side.lower else -1)

        # No end is longer-lived than acceptance with no failure.
        found = np.full(len(places), np.inf)
        some = (places < self._acceptance(0)) | side.lower
        n, y = self._end(places[some])
        guess = y * factor("chi-square", n, side.miss, side.lower, by_failure=False)
        found[some] = guess * np.exp(find_root(gap, 0.25 / np.sqrt(n + 1), (places[some], guess)))
        return found

    def misses(self, n: Array, y: Array, theta: float, side: Side) -> Array:
        place = self._place(n, y)
        # From the most extreme end inward, the tail rises past the level once.
        ends = np.unique(place)[:: -1 if side.lower else 1]
        inside = self._first_inside(ends, theta, side)
        return np.isin(place, ends[:inside])

    def miss_chance(self, theta: float, side: Side) -> float:
        ends = self._acceptance(np.arange(len(self.accept)))[:: 1 if side.lower else -1]
        inside = self._first_inside(ends, theta, side)
        if side.lower and inside == len(ends):
            return side.miss  # it is reached among the rejections, whose times are continuous
        if not side.lower and inside == 0:
            return min(side.miss, self._tail(self.accept[-1], theta, False))
        return self._tail(ends[inside - 1], theta, side.lower) if inside else 0.0

    def _first_inside(self, ends: Array, theta: float, side: Side) -> int:
        def inside(index: int) -> bool:
            return self._tail(ends[index], theta, side.lower) >= side.miss

        found = first_true(inside, 0, len(ends) - 1)
        return len(ends) if found is None else found

    def _tail(self, place: float, theta: float, long: bool) -> float:
        """The chance of an end at least that long-lived, or at least that short-lived."""
        accept, reject = np.array(self.accept), np.array(self.reject)
        if place <= accept[-1]:
            return operating_characteristics(np.minimum(accept, place), reject, theta)[int(long)]
        rows = int(self._end(np.array(place))[0]) + int(long)
        return (
            operating_characteristics(accept[:rows], reject[:rows], theta)[int(long)]
            if rows
            else 1.0
        )

    def _place(self, n: Array, y: Array) -> Array:
        return np.where(y >= np.append(self.accept, np.inf)[n], self._acceptance(n), y)

    def _acceptance(self, n: Array | int) -> Array:
        return self.accept[-1] * (len(self.accept) + 1 - np.asarray(n))

    def _end(self, place: Array) -> tuple[Array, Array]:
        """The failures and the total time there."""
        last, rows = self.accept[-1], len(self.accept)
        accepted = np.clip(rows + 1 - np.round(place / last), 0, rows - 1).astype(int)
        rejected = np.searchsorted(np.maximum.accumulate(self.reject), place)
        timed = place <= last
        return np.where(timed, rejected, accepted), np.where(
            timed, place, np.array(self.accept)[accepted]
        )


@lru_cache(maxsize=64)
def _interpolant(method: AfterSequential, side: Side) -> Interpolant:
    def log_limit(x: Array) -> Array:
        return np.log(method.roots(np.minimum(np.exp(x), method.accept[-1]), side))

    times = np.array([method.accept[-1], *method.reject])
    return Interpolant(log_limit, np.log(times[times > 0]))
