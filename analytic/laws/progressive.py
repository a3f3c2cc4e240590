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

import numpy as np

from analytic.arrays import Array, Floats, Integers
from analytic.laws.deadline import DeadlineLaw
from analytic.laws.tabulated import TabulatedLaw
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
class ProgressiveLaw(TabulatedLaw, DeadlineLaw):
    """`removals[i]` survivors leave at failure i + 1, until none is left or the deadline comes."""

    removals: tuple[int, ...]

    def __post_init__(self) -> None:
        if len(self.removals) > MAX_PROGRESSIVE_FAILURES:
            raise ValueError(
                "the exact law of a progressive test with a deadline takes at most "
                f"{MAX_PROGRESSIVE_FAILURES} failures, got {len(self.removals):,}; "
                "it can still be simulated"
            )

    @property
    def counts(self) -> tuple[int, float]:
        return 0, len(self.removals)

    def expected_duration(self, theta: Floats) -> Floats:
        """The mean wait for failure k is P(N >= k) divided by its rate, g[k - 1] / theta."""
        k = np.arange(1, len(self.removals) + 1)
        chances = self.count_between(k, np.inf, np.asarray(theta)[..., None])
        return np.sum(chances / self._at_risk(k - 1), axis=-1) * theta

    def _at_risk(self, failures: Integers) -> Integers:
        return self._units_at_risk[np.asarray(failures).astype(np.int64)]

    @cached_property
    def _units_at_risk(self) -> Array:
        return units_at_risk(self.removals)

    @property
    def _density(self) -> TabulatedDensity:
        panels = spline_panels(tuple(self._units_at_risk.tolist()))
        return TabulatedDensity(panels, self.duration, atom_time=self.units * self.duration)

    @property
    def _density_is_slow(self) -> bool:
        return len(self.removals) > _MAX_QUICK_FAILURES
