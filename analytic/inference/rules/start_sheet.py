"""The statistic of the RAC START sheet's test for a life test that the clock ends."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from analytic.arrays import Array, Values
from analytic.formatting import format_number
from analytic.inference.rules.regions import NormalScore
from analytic.laws.base import Law
from analytic.numerics.quantiles import gamma_quantile
from analytic.numerics.special import gamma_tail


@dataclass(frozen=True)
class ChiSquareScore(NormalScore):
    """2Y / theta0 taken as chi-square with 2N + 2 degrees of freedom, as a normal score.

    The score puts all counts on one scale, so the test has one pair of critical values.
    """

    def label(self, digits: int) -> str:
        return (
            f"the normal score of twice the total time on test over {format_number(self.theta0, digits)}, "
            "as chi-square with 2N+2 degrees of freedom,"
        )

    def of(self, failures: Values, total_time: Values) -> Array:
        shape, x = failures + 1.0, np.divide(total_time, self.theta0)
        below, above = (special.ndtri(gamma_tail(shape, x, side)) for side in (True, False))
        return np.where(x < shape, below, -above)

    def time_at(self, value: Values, failures: Values) -> Array:
        tail = special.ndtr(-np.abs(value))
        low, high = (gamma_quantile(failures + 1.0, tail, side) for side in (True, False))
        return self.theta0 * np.where(np.asarray(value) < 0, low, high)

    def rescaled(self, value: Values, theta: Values, law: Law) -> Array:
        """The score that `value` has at another mean life, with N held at its mean there."""
        if np.all(theta == self.theta0):
            return value + np.zeros(np.shape(theta))
        failures = np.minimum(law.expected_failures(np.asarray(theta)), 1e15)
        return self.of(failures, self.time_at(value, failures) * self.theta0 / theta)
