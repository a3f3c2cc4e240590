"""Test statistics, and the regions of outcomes that they cut off."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from analytic.arrays import Array
from analytic.laws.base import Law, Line
from analytic.outcome import estimate


@dataclass(frozen=True)
class Region:
    """Outcomes at least as extreme as `value`, toward a short life or toward a long one.

    The edge is `line`, or the count `value` when there is no line.
    """

    value: Any
    short: bool
    line: Line | None = None

    def contains(self, failures: Any, total_time: Any) -> Array:
        if self.line is None:
            return failures >= self.value if self.short else failures <= self.value
        edge = self.line.at(failures)
        return total_time <= edge if self.short else total_time >= edge

    def probability(self, law: Law, theta: Any, conditional: bool = False) -> Array:
        """Exact, and given at least one failure if `conditional`."""
        theta = np.asarray(theta, dtype=float)
        if self.line is None:
            least, most = (self.value, np.inf) if self.short else (0, self.value)
            tail = law.count_between(np.maximum(least, int(conditional)), most, theta)
        else:
            tail = law.line_tail(self.line, theta, self.short)
            if not conditional and law.counts[0] == 0:
                includes_none = self.contains(0, law.time_range(0)[1])
                if np.any(includes_none):
                    tail = tail + includes_none * law.count_between(0, 0, theta)
        if conditional:
            tail = tail / law.count_between(1, np.inf, theta)
        if np.isnan(tail).any():
            raise ValueError("this probability cannot be computed accurately in double precision")
        return np.clip(tail, 0, 1)


@dataclass(frozen=True)
class Estimate:
    """Y / N."""

    label = "the total time on test divided by the failures"

    def of(self, failures: Any, total_time: Any) -> Array:
        return estimate(failures, total_time)

    def beyond(self, value: Any, short: bool) -> Region:
        return Region(value, short, Line(value, 0, 0.0))

    def through(self, failures: Any, total_time: Any, short: bool) -> Region:
        # With no failures Y is at its greatest, so any rising line sets that outcome apart.
        slope = total_time / np.maximum(failures, 1)
        return Region(self.of(failures, total_time), short, Line(slope, failures, total_time))

    def typical(self, theta: float, failures: float) -> tuple[float, float]:
        """A rough centre and spread, to start a search from."""
        return theta, theta / np.sqrt(max(failures, 1))


@dataclass(frozen=True)
class Score:
    """Y - weight * N: the locally optimal, Neyman-Pearson and Bayes statistics."""

    weight: float

    @property
    def label(self) -> str:
        return f"the total time on test minus {self.weight:.6g} for each failure"

    def of(self, failures: Any, total_time: Any) -> Array:
        return total_time - self.weight * failures

    def beyond(self, value: Any, short: bool) -> Region:
        return Region(value, short, Line(self.weight, 0, value))

    def through(self, failures: Any, total_time: Any, short: bool) -> Region:
        return Region(self.of(failures, total_time), short, Line(self.weight, failures, total_time))

    def typical(self, theta: float, failures: float) -> tuple[float, float]:
        return (theta - self.weight) * failures, theta * np.sqrt(max(failures, 1))


@dataclass(frozen=True)
class Count:
    """N."""

    label = "the number of failures"

    def of(self, failures: Any, total_time: Any) -> Array:
        return failures

    def through(self, failures: Any, total_time: Any, short: bool) -> Region:
        return Region(failures, short)


Statistic: TypeAlias = Estimate | Score | Count
