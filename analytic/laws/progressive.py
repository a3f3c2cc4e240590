"""The law of progressive censoring with a deadline, where survivors are withdrawn at each failure.

Let g[j] units be at risk after j failures, and none after the last. With a deadline T, the total
time on test of a run with n failures is T times an average of g[0], ..., g[n], weighted by the
shares of the time to T that are spent at each. Uniform weights give a B-spline. So x = Y / T has,
jointly with N = n, the density

    g[0] * ... * g[n - 1] * (T / theta)**n * exp(-x * T / theta) * B(x) / n!,

where B is the B-spline density with the knots g[n], ..., g[0]. The splines are tabulated once for
all mean lives theta.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analytic.arrays import Array, broadcast_flat, ragged_batches
from analytic.laws.base import Line
from analytic.numerics.nonuniform_splines import spline_panels
from analytic.numerics.tabulated_density import TabulatedDensity

# The cost of the table grows as the cube of the failures, and is about a second at 200.
MAX_PROGRESSIVE_FAILURES = 400
# With more failures than this, the exact two-sample test takes over ten seconds.
_MAX_QUICK_FAILURES = 100


def units_at_risk(removals: tuple[int, ...]) -> Array:
    """The units at risk after 0, 1, ... failures."""
    return np.append(np.cumsum(np.array(removals)[::-1] + 1)[::-1], 0)


@dataclass(frozen=True)
class ProgressiveCensoring:
    """A `TimeCensoring` in which `removals[i]` survivors leave at failure i + 1.

    It serves the type-I hybrid law, so the last failure ends a test only before the deadline.
    """

    removals: tuple[int, ...]
    duration: float

    def __post_init__(self) -> None:
        if self.most_failures > MAX_PROGRESSIVE_FAILURES:
            raise ValueError(
                "the exact law of a progressive test with a deadline takes at most "
                f"{MAX_PROGRESSIVE_FAILURES} failures, got {self.most_failures:,}; "
                "it can still be simulated"
            )

    @property
    def units(self) -> int:
        return int(self._at_risk[0])

    @property
    def most_failures(self) -> int:
        return len(self.removals)

    def at_risk(self, failures: Any) -> Any:
        return self._at_risk[np.asarray(failures).astype(np.int64)]

    def fewer_and_at_least(self, failures: Any, theta: Any) -> tuple[Array, Array]:
        """P(fewer than `failures` by the deadline), and its complement, each summed on its own."""
        shape, (n, theta) = broadcast_flat(failures, theta)
        if np.all((n <= 1) | (n > self.most_failures)):
            # The first failure is exponential, and needs no table.
            hazard = np.select([n <= 0, n == 1], [np.inf, self.units * self.duration / theta])
            return np.exp(-hazard).reshape(shape), -np.expm1(-hazard).reshape(shape)
        thetas, row = np.unique(theta, return_inverse=True)
        pmf = self.count_tail(np.arange(-1, self.most_failures + 2), 0.0, thetas[:, None], False)
        n = np.clip(n, 0, self.most_failures + 1).astype(np.int64)
        fewer, at_least = pmf.cumsum(axis=1), pmf[:, ::-1].cumsum(axis=1)[:, ::-1]
        fewer, at_least = fewer[row, n], at_least[row, n + 1]
        total = fewer + at_least
        return (fewer / total).reshape(shape), (at_least / total).reshape(shape)

    def expected_failures(self, theta: Any) -> Array:
        """E N, which is the sum of P(N >= n) over n >= 1."""
        n = np.arange(1, self.most_failures + 1)
        return self.fewer_and_at_least(n, np.asarray(theta)[..., None])[1].sum(axis=-1)

    def line_tail_at_deadline(
        self, line: Line, theta: Array, lower_tail: bool, least: int, most: float
    ) -> Array:
        """P(least <= N <= most and Y <= line.at(N)) if `lower_tail`, or else the same with >=."""
        shape, (*parts, theta) = broadcast_flat(*line, theta)
        tail = np.zeros(len(theta))
        for rows, position in ragged_batches(np.full(len(theta), most - least + 1), 1 << 18):
            n = least + position
            y = Line(*(part[rows] for part in parts)).at(n)
            tail += np.bincount(rows, self.count_tail(n, y, theta[rows], lower_tail), len(tail))
        return tail.reshape(shape)

    def count_tail(self, n: Any, y: Any, theta: Any, lower_tail: bool) -> Array:
        return self._density.count_tail(n, y, theta, lower_tail)

    def log_density(self, n: Any, y: Any, theta: Any) -> Array:
        return self._density.log_density(n, y, theta)

    def tail_at_failure(
        self, r: int, y: Any, theta: Array, lower_tail: bool, before_deadline: bool
    ) -> Array:
        return self.count_tail(r, y, theta, lower_tail)

    def log_density_at_failure(self, r: int, y: Any, theta: Any, before_deadline: bool) -> Array:
        return self.log_density(r, y, theta)

    @property
    def _density_is_slow(self) -> bool:
        return self.most_failures > _MAX_QUICK_FAILURES

    @cached_property
    def _at_risk(self) -> Array:
        return units_at_risk(self.removals)

    @property
    def _density(self) -> TabulatedDensity:
        panels = spline_panels(tuple(self._at_risk.tolist()))
        return TabulatedDensity(panels, self.duration, atom_time=self.units * self.duration)
