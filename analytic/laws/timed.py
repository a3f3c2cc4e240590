"""Tests with a deadline: type I, and the two hybrids."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic import validate
from analytic.arrays import Array, broadcast_flat
from analytic.formatting import format_number
from analytic.laws.base import Law, Line
from analytic.laws.rigs import Rig
from analytic.numerics.special import probability_between
from analytic.outcome import Outcome

_End = tuple[Any, Any]


@dataclass(frozen=True)
class TypeILaw(Law):
    """Ends at the deadline. The hybrids' N is this one, clipped to their `counts`."""

    rig: Rig

    @property
    def counts(self) -> tuple[int, float]:
        return 0, self.rig.most_failures

    @property
    def replaced(self) -> bool:
        return self.rig.most_failures == np.inf

    @property
    def atoms(self) -> tuple[int, float] | None:
        return self.counts if self.replaced else super().atoms

    @property
    def spread(self) -> tuple[int, float] | None:
        return None if self.replaced else super().spread

    @property
    def chi_square_is_exact(self) -> bool:
        return self.replaced

    def time_range(self, failures: Any) -> tuple[Any, Any]:
        return self.rig.at_risk(failures) * self.rig.duration, self.rig.units * self.rig.duration

    def count_between(self, least: Any, most: Any, theta: Array) -> Array:
        low, high = self.counts
        start, stop = np.where(least <= low, 0, least), np.where(most >= high, np.inf, most + 1)
        possible = (least <= high) & (most >= low)
        return possible * probability_between(lambda n: self.rig.split(n, theta), start, stop)

    def line_tail(self, line: Line, theta: Array, short: bool) -> Array:
        return self.rig.ended_by_clock(line, theta, short, 1, self.rig.most_failures)

    def count_tail(self, failures: Any, total_time: Any, theta: Any, short: bool) -> Array:
        n, inside = self._by_clock(failures)
        return inside * self.rig.count_tail(n, total_time, theta, short)

    def log_density(self, failures: Any, total_time: Any, theta: Any) -> Array:
        n, inside = self._by_clock(failures)
        return np.where(inside, self.rig.log_density(n, total_time, theta), -np.inf)

    def knots(self, failures: int) -> Array:
        at_risk = np.unique(self.rig.at_risk(np.arange(failures + 1))) * self.rig.duration
        return np.union1d(at_risk, super().knots(failures))

    def _by_clock(self, failures: Any) -> tuple[Array, Array]:
        """The counts pulled into range, and whether the clock can end a test with each."""
        n = np.clip(failures, *self.counts)
        return n, n == failures

    def expected_failures(self, theta: Array) -> Array:
        return self.rig.mean_failures(theta)

    def expected_duration(self, theta: Array) -> Array:
        return self.rig.duration * np.ones_like(theta)

    def cumulants(self, slope: Any, theta: Any) -> tuple[Any, Any, Any, Any]:
        return self.rig.cumulants(slope, theta)

    def extremes(self, so_far: Outcome) -> tuple[_End, _End]:
        n, y, left = self._progress(so_far)
        validate.require("elapsed", self.rig.duration - left, left >= 0, self._by_deadline())
        longest = self._if_none_fail(n, y, left)
        return (np.where(left > 0, self.counts[1], n), longest if self.replaced else y), (
            n,
            longest,
        )

    def _by_deadline(self) -> str:
        return f"at most the duration, {format_number(self.rig.duration)}"

    def _if_none_fail(self, n: Array, y: Array, left: Array) -> Array:
        if self.replaced:
            return np.where(left >= 0, self.rig.units * self.rig.duration, y)
        return y + self.rig.at_risk(n) * np.maximum(left, 0)

    def _progress(self, so_far: Outcome) -> tuple[Array, Array, Array]:
        """Failures, total time and the clock time left, refusing data that contradict the rig."""
        n = validate.counts("failures", so_far.failures, most=int(min(self.counts[1], 1e15)))
        y = np.asarray(so_far.total_time)
        if so_far.elapsed is None and not self.replaced:
            raise ValueError("elapsed is needed: give Outcome(failures, total_time, elapsed)")
        clock = y / self.rig.units if so_far.elapsed is None else np.asarray(so_far.elapsed)
        slack = 1e-6 * y
        fits = (y + slack >= self.rig.at_risk(n) * clock) & (y - slack <= self.rig.units * clock)
        validate.require("total_time", y, fits, "between survivors * elapsed and units * elapsed")
        left = self.rig.duration - clock
        return n, y, np.where(np.abs(left) < 1e-12 * clock, 0, left)


@dataclass(frozen=True)
class _HybridLaw(TypeILaw):
    failures: int

    @property
    def chi_square_is_exact(self) -> bool:
        return False

    @property
    def spread(self) -> tuple[int, float] | None:
        return (self.failures, self.failures) if self.replaced else super().spread

    def cumulants(self, slope: Any, theta: Any) -> tuple[Any, Any, Any, Any]:
        return Law.cumulants(self, slope, theta)

    def count_tail(self, failures: Any, total_time: Any, theta: Any, short: bool) -> Array:
        shape, (n, y, theta) = broadcast_flat(failures, total_time, theta)
        tail, r = super().count_tail(n, y, theta, short), self.failures
        if (at := n == r).any():
            tail[at] += self.rig.ended_by_failure(r, y[at], theta[at], short, self._early)
        return tail.reshape(shape)

    def log_density(self, failures: Any, total_time: Any, theta: Any) -> Array:
        shape, (n, y, theta) = broadcast_flat(failures, total_time, theta)
        found, r = super().log_density(n, y, theta), self.failures
        if (at := n == r).any():
            by_failure = self.rig.log_density_at_failure(r, y[at], theta[at], self._early)
            found[at] = np.logaddexp(found[at], by_failure)
        return found.reshape(shape)

    def _by_clock(self, failures: Any) -> tuple[Array, Array]:
        n = np.clip(failures, self.counts[0], self.counts[1] - self._early)
        return n, n == failures

    @property
    def _early(self) -> bool:
        """Whether failure r ends the test by coming before the deadline, and not after it."""
        return self.counts[0] == 0

    def _sum_over_failures(self, theta: Array, early: bool, waits: bool) -> Array:
        """How many of the first r failures come early, or late; or how long they are awaited.

        The mean wait for a failure within a period is its chance to come in that period,
        divided by its rate.
        """
        before = np.arange(self.failures)
        weights = 1 / self.rig.at_risk(before) if waits else 1
        sums = [np.sum(self.rig.split(before + 1, one)[early] * weights) for one in theta.flat]
        return np.reshape(sums, theta.shape) * (theta if waits else 1)


@dataclass(frozen=True)
class FirstLaw(_HybridLaw):
    """Ends at failure r or the deadline, whichever comes first."""

    @property
    def counts(self) -> tuple[int, float]:
        return 0, self.failures

    @property
    def atoms(self) -> tuple[int, float]:
        return 0, self.failures - 1 if self.replaced else 0

    def time_range(self, failures: Any) -> tuple[Any, Any]:
        low, high = super().time_range(failures)
        return np.where(failures == self.failures, 0.0, low), high

    def line_tail(self, line: Line, theta: Array, short: bool) -> Array:
        r = self.failures
        by_failure = self.rig.ended_by_failure(r, line.at(r), theta, short, early=True)
        return by_failure + self.rig.ended_by_clock(line, theta, short, 1, r - 1)

    def expected_failures(self, theta: Array) -> Array:
        return self._sum_over_failures(theta, early=True, waits=False)

    def expected_duration(self, theta: Array) -> Array:
        return self._sum_over_failures(theta, early=True, waits=True)

    def extremes(self, so_far: Outcome) -> tuple[_End, _End]:
        (most, _), (n, longest) = super().extremes(so_far)
        y = so_far.total_time
        longest = np.where(n == self.failures, y, longest)
        return (most, np.where(most == n, longest, y)), (n, longest)


@dataclass(frozen=True)
class LastLaw(_HybridLaw):
    """Ends at failure r or the deadline, whichever comes last."""

    @property
    def counts(self) -> tuple[int, float]:
        return self.failures, self.rig.most_failures

    def time_range(self, failures: Any) -> tuple[Any, Any]:
        low, high = super().time_range(failures)
        return low, np.where(failures == self.failures, np.inf, high)

    def line_tail(self, line: Line, theta: Array, short: bool) -> Array:
        r = self.failures
        by_failure = self.rig.ended_by_failure(r, line.at(r), theta, short, early=False)
        return by_failure + self.rig.ended_by_clock(line, theta, short, r, self.rig.most_failures)

    def expected_failures(self, theta: Array) -> Array:
        return self.rig.mean_failures(theta) + self._sum_over_failures(theta, False, waits=False)

    def expected_duration(self, theta: Array) -> Array:
        return self.rig.duration + self._sum_over_failures(theta, early=False, waits=True)

    def extremes(self, so_far: Outcome) -> tuple[_End, _End]:
        n, y, left = self._progress(so_far)
        r = self.failures
        allowed = f"{self._by_deadline()}, after more than {r} failures"
        validate.require("elapsed", self.rig.duration - left, (left >= 0) | (n <= r), allowed)
        least, longest = np.maximum(n, r), self._if_none_fail(n, y, left)
        return (
            (np.where(left > 0, self.counts[1], least), longest if self.replaced else y),
            (least, np.where(n < r, np.inf, longest)),
        )
