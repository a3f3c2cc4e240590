"""Exact one-sided p-values: the probability at theta0 of a statistic as extreme as the observed.

For many runs at once, the logarithm of that tail is interpolated as a function of the statistic.
"""

from dataclasses import dataclass

import numpy as np

from analytic.arrays import Array
from analytic.inference.rules.regions import Count, Estimate, Statistic
from analytic.inference.rules.support import kinks, on_atom
from analytic.laws.base import Law
from analytic.numerics.chebyshev import Interpolant, evaluate_many

# Fewer runs than this cost less one by one.
_RUNS_TO_INTERPOLATE = 2000
# The interpolant's first panels are this many standard deviations of the statistic wide.
_PANEL_WIDTH = 4.0


@dataclass(frozen=True)
class Tail:
    """One tail of a statistic's exact distribution at `theta0`, given N >= 1 if `conditional`."""

    law: Law
    statistic: Statistic
    theta0: float
    lower_tail: bool
    conditional: bool

    def pvalues(self, n: Array, y: Array) -> Array:
        if n.size < _RUNS_TO_INTERPOLATE:
            return self.one_by_one(n, y)
        shape, n, y = n.shape, n.ravel(), y.ravel()
        values = self.statistic.of(n, y)
        smooth = np.isfinite(values) & ~on_atom(self.law, n, y)
        smooth &= not isinstance(self.statistic, Count)
        tails = evaluate_many(
            values, smooth, lambda runs: self.one_by_one(n[runs], y[runs]), Tail.interpolant, self
        )
        return np.minimum(tails, 1).reshape(shape)

    def one_by_one(self, n: Array, y: Array) -> Array:
        region = self.statistic.through(n, y, self.lower_tail)
        return region.probability(self.law, self.theta0, self.conditional)

    def interpolant(self) -> Interpolant:
        """The log tail is nearly a parabola in the statistic, or for the MLE in its logarithm."""
        law, statistic, theta0 = self.law, self.statistic, self.theta0
        assert not isinstance(statistic, Count)
        in_logs = isinstance(statistic, Estimate)
        deviation = statistic.typical(theta0, float(law.expected_failures(np.asarray(theta0))))[1]
        width = _PANEL_WIDTH * (deviation / theta0 if in_logs else deviation)

        def scale(value: Array) -> Array:
            return (np.log(value / theta0) if in_logs else value) / width

        def log_tail(x: Array) -> Array:
            value = theta0 * np.exp(x * width) if in_logs else x * width
            region = statistic.beyond(value, self.lower_tail)
            with np.errstate(divide="ignore"):
                return np.log(region.probability(law, theta0, self.conditional))

        return Interpolant(log_tail, kinks(law, statistic.of), scale)
