"""Confidence limits with a formula. `miss` is the chance of falling on the wrong side."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytic.arrays import Array
from analytic.inference.confidence.method import Method, Side
from analytic.laws.base import Law
from analytic.numerics.quantiles import gamma_quantile
from analytic.numerics.roots import first_true
from analytic.outcome import estimate

NAMES = ("chi-square", "rac-start", "likelihood-ratio", "wald", "log-wald", "bayes")
_MANY_COUNTS = 100_000


def factor(method: str, n: Array, miss: float, lower: bool, by_failure: bool) -> Array:
    """A limit divided by the total time.

    `by_failure` says that the test ended at a failure, so that 2N degrees of freedom suffice.
    """
    z = special.ndtri(miss) * (1 if lower else -1)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if method == "wald":
            value = np.maximum(1 + z / np.sqrt(n), 0) / n
        elif method == "log-wald":
            value = np.exp(z / np.sqrt(n)) / n
        elif method == "likelihood-ratio":
            value = np.exp(-_likelihood_root(z, np.maximum(n, 1))) / n
            return np.where(n > 0, value, 2 / z**2 if z < 0 else np.inf)
        else:
            shape = n + (method == "rac-start" or (lower and not by_failure))
            quantile = gamma_quantile(np.maximum(shape, 1), miss, lower_tail=not lower)
            return np.where(shape > 0, 1 / quantile, np.inf)
    # With no failures a Wald interval says nothing.
    return np.where(n > 0, value, 0.0 if lower else np.inf)


def _likelihood_root(z: float, n: Array) -> Array:
    """u = log(estimate / limit), from 2n (exp(u) - 1 - u) = z**2, by Newton's method."""
    drop = z * z / (2 * n)
    if z == 0:
        return drop
    u = np.log1p(np.sqrt(2 * drop) + drop) if z < 0 else -np.sqrt(2 * drop) - drop
    for _ in range(12):
        u = u - (np.expm1(u) - u - drop) / np.expm1(u)
    return u


@dataclass(frozen=True)
class ClosedForm(Method):
    """Limits that are (Y + a constant) times a function of N."""

    law: Law | None
    name: str
    conditional: bool = False
    prior: tuple[float, float] = (0.0, 0.0)

    @property
    def exact(self) -> bool:
        law = self.law
        is_exact = law is not None and self.name == "chi-square" and law.chi_square_is_exact
        return is_exact and not self.conditional

    def estimate(self, n: Array, y: Array) -> Array:
        if self.name != "bayes":
            return super().estimate(n, y)
        return estimate(n + self.prior[0] - 1, y + self.prior[1])

    def limit(self, n: Array, y: Array, side: Side) -> Array:
        if n.size > 1 and np.ptp(n) < n.size:
            # Simulated outcomes repeat a few counts, and quantiles are slow.
            factors = self._factor(np.arange(n.min(), n.max() + 1), side)[n - n.min()]
        else:
            factors = self._factor(n, side)
        return (y + self.prior[1]) * factors

    def miss_chance(self, theta: float, side: Side) -> float:
        """For each count, the limit is on the wrong side when Y is beyond one time."""
        law, at = self.law, np.asarray(theta)
        assert law is not None

        def edge(n: Any) -> Array:
            with np.errstate(divide="ignore"):
                time = theta / self._factor(np.asarray(n), side) - self.prior[1]
            # A limit equal to theta still covers it.
            time = np.nextafter(time, np.inf if side.lower else -np.inf)
            return np.clip(time, -1, 1e200)

        if (failures := float(law.expected_failures(at))) > 1e15:
            raise ValueError(f"the design expects {failures:.3g} failures, and the limit is 1e15")
        first, last = law.likely_counts(theta, 60)
        first, last = max(first, int(self.conditional)), max(last, int(self.conditional))
        whole = 0.0
        if last - first > _MANY_COUNTS:
            # The edge now rises with n, and the count alone decides unless it is within Y's range.
            start = first_true(lambda n: edge(n) >= law.time_range(n)[0], first, last) or last + 1
            stop = first_true(lambda n: edge(n) > law.time_range(n)[1], start, last) or last + 1
            least, most = (0, start - 1) if side.lower else (stop, np.inf)
            first, last, whole = start, stop - 1, float(law.count_between(least, most, at))
        n = np.arange(first, last + 1)
        chance = whole + float(np.sum(law.count_tail(n, edge(n), at, not side.lower)))
        return chance / float(law.count_between(1, np.inf, at)) if self.conditional else chance

    def _factor(self, n: Array, side: Side) -> Array:
        if self.name == "bayes":
            with np.errstate(divide="ignore", over="ignore"):
                found = 1 / gamma_quantile(n + self.prior[0], side.miss, lower_tail=not side.lower)
        else:
            by_failure = self.law is not None and self.law.gamma_shape is not None
            found = factor(self.name, n, side.miss, side.lower, by_failure)
        return np.where(n > 0, found, side.vacuous) if self.conditional else found
