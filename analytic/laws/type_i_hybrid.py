"""The laws of tests with a deadline T: type I, and the two hybrids with a stopping failure r.

Let D be the failures by the deadline, and Y(T) and Y(r) the total times on test at the deadline
and at failure r. Each law adds up the ways in which its test can end:

- Type I has (N, Y) = (D, Y(T)). See Bartholomew (1963).
- The type-I hybrid stops at whichever comes first. It has (D, Y(T)) if D < r, and otherwise
  (r, Y(r)). See Chen and Bhattacharyya (1988).
- The type-II hybrid stops at whichever comes last. It has (D, Y(T)) if D >= r, and otherwise
  (r, Y(r)). See Childs et al. (2003).

The distributions of (D, Y(T)) and of Y(r) are in time_censoring.py and progressive.py.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from analytic import validate
from analytic.arrays import Array, Floats, Integers, broadcast_flat
from analytic.formatting import format_number
from analytic.laws.base import Cumulants, Extremes, Law, Line
from analytic.laws.time_censoring import TimeCensoring, WithoutReplacement, WithReplacement
from analytic.numerics.special import probability_between
from analytic.outcome import Outcome


@dataclass(frozen=True)
class _DeadlineLaw(Law):
    """What the three laws share. Their N is D, clipped to the range `counts`."""

    censoring: TimeCensoring
    _stochastically_monotone = True

    @property
    def _replaced(self) -> bool:
        return self.censoring.most_failures == np.inf

    @property
    def atoms(self) -> tuple[int, float] | None:
        # With replacement, every test that ends at the deadline has the same total time.
        return self._counts_at_deadline if self._replaced else super().atoms

    @property
    def _density_is_slow(self) -> bool:
        return getattr(self.censoring, "_density_is_slow", False)

    def time_range(self, failures: Integers) -> tuple[Floats, Floats]:
        deadline = self.censoring.duration
        return self.censoring.at_risk(failures) * deadline, self.censoring.units * deadline

    def count_between(self, least: Floats, most: Floats, theta: Floats) -> Floats:
        low, high = self.counts
        start, stop = np.where(least <= low, 0, least), np.where(most >= high, np.inf, most + 1)
        mass = probability_between(self.censoring.fewer_and_at_least, start, stop, theta)
        return ((least <= high) & (most >= low)) * mass

    def line_tail(self, line: Line, theta: Floats, short: bool) -> Floats:
        least, most = self._counts_at_deadline
        return self.censoring.line_tail_at_deadline(line, theta, short, max(least, 1), most)

    def count_tail(self, failures: Array, total_time: Array, theta: Array, short: bool) -> Array:
        n = np.clip(failures, *self._counts_at_deadline)
        return (n == failures) * self.censoring.count_tail(n, total_time, theta, short)

    def log_density(self, failures: Integers, total_time: Floats, theta: Floats) -> Floats:
        n = np.clip(failures, *self._counts_at_deadline)
        return np.where(n == failures, self.censoring.log_density(n, total_time, theta), -np.inf)

    def knots(self, failures: int) -> Array:
        at_risk = np.unique(self.censoring.at_risk(np.arange(failures + 1)))
        return np.union1d(at_risk * self.censoring.duration, super().knots(failures))

    def extremes(self, so_far: Outcome) -> Extremes:
        # Only the type-II hybrid has `least` above 0, and only it can run past the deadline.
        (least, most), deadline = self.counts, self.censoring.duration
        n, y, time_left = self._running_state(so_far)
        allowed = f"at most the duration, {format_number(deadline)}"
        allowed += f", after more than {least} failures" if least else ""
        may_run_on = (n <= least) & (least > 0)
        validate.require("elapsed", deadline - time_left, (time_left >= 0) | may_run_on, allowed)
        # The final total time, if no other unit fails before the deadline.
        if self._replaced:
            longest = np.where((time_left >= 0) & (n < most), self.time_range(0)[1], y)
        else:
            longest = y + (n < most) * self.censoring.at_risk(n) * np.maximum(time_left, 0)
        fewest = np.maximum(n, least)
        # If units fail at once, Y stays as it is, unless no number of failures can stop the test.
        shortest = np.where((time_left > 0) & (most < np.inf), y, longest)
        longest = np.where(n < least, np.inf, longest)
        return (np.where(time_left > 0, most, fewest), shortest), (fewest, longest)

    def _share_of_time_left(self, so_far: Outcome) -> Floats:
        time_left = np.maximum(self._running_state(so_far)[2], 0)
        return np.nan if self._replaced else time_left / self.censoring.duration

    def _snap_to_tied_atom(self, n: Array, y: Array, statistic: Any) -> tuple[Array, Array]:
        # Under these laws, no atom lies within the range of another count's statistic.
        return n, y

    @property
    def _counts_at_deadline(self) -> tuple[int, float]:
        """The least and the greatest N with which the deadline can end the test."""
        return self.counts

    def _running_state(self, so_far: Outcome) -> tuple[Array, Array, Array]:
        """N, Y and the clock time left to the deadline. Data that cannot happen are refused."""
        units, deadline = self.censoring.units, self.censoring.duration
        n = validate.counts("failures", so_far.failures, most=int(min(self.counts[1], 1e15)))
        y = np.asarray(so_far.total_time)
        if so_far.elapsed is None and not self._replaced:
            raise ValueError("elapsed is needed: give Outcome(failures, total_time, elapsed)")
        clock = y / units if so_far.elapsed is None else np.asarray(so_far.elapsed)
        slack = validate.TYPED_TIME_RTOL * y
        fits = (y + slack >= self.censoring.at_risk(n) * clock) & (y - slack <= units * clock)
        validate.require("total_time", y, fits, "between survivors * elapsed and units * elapsed")
        # A total at an atom means that the deadline has come. So does a clock time just past it,
        # or short of it by no more than rounding to seven digits explains: half the allowance.
        time_left, rtol = deadline - clock, validate.TYPED_TIME_RTOL
        at_deadline = (time_left >= -rtol * deadline) & (time_left <= rtol / 2 * deadline)
        at_deadline |= np.abs(y - self._atom_time(n)) <= rtol * y
        return n, y, np.where(at_deadline, 0, time_left)


@dataclass(frozen=True)
class TypeILaw(_DeadlineLaw):
    """The test ends at the deadline."""

    censoring: WithReplacement | WithoutReplacement

    @property
    def counts(self) -> tuple[int, float]:
        return 0, self.censoring.most_failures

    @property
    def spread(self) -> tuple[int, float] | None:
        return None if self._replaced else super().spread

    @property
    def chi_square_is_exact(self) -> bool:
        return self._replaced

    def expected_failures(self, theta: Floats) -> Floats:
        return self.censoring.expected_failures(theta)

    def expected_duration(self, theta: Floats) -> Floats:
        return self.censoring.duration * np.ones_like(theta)

    def cumulants(self, slope: Floats, theta: Floats) -> Cumulants:
        return self.censoring.cumulants(slope, theta)


@dataclass(frozen=True)
class _HybridLaw(_DeadlineLaw):
    """Adds the tests that end at failure r, which is `failures`, to those that end at T."""

    failures: int
    # Whether failure r ends the test by coming before the deadline, or by coming after it.
    _early: ClassVar[bool]

    @property
    def spread(self) -> tuple[int, float] | None:
        return (self.failures, self.failures) if self._replaced else super().spread

    def line_tail(self, line: Line, theta: Floats, short: bool) -> Floats:
        r = self.failures
        at_failure = self.censoring.tail_at_failure(r, line.at(r), theta, short, self._early)
        return at_failure + super().line_tail(line, theta, short)

    def count_tail(self, failures: Array, total_time: Array, theta: Array, short: bool) -> Array:
        shape, (n, y, theta) = broadcast_flat(failures, total_time, theta)
        tail, r = super().count_tail(n, y, theta, short), self.failures
        if (at := n == r).any():
            tail[at] += self.censoring.tail_at_failure(r, y[at], theta[at], short, self._early)
        return tail.reshape(shape)

    def log_density(self, failures: Integers, total_time: Floats, theta: Floats) -> Floats:
        shape, (n, y, theta) = broadcast_flat(failures, total_time, theta)
        total, r = super().log_density(n, y, theta), self.failures
        if (at := n == r).any():
            at_failure = self.censoring.log_density_at_failure(r, y[at], theta[at], self._early)
            total[at] = np.logaddexp(total[at], at_failure)
        return total.reshape(shape)

    def expected_failures(self, theta: Floats) -> Floats:
        return self._sum_over_first_failures(theta, 1)

    def expected_duration(self, theta: Floats) -> Floats:
        # On one side of the deadline, the mean wait for a failure is its chance to come on that
        # side, divided by its rate, which is the units at risk over theta.
        at_risk = self.censoring.at_risk(np.arange(self.failures))
        return self._sum_over_first_failures(theta, 1 / at_risk) * theta

    def _sum_over_first_failures(self, theta: Floats, weights: Floats) -> Array:
        """The weighted sum over k = 1..r of P(failure k comes on the side that ends the test)."""
        k, side = np.arange(1, self.failures + 1), int(self._early)
        chances = (self.censoring.fewer_and_at_least(k, one)[side] for one in np.ravel(theta))
        return np.reshape([np.sum(weights * chance) for chance in chances], np.shape(theta))


@dataclass(frozen=True)
class TypeIHybridLaw(_HybridLaw):
    """The test ends at failure r or at the deadline, whichever comes first."""

    _early = True

    @property
    def counts(self) -> tuple[int, float]:
        return 0, self.failures

    @property
    def _counts_at_deadline(self) -> tuple[int, float]:
        return 0, self.failures - 1

    def time_range(self, failures: Integers) -> tuple[Floats, Floats]:
        low, high = super().time_range(failures)
        return np.where(failures == self.failures, 0.0, low), high


@dataclass(frozen=True)
class TypeIIHybridLaw(_HybridLaw):
    """The test ends at failure r or at the deadline, whichever comes last."""

    _early = False

    @property
    def counts(self) -> tuple[int, float]:
        return self.failures, self.censoring.most_failures

    def time_range(self, failures: Integers) -> tuple[Floats, Floats]:
        low, high = super().time_range(failures)
        return low, np.where(failures == self.failures, np.inf, high)

    def expected_failures(self, theta: Floats) -> Floats:
        return self.censoring.expected_failures(theta) + super().expected_failures(theta)

    def expected_duration(self, theta: Floats) -> Floats:
        return self.censoring.duration + super().expected_duration(theta)
