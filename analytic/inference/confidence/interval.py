"""Confidence intervals for a mean life, and for what follows from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analytic import validate
from analytic.arrays import Array, Values, percent, plain, show
from analytic.designs import Design
from analytic.display import Printable
from analytic.inference.confidence import closed_form
from analytic.inference.rules.regions import Estimate
from analytic.inference.rules.rule import rule_at_level
from analytic.laws import law_of
from analytic.laws.base import Law
from analytic.naming import public
from analytic.outcome import Outcome, as_outcome, estimate

# A lower limit excludes the means that the test against "greater" rejects.
DUAL = {"two-sided": "two-sided", "lower": "greater", "upper": "less"}


@public
@dataclass(frozen=True)
class Bounds:
    """Confidence limits and the estimate. Unpacks as `low, high`."""

    low: Values
    high: Values
    estimate: Values

    def __iter__(self) -> Iterator[Values]:
        return iter((self.low, self.high))

    def __str__(self) -> str:
        return f"{show(self.estimate)} ({show(self.low)} to {show(self.high)})"


@public
@dataclass(frozen=True, repr=False)
class Interval(Printable):
    """Limits for the mean life, found when first asked for. `side` speaks of the mean life."""

    outcome: Outcome
    design: Design | None
    confidence: float
    side: str
    method: str
    _law: Law | None

    @property
    def exact(self) -> bool:
        """Whether the coverage is guaranteed. If not, the interval is an approximation."""
        return self._law is not None and is_exact(self._law, self.method)

    @cached_property
    def mean(self) -> Bounds:
        n, y = self._observed
        low = np.zeros(n.shape) if self.side == "upper" else self._limit(lower=True)
        high = np.full(n.shape, np.inf) if self.side == "lower" else self._limit(lower=False)
        return Bounds(plain(low), plain(high), plain(estimate(n, y)))

    @property
    def rate(self) -> Bounds:
        """Failures per unit of time: 1 / theta."""
        mean = self.mean
        with np.errstate(divide="ignore"):
            return Bounds(*(plain(np.divide(1, x)) for x in (mean.high, mean.low, mean.estimate)))

    def reliability(self, time: Values) -> Bounds:
        """The chance of surviving a mission of length `time`: exp(-time / theta)."""
        time, rate = validate.times("time", time), self.rate
        rates = (rate.high, rate.low, rate.estimate)
        return Bounds(*(plain(np.exp(-time * np.where(time > 0, x, 0))) for x in rates))

    def percentile(self, fraction: Values) -> Bounds:
        """The time by which `fraction` of units fail: -theta * ln(1 - fraction)."""
        scale, mean = -np.log1p(-validate.fractions("fraction", fraction)), self.mean
        return Bounds(*(plain(scale * x) for x in (mean.low, mean.high, mean.estimate)))

    def covers(self, theta: Values) -> Values:
        """Whether the interval holds `theta`. Quick for any number of simulated outcomes."""
        theta = validate.positives("theta", theta)
        if self._inverts is None or theta.ndim:
            return plain((self.mean.low <= theta) & (theta <= self.mean.high))
        # The dual test needs one critical value, where the limits need a root for every run.
        hypothesis = (float(theta), 1 - self.confidence, DUAL[self.side])
        return plain(
            ~rule_at_level(self._inverts, Estimate(), *hypothesis).rejects(*self._observed)
        )

    @cached_property
    def _observed(self) -> tuple[Array, Array]:
        if self._law is not None:
            return self._law.observed(self.outcome)
        return np.asarray(self.outcome.failures), np.asarray(self.outcome.total_time)

    @property
    def _inverts(self) -> Law | None:
        """The law, if the limits come from inverting it numerically."""
        law = self._law
        return law if law and self.method == "exact" and not law.chi_square_is_exact else None

    def _limit(self, lower: bool) -> Array:
        miss = miss_chance(self.confidence, self.side)
        if self._inverts is not None:
            return closed_form.inverted(self._inverts, *self._observed, miss, lower)
        by_failure = self._law is not None and self._law.gamma_shape is not None
        return closed_form.closed_form(self.method, *self._observed, miss, lower, by_failure)

    def _summary(self) -> tuple[str, dict[str, Any]]:
        kind = "Exact" if self.exact else "Approximate"
        shape = "interval" if self.side == "two-sided" else f"{self.side} bound"
        return f"{kind} {percent(self.confidence, 6)} {shape}", {
            "design": self.design or "none given, so no method is exact",
            "method": self.method,
            "mean life": self.mean,
            "failure rate": self.rate,
        }


@public
def interval(
    outcome: Outcome,
    design: Design | None = None,
    *,
    confidence: float = 0.95,
    side: str = "two-sided",
    method: str = "exact",
) -> Interval:
    """Confidence limits for the mean life, failure rate, reliability and percentiles.

    "exact" inverts the law of Y/N under `design`. With no design there is no law: the result is
    the chi-square interval with 2N+2 and 2N degrees of freedom, and says that it is approximate.
    "chi-square", "rac-start", "likelihood-ratio", "wald" and "log-wald" are for comparison.

    >>> print(interval(Outcome(3, 200), TypeI(10, 20, replace=True)).mean)
    66.6667 (22.8121 to 323.273)
    """
    confidence, side, method = interval_options(confidence, side, method)
    law = None if design is None else law_of(design)
    if law is None and method == "exact":
        method = "chi-square"
    result = Interval(as_outcome("outcome", outcome), design, confidence, side, method, law)
    validate.positives("total_time", result._observed[1])
    return result


def interval_options(confidence: float, side: str, method: str) -> tuple[float, str, str]:
    return (
        validate.fraction("confidence", confidence),
        validate.choice("side", side, validate.SIDES),
        validate.choice("method", method, closed_form.METHODS),
    )


def is_exact(law: Law, method: str) -> bool:
    return method == "exact" or (method == "chi-square" and law.chi_square_is_exact)


def miss_chance(confidence: float, side: str) -> float:
    return (1 - confidence) / (2 if side == "two-sided" else 1)
