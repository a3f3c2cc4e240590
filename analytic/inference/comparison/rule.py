"""A rule that rejects where an ordering's tail is small, and the probability that it does."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytic.arrays import Array
from analytic.inference.comparison.edges import edges
from analytic.inference.comparison.orderings import Ordering
from analytic.inference.comparison.probability import below_edges
from analytic.inference.comparison.table import Table, table
from analytic.laws.base import Law
from analytic.numerics.special import beta_odds_tail

# So many failures stand for the limit of ever more.
_COUNTLESS = 1e11


@dataclass(frozen=True)
class Side:
    """Rejects where `ordering` gives a tail of at most `level`.

    The first sample is the one said to be shorter-lived if `low`, else the second.
    """

    low: bool
    ordering: Ordering
    level: float

    def tail(self, n1: Array, y1: Array, n2: Array, y2: Array, ratio0: float) -> Array:
        if self.low:
            return self.ordering.tail(n1, n2, y1 / (ratio0 * y2))
        return self.ordering.tail(n2, n1, ratio0 * y2 / y1)

    def edge(self, n1: ArrayLike, n2: ArrayLike) -> Array:
        """The Y1 / (ratio0 * Y2) from which on this side rejects."""
        if self.low:
            return self.ordering.edge(n1, n2, self.level)
        with np.errstate(divide="ignore"):
            return 1 / self.ordering.edge(n2, n1, self.level)

    def limit(self, n1: ArrayLike, n2: ArrayLike, times: ArrayLike) -> Array:
        """The ratio0 from which on this side rejects an outcome whose Y1 / Y2 is `times`."""
        with np.errstate(divide="ignore"):
            return np.divide(times, self.edge(n1, n2))

    def at(self, level: float) -> "Side":
        return Side(self.low, self.ordering, level)


@dataclass(frozen=True)
class Rule:
    laws: tuple[Law, Law]
    ratio0: float
    sides: tuple[Side, ...]

    @property
    def scale(self) -> float:
        """A round number below the levels, to which errors are held relative."""
        level = min(side.level for side in self.sides)
        return float(10 ** (-2 - 3 * max(np.ceil(np.log10(0.01 / level) / 3), 0)))

    def power(self, theta1: float, theta2: float) -> float:
        tolerance = 1e-9 * max(self.scale, 1e-14)
        first, second = (
            table(self.laws[0], theta1, tolerance),
            table(self.laws[1], theta2, tolerance),
        )
        if first.fixed_time and second.fixed_time:
            return min(sum(self._by_counts(side, first, second) for side in self.sides), 1.0)
        total, taken = 0.0, None
        for side in self.sides:
            k = self._edges(side, first, second)
            if taken is not None:
                # At a large alpha both sides can reject one outcome, which must count once.
                with np.errstate(divide="ignore", over="ignore"):
                    k = np.minimum(k, (1 - 1e-14) / taken.T)
            total += below_edges(*((first, second) if side.low else (second, first)), k, tolerance)
            taken = k
        return min(max(total, 0.0), 1.0)

    def size_with(self, failures1: float, failures2: float) -> float:
        """The size when the counts are sure to be these, which may be infinite."""
        if failures1 == failures2 == np.inf:
            return sum(side.level for side in self.sides)
        total = 0.0
        for side in self.sides:
            n1, n2 = np.minimum((failures1, failures2)[:: 1 if side.low else -1], _COUNTLESS)
            total += float(beta_odds_tail(n1, n2, side.ordering.edge(n1, n2, side.level), True))
        return min(total, 1.0)

    def _edges(self, side: Side, first: Table, second: Table) -> Array:
        """The side's greatest ratio of the total times, the shorter-lived sample's on top."""
        top, bottom = (first, second) if side.low else (second, first)
        k = edges(side.ordering, side.level, top.counts, bottom.counts)
        with np.errstate(over="ignore"):
            k = k * self.ratio0 if side.low else k / self.ratio0
        # Settle two atoms on the edge with the very comparison that judges an outcome.
        i, j = np.flatnonzero(top.atom), np.flatnonzero(bottom.atom)
        tied = top.cuts[i, :1] / bottom.cuts[j, 0]
        rows, columns = np.nonzero(np.abs(k[np.ix_(i, j)] - tied) < 1e-11 * tied)
        if rows.size:
            i, j = i[rows], j[columns]
            a, b = (top.counts[i], top.cuts[i, 0]), (bottom.counts[j], bottom.cuts[j, 0])
            rejects = side.tail(*(a + b if side.low else b + a), self.ratio0) <= side.level
            k[i, j] = tied[rows, columns] * np.where(rejects, 1 + 1e-13, 1 - 1e-13)
        return k

    def _by_counts(self, side: Side, first: Table, second: Table) -> float:
        """With both total times fixed, each count of one sample rejects a run of the other's."""
        counts, masses = (first.counts, second.counts), (first.mass, second.mass)
        y1, y2 = first.cuts[0, 0], second.cuts[0, 0]
        few = int(len(counts[1]) < len(counts[0]))
        # Put the other sample's counts in order, with those that reject first.
        step = 1 if side.low == (few == 0) else -1
        own, other, other_mass = counts[few], counts[1 - few][::step], masses[1 - few][::step]
        start, stop = np.zeros(len(own), int), np.full(len(own), len(other))
        while (unsettled := start < stop).any():
            middle = np.minimum((start + stop) // 2, len(other) - 1)
            n1, n2 = (other[middle], own) if few else (own, other[middle])
            rejects = side.tail(n1, y1, n2, y2, self.ratio0) <= side.level
            start = np.where(unsettled & rejects, middle + 1, start)
            stop = np.where(unsettled & ~rejects, middle, stop)
        return float(masses[few] @ np.append(0, other_mass.cumsum())[start])
