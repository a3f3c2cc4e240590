"""Units on test up to a deadline, with or without replacement.

A rig gives the two parts that type-I and hybrid laws are made of: the tests that the clock
ends, and the tests that a failure ends.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from analytic.arrays import Array, broadcast_flat, ragged_batches
from analytic.laws.base import Line
from analytic.laws.gamma import gamma_log_density
from analytic.laws.progressive import ProgressiveCensoring
from analytic.numerics.density import log_spline, log_spline_sums
from analytic.numerics.mixture import add_tails
from analytic.numerics.special import (
    binomial_log_pmf,
    binomial_tails,
    gamma_tail,
    poisson_log_pmf,
    poisson_tails,
    probability_between,
)
from analytic.numerics.whole import whole_tail

# No unit outlives this many mean lives, to within 1e-260, so a later deadline changes nothing.
_LONGEST = 600.0
# The whole transform needs about 40 failures, and pays only in place of several terms.
_WHOLE_FROM_UNITS, _WHOLE_FROM_TERMS = 50, 8


@dataclass(frozen=True)
class Replaced:
    """Failures are a Poisson process in total time, and the deadline fixes that time."""

    units: int
    duration: float
    most_failures = np.inf

    def at_risk(self, failures: Any) -> Any:
        return self.units

    def split(self, failures: Any, theta: Any) -> tuple[Array, Array]:
        """P(fewer than `failures` by the deadline), and its complement."""
        return poisson_tails(failures, self.mean_failures(theta))

    def mean_failures(self, theta: Any) -> Array:
        return self.units * self.duration / theta

    def ended_by_clock(
        self, line: Line, theta: Array, short: bool, least: int, most: float
    ) -> Array:
        """The line's tail, over tests with `least` to `most` failures at the deadline."""
        exposure = self.units * self.duration
        with np.errstate(divide="ignore"):
            n = np.round(line.failures + np.divide(exposure - line.time, line.slope))
        # Settle the nearest count with the very comparison that judges an outcome.
        with np.errstate(invalid="ignore"):
            if short:
                start, stop = np.maximum(n + (exposure > line.at(n)), least), most + 1
            else:
                start, stop = least, np.minimum(n - (exposure < line.at(n)), most) + 1
        return probability_between(lambda k: self.split(k, theta), start, stop)

    def count_tail(self, n: Any, y: Any, theta: Any, short: bool) -> Array:
        """P(n failures at the deadline, and Y <= y there), or Y >= y."""
        exposure = self.units * self.duration
        inside = exposure <= y if short else exposure >= y
        return inside * np.exp(poisson_log_pmf(n, self.mean_failures(theta)))

    def log_density(self, n: Any, y: Any, theta: Any) -> Array:
        """Of Y at the deadline, jointly with n failures there."""
        return np.full(np.broadcast(n, y, theta).shape, -np.inf)

    def log_density_at_failure(self, r: int, y: Any, theta: Any, early: bool) -> Array:
        """Of Y at failure r, over tests where it comes before the deadline, or after."""
        exposure = self.units * self.duration
        inside = y <= exposure if early else y >= exposure
        return np.where(inside, gamma_log_density(r, y, theta), -np.inf)

    def ended_by_failure(self, r: int, time: Any, theta: Array, short: bool, early: bool) -> Array:
        """The tail of Y at failure r, over tests where it comes before the deadline, or after."""
        exposure = self.units * self.duration
        start, stop = (0.0, exposure) if early else (exposure, np.inf)
        time = np.clip(time, start, stop)

        def split(y: Any) -> tuple[Array, Array]:
            return gamma_tail(r, y / theta, True), gamma_tail(r, y / theta, False)

        return (
            probability_between(split, start, time)
            if short
            else probability_between(split, time, stop)
        )

    def cumulants(self, slope: Any, theta: Any) -> tuple[Any, Any, Any, Any]:
        mean, k = self.mean_failures(theta), slope / theta
        return mean * (1 - k), mean * k**2, -mean * k**3, mean * k**4


@dataclass(frozen=True)
class Unreplaced:
    """Given n failures and j survivors, Y is j deadlines plus n lives truncated at the deadline."""

    units: int
    duration: float

    @property
    def most_failures(self) -> int:
        return self.units

    def at_risk(self, failures: Any) -> Any:
        return self.units - failures

    def split(self, failures: Any, theta: Any) -> tuple[Array, Array]:
        """P(fewer than `failures` by the deadline), and its complement."""
        return binomial_tails(failures, self.units, self.duration / theta)

    def mean_failures(self, theta: Any) -> Array:
        return -self.units * np.expm1(-self.duration / theta)

    def ended_by_clock(
        self, line: Line, theta: Array, short: bool, least: int, most: float
    ) -> Array:
        """The line's tail, over tests with `least` to `most` failures at the deadline."""
        slope, n0, y0 = line
        m, deadline = self.units, np.minimum(self.duration, _LONGEST * theta)
        rate, room = deadline / theta, m * deadline - y0
        # Outside first..last the count alone decides: Y is between (m - n) and m deadlines.
        with np.errstate(divide="ignore", over="ignore"):
            first = np.floor(n0 + (room - n0 * deadline) / (slope + deadline))
            first = np.minimum(np.maximum(first, least), most + 1)
            last = np.minimum(np.maximum(np.ceil(n0 + room / slope), first - 1), most)
            transform = rate, slope / deadline, (-room - slope * n0) / deadline
        use_whole = least == 1 and most == m and m >= _WHOLE_FROM_UNITS
        whole = (last - first >= _WHOLE_FROM_TERMS) & use_whole
        if whole.ndim == 0 and whole and (found := whole_tail(m, *transform, short)) >= 0:
            return np.asarray(found)

        shape, parts = broadcast_flat(slope, n0, y0, deadline, first, last, *transform)
        slope, n0, y0, deadline, first, last, rate, k, threshold = parts
        tail = np.full(len(rate), np.nan)
        if shape and (whole := whole.ravel()).any():
            tail[whole] = whole_tail(m, rate[whole], k[whole], threshold[whole], short)
        if (left := np.isnan(tail)).any():
            start, stop = (last + 1, most + 1) if short else (least, first)
            tail[left] = probability_between(lambda n: binomial_tails(n, m, rate), start, stop)[
                left
            ]
            # Bernstein's inequality puts the counts beyond this reach below 1e-320.
            mean = -m * np.expm1(-rate)
            reach = 40 * np.sqrt(mean * np.exp(-rate)) + 500
            first = np.maximum(first, np.ceil(mean - reach))
            last = np.minimum(last, np.floor(mean + reach))
            for rows, position in ragged_batches(np.maximum(last - first + 1, 0) * left):
                n, unit = first[rows] + position, deadline[rows]
                x = (Line(slope[rows], n0[rows], y0[rows]).at(n) - (m - n) * unit) / unit
                add_tails(tail, rows, binomial_log_pmf(n, m, rate[rows]), n, x, rate[rows], short)
        return tail.reshape(shape)

    def ended_by_failure(self, r: int, time: Any, theta: Array, short: bool, early: bool) -> Array:
        """The tail of Y at failure r, over tests where it comes before the deadline, or after.

        Y has the same law as if units ran one at a time, each up to the deadline, until r had
        failed: their Laplace transforms agree term by term. The survivors j are then negative
        binomial, and failure r is early exactly when j <= units - r.
        """
        shape, (time, theta) = broadcast_flat(time, theta)
        deadline = np.minimum(self.duration, _LONGEST * theta)
        rate, y = deadline / theta, np.clip(time, 0, (2 * r + 2000) * theta + self.units * deadline)
        y = y / deadline
        least, most = (0, self.units - r) if early else (self.units - r + 1, np.inf)
        first = np.clip(np.floor(y) - r + 1, least, most + 1)
        last = np.clip(np.floor(y), first - 1, most)

        def split(j: Any) -> tuple[Array, Array]:
            fewer, enough = binomial_tails(r, np.minimum(r + j - 1, 1e300), rate)
            return np.where(j == np.inf, 1, enough), np.where(j == np.inf, 0, fewer)

        tail = (
            probability_between(split, least, first)
            if short
            else probability_between(split, last + 1, most + 1)
        )
        for rows, position in ragged_batches(np.clip(last - first + 1, 0, r)):
            j, lives = first[rows] + position, np.full(len(rows), float(r))
            log_weight = binomial_log_pmf(lives, r + j, rate[rows]) + np.log(r / (r + j))
            add_tails(tail, rows, log_weight, lives, y[rows] - j, rate[rows], short)
        return tail.reshape(shape)

    def count_tail(self, n: Any, y: Any, theta: Any, short: bool) -> Array:
        """P(n failures at the deadline, and Y <= y there), or Y >= y."""
        shape, (n, y, theta) = broadcast_flat(n, y, theta)
        deadline = np.minimum(self.duration, _LONGEST * theta)
        x, rate = (y - (self.units - n) * self.duration) / deadline, deadline / theta
        tail, log_weight = np.zeros(len(n)), binomial_log_pmf(n, self.units, rate)
        add_tails(tail, np.arange(len(n)), log_weight, n, x, rate, short)
        if np.isnan(tail).any():
            raise ValueError("this probability cannot be computed accurately in double precision")
        return tail.reshape(shape)

    def log_density(self, n: Any, y: Any, theta: Any) -> Array:
        """Of Y at the deadline, jointly with n failures there."""
        shape, (n, y, theta) = broadcast_flat(n, y, theta)
        x = (y - (self.units - n) * self.duration) / self.duration
        log_shape = _log_ways(n, self.units) + log_spline(np.maximum(n, 1), x)
        return np.where(n > 0, log_shape + self._log_scale(n, y, theta), -np.inf).reshape(shape)

    def log_density_at_failure(self, r: int, y: Any, theta: Any, early: bool) -> Array:
        """Of Y at failure r, over tests where it comes before the deadline, or after."""
        shape, (y, theta) = broadcast_flat(y, theta)
        m, x = self.units, y / self.duration
        surely_early, surely_late = x <= m - r + 1, x >= m
        sure = surely_early if early else surely_late
        found = np.where(sure, gamma_log_density(r, y, theta), -np.inf)
        first, last = (np.floor(x) - r + 1, m - r) if early else (m - r + 1, np.floor(x))
        first = np.maximum(first, np.zeros(len(x)))
        for rows, position in ragged_batches(
            np.where(surely_early | surely_late, 0, last - first + 1)
        ):
            j, at = first[rows] + position, np.unique(rows)
            log_weight = _log_ways(j, r + j - 1)
            log_shape = log_spline_sums(rows, log_weight, np.full(len(j), float(r)), x[rows] - j)
            found[at] = log_shape + self._log_scale(r, y[at], theta[at])
        return found.reshape(shape)

    def _log_scale(self, n: Any, y: Array, theta: Array) -> Array:
        return n * np.log(self.duration / theta) - y / theta - np.log(self.duration)

    def cumulants(self, slope: Any, theta: Any) -> tuple[Any, Any, Any, Any]:
        hazard, k = np.minimum(self.duration / theta, _LONGEST), slope / theta
        survive = np.exp(-hazard)
        mean = (1 - k) * -np.expm1(-hazard)
        partial = [special.factorial(i) * special.gammainc(i + 1, hazard) for i in range(5)]
        second, third, fourth = (
            survive * (hazard - mean) ** j
            + sum(special.binom(j, i) * partial[i] * (-k - mean) ** (j - i) for i in range(j + 1))
            for j in (2, 3, 4)
        )
        m = self.units
        return m * mean, m * second, m * third, m * (fourth - 3 * second**2)


Rig: TypeAlias = Replaced | Unreplaced | ProgressiveCensoring


def _log_ways(n: Array, units: Any) -> Array:
    """log(units choose n), from the binomial at its mode: log-gammas would cancel."""
    hazard = -np.log1p(-(n + 0.5) / (units + 1))
    at_mode = binomial_log_pmf(n, np.maximum(units, 1), hazard)
    ways = at_mode - n * np.log(-np.expm1(-hazard)) + (units - n) * hazard
    return np.where(units > 0, ways, 0)
