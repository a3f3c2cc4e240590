"""Units on test up to a deadline, with survivors withdrawn at each failure: progressive censoring.

With g[j] units at risk after j failures, and x = Y / deadline, the density of x jointly with n
failures is g[0] ... g[n-1] * rate**n * exp(-rate * x) / n! times the B-spline density with knots
g[n], ..., g[0]. No unit is at risk after the last failure, so the same holds for it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from analytic.arrays import Array, broadcast_flat, ragged_batches
from analytic.laws.base import Line
from analytic.numerics.knotted import Splines, splines

# The table costs the cube of this: about a second at 200.
MOST_FAILURES = 400


def units_at_risk(removals: tuple[int, ...]) -> Array:
    """After 0, 1, ... failures."""
    return np.append(np.cumsum(np.array(removals)[::-1] + 1)[::-1], 0)


@dataclass(frozen=True)
class ProgressiveCensoring:
    removals: tuple[int, ...]
    duration: float

    def __post_init__(self) -> None:
        if len(self.removals) > MOST_FAILURES:
            raise ValueError(
                f"the exact law of a progressive test with a deadline takes at most "
                f"{MOST_FAILURES} failures, got {len(self.removals):,}; it can still be simulated"
            )

    @property
    def units(self) -> int:
        return int(self._at_risk[0])

    @property
    def most_failures(self) -> int:
        return len(self.removals)

    def at_risk(self, failures: Any) -> Any:
        return self._at_risk[np.asarray(failures).astype(np.int64)]

    def split(self, failures: Any, theta: Any) -> tuple[Array, Array]:
        """P(fewer than `failures` by the deadline), and its complement."""
        shape, (n, theta) = broadcast_flat(failures, theta)
        if np.all((n <= 1) | (n > self.most_failures)):
            hazard = np.select([n <= 0, n == 1], [np.inf, self.units * self.duration / theta])
            return np.exp(-hazard).reshape(shape), -np.expm1(-hazard).reshape(shape)
        thetas, which = np.unique(theta, return_inverse=True)
        each = self.count_tail(np.arange(self.most_failures + 1), 0.0, thetas[:, None], False)
        each = np.pad(each, ((0, 0), (1, 1)))
        n = np.clip(n, 0, self.most_failures + 1).astype(np.int64)
        fewer, enough = each.cumsum(axis=1), each[:, ::-1].cumsum(axis=1)[:, ::-1]
        fewer, enough = fewer[which, n], enough[which, n + 1]
        return (fewer / (fewer + enough)).reshape(shape), (enough / (fewer + enough)).reshape(shape)

    def mean_failures(self, theta: Any) -> Array:
        reached = self.split(np.arange(self.most_failures) + 1, np.asarray(theta)[..., None])[1]
        return reached.sum(axis=-1)

    def cumulants(self, slope: Any, theta: Any) -> tuple[Any, Any, Any, Any]:
        raise ValueError("method must be 'exact' for this design, which has no approximations")

    def ended_by_clock(
        self, line: Line, theta: Array, short: bool, least: int, most: float
    ) -> Array:
        """The line's tail, over tests with `least` to `most` failures at the deadline."""
        shape, (*parts, theta) = broadcast_flat(*line, theta)
        tail = np.zeros(len(theta))
        for rows, position in ragged_batches(np.full(len(theta), most - least + 1), 1 << 18):
            n = least + position
            y = Line(*(part[rows] for part in parts)).at(n)
            tail += np.bincount(rows, self.count_tail(n, y, theta[rows], short), len(tail))
        return tail.reshape(shape)

    def ended_by_failure(self, r: int, time: Any, theta: Array, short: bool, early: bool) -> Array:
        return self.count_tail(r, time, theta, short)

    def count_tail(self, n: Any, y: Any, theta: Any, short: bool) -> Array:
        """P(n failures by the deadline, and Y <= y), or Y >= y."""
        shape, (n, y, theta) = broadcast_flat(n, y, theta)
        rate, whole = self.duration / theta, self.units * self.duration
        tail = np.exp(-self.units * rate) * (whole <= y if short else whole >= y)
        if (some := n > 0).any():
            n, x, rate = n[some].astype(np.int64), y[some] / self.duration, rate[some]
            tail[some] = self._splines.tail(n, x, rate, self._log_scale(n, rate), short)
        return tail.reshape(shape)

    def log_density(self, n: Any, y: Any, theta: Any) -> Array:
        shape, (n, y, theta) = broadcast_flat(n, y, theta)
        counts = np.maximum(n, 1).astype(np.int64)
        height = self._splines.log_height(counts, y / self.duration) - np.log(self.duration)
        found = height + self._log_scale(counts, self.duration / theta) - y / theta
        return np.where(n > 0, found, -np.inf).reshape(shape)

    def log_density_at_failure(self, r: int, y: Any, theta: Any, early: bool) -> Array:
        return self.log_density(r, y, theta)

    fewer_and_at_least = split
    expected_failures = mean_failures
    line_tail_at_deadline = ended_by_clock
    tail_at_failure = ended_by_failure

    def _log_scale(self, n: Array, rate: Array) -> Array:
        log_product = np.cumsum(np.log(self._at_risk[:-1]))[n - 1]
        return log_product + n * np.log(rate) - special.gammaln(n)

    @cached_property
    def _at_risk(self) -> Array:
        return units_at_risk(self.removals)

    @property
    def _splines(self) -> Splines:
        return splines(tuple(self._at_risk.tolist()))
