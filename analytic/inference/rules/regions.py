"""Test statistics, and the regions of outcomes that they cut off.

A statistic gives its value `of` an outcome, the region `beyond` a value or `through` an outcome,
and `time_at`, the total time at which it takes a value with so many failures.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from analytic.arrays import Array, Values
from analytic.formatting import format_number
from analytic.inference.rules.curved import Curve, beyond_curve, curve_tail
from analytic.laws.base import Law, Line
from analytic.outcome import estimate


@dataclass(frozen=True)
class Region:
    """Outcomes at least as extreme as `value`, toward a short life or toward a long one.

    The edge is `line`, or where `curve` equals `value`, or with neither the count `value`.
    `failures` is the count of the outcome that the edge was drawn through, if it was.
    """

    value: Values
    short: bool
    line: Line | None = None
    curve: Curve | None = None
    failures: Values = None

    def contains(self, failures: Values, total_time: Values) -> Array:
        if self.curve is not None:
            return beyond_curve(self.curve, self.value, failures, total_time, self.short)
        if self.line is None:
            return failures >= self.value if self.short else failures <= self.value
        edge = self.line.at(failures)
        return total_time <= edge if self.short else total_time >= edge

    def probability(self, law: Law, theta: Values, conditional: bool = False) -> Array:
        """Exact, and given at least one failure if `conditional`."""
        theta = np.asarray(theta, dtype=float)
        if self.line is None and self.curve is None:
            least, most = (self.value, np.inf) if self.short else (0, self.value)
            tail = law.count_between(np.maximum(least, int(conditional)), most, theta)
        else:
            tail = self._with_failures(law, theta)
            if not conditional and law.counts[0] == 0:
                includes_none = self.contains(0, law.time_range(0)[1])
                if np.any(includes_none):
                    tail = tail + includes_none * law.count_between(0, 0, theta)
        if conditional:
            tail = tail / law.count_between(1, np.inf, theta)
        if np.isnan(tail).any():
            raise ValueError("this probability cannot be computed accurately in double precision")
        return np.minimum(np.maximum(tail, 0), 1)

    def _with_failures(self, law: Law, theta: Array) -> Array:
        if self.line is not None:
            return law.line_tail(self.line, theta, self.short)
        assert self.curve is not None
        return curve_tail(law, self.curve, self.value, theta, self.short)


@dataclass(frozen=True)
class Estimate:
    """Y / N."""

    def label(self, digits: int) -> str:
        return "the total time on test divided by the failures"

    def of(self, failures: Values, total_time: Values) -> Array:
        return estimate(failures, total_time)

    def time_at(self, value: Values, failures: Values) -> Array:
        return value * failures

    def beyond(self, value: Values, short: bool) -> Region:
        # An approximation can ask for a negative estimate, which no outcome has.
        return Region(value, short, Line(np.maximum(value, 0), 0, np.minimum(value, 0)))

    def through(self, failures: Values, total_time: Values, short: bool) -> Region:
        # With no failures Y is at its greatest, so any rising line sets that outcome apart.
        slope = total_time / np.maximum(failures, 1)
        line = Line(slope, failures, total_time)
        return Region(self.of(failures, total_time), short, line, failures=failures)

    def typical(self, theta: float, failures: float) -> tuple[float, float]:
        """A rough centre and spread, to start a search from."""
        return theta, theta / np.sqrt(max(failures, 1))


@dataclass(frozen=True)
class Score:
    """Y - weight * N: the locally optimal, Neyman-Pearson and Bayes statistics."""

    weight: float

    def label(self, digits: int) -> str:
        return f"the total time on test minus {format_number(self.weight, digits)} for each failure"

    def of(self, failures: Values, total_time: Values) -> Array:
        return total_time - self.weight * failures

    def time_at(self, value: Values, failures: Values) -> Array:
        return value + self.weight * failures

    def beyond(self, value: Values, short: bool) -> Region:
        return Region(value, short, Line(self.weight, 0, value))

    def through(self, failures: Values, total_time: Values, short: bool) -> Region:
        line = Line(self.weight, failures, total_time)
        return Region(self.of(failures, total_time), short, line, failures=failures)

    def typical(self, theta: float, failures: float) -> tuple[float, float]:
        return (theta - self.weight) * failures, theta * np.sqrt(max(failures, 1))


@dataclass(frozen=True)
class NormalScore(ABC):
    """A statistic that is roughly standard normal at `theta0`, and whose edges are curved."""

    theta0: float

    @abstractmethod
    def label(self, digits: int) -> str: ...

    @abstractmethod
    def of(self, failures: Values, total_time: Values) -> Array: ...

    @abstractmethod
    def time_at(self, value: Values, failures: Values) -> Array: ...

    def beyond(self, value: Values, short: bool) -> Region:
        return Region(value, short, curve=self)

    def through(self, failures: Values, total_time: Values, short: bool) -> Region:
        return Region(self.of(failures, total_time), short, curve=self, failures=failures)

    def typical(self, theta: float, failures: float) -> tuple[float, float]:
        return float(self.of(failures, theta * failures)), 1.0


@dataclass(frozen=True)
class LikelihoodRatio(NormalScore):
    """The signed root of twice the log likelihood ratio of the estimate to `theta0`.

    That is sign(Y - N theta0) sqrt(2 (Y / theta0 - N - N ln(Y / (N theta0)))).
    """

    def label(self, digits: int) -> str:
        return f"the signed root of the likelihood-ratio statistic for {format_number(self.theta0, digits)}"

    def of(self, failures: Values, total_time: Values) -> Array:
        n, expected = np.asarray(failures, dtype=float), np.divide(total_time, self.theta0)
        gap = expected - n
        with np.errstate(all="ignore"):
            log_ratio = np.where(expected > n / 2, np.log1p(gap / n), np.log(expected / n))
            drop = np.where((n > 0) & np.isfinite(gap), gap - n * log_ratio, np.abs(gap))
        return np.sign(gap) * np.sqrt(2 * np.maximum(drop, 0))

    def time_at(self, value: Values, failures: Values) -> Array:
        """Solves exp(u) - 1 - u = value**2 / 2N for u = ln(Y / (N theta0)), by Newton's method."""
        root = np.clip(value, -1e100, 1e100) / np.sqrt(np.maximum(failures, 1))
        drop = root * root / 2
        # Both starts lie outside the root, from where the steps on a convex curve only approach it.
        u = np.where(root > 0, np.log1p(np.abs(root) + drop), root - drop)
        for _ in range(6):
            slope = np.expm1(u)
            u = u - (slope - u - drop) / np.where(slope == 0, 1, slope)
        with_none = np.where(root > 0, drop, 0)
        return self.theta0 * np.where(np.asarray(failures) > 0, failures * np.exp(u), with_none)


@dataclass(frozen=True)
class Count:
    """N."""

    def label(self, digits: int) -> str:
        return "the number of failures"

    def of(self, failures: Values, total_time: Values) -> Array:
        return failures

    def beyond(self, value: Values, short: bool) -> Region:
        return Region(np.ceil(value) if short else np.floor(value), short)

    def through(self, failures: Values, total_time: Values, short: bool) -> Region:
        return Region(failures, short, failures=failures)


# The statistics that depend on the total time.
Timed: TypeAlias = Estimate | Score | NormalScore
Statistic: TypeAlias = Timed | Count
