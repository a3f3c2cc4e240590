"""Confidence intervals for a mean life, and for what follows from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analytic import validate
from analytic.arrays import Array, Values, unwrap_scalar
from analytic.designs import Design, Sequential
from analytic.formatting import Printable, format_number, format_percent
from analytic.inference.confidence.choice import chosen_method, sides
from analytic.inference.confidence.method import Method
from analytic.outcome import Outcome, as_outcome


@dataclass(frozen=True)
class Bounds:
    """Confidence limits and the estimate. Unpacks as `low, high`."""

    low: Values
    high: Values
    estimate: Values

    def __iter__(self) -> Iterator[Values]:
        return iter((self.low, self.high))

    def __str__(self) -> str:
        return f"{format_number(self.estimate)} ({format_number(self.low)} to {format_number(self.high)})"


@dataclass(frozen=True, repr=False)
class Interval(Printable):
    """Limits for the mean life, found when first asked for. `side` speaks of the mean life."""

    outcome: Outcome
    design: Design | None
    confidence: float
    side: str
    method: str
    _method: Method

    @property
    def exact(self) -> bool:
        """Whether the coverage is guaranteed. If not, the interval is an approximation."""
        return self._method.exact

    @property
    def conditional(self) -> bool:
        return self._method.conditional

    @cached_property
    def mean(self) -> Bounds:
        n, y = self._observed
        limits = {True: np.zeros(n.shape), False: np.full(n.shape, np.inf)}
        for side in sides(self.confidence, self.side):
            limits[side.lower] = self._method.limit(n, y, side)
        return Bounds(
            unwrap_scalar(limits[True]),
            unwrap_scalar(limits[False]),
            unwrap_scalar(self._method.estimate(n, y)),
        )

    @property
    def rate(self) -> Bounds:
        """Failures per unit of time: 1 / theta."""
        mean = self.mean
        with np.errstate(divide="ignore"):
            return Bounds(
                *(unwrap_scalar(np.divide(1, x)) for x in (mean.high, mean.low, mean.estimate))
            )

    def reliability(self, time: Values) -> Bounds:
        """The chance of surviving a mission of length `time`: exp(-time / theta)."""
        time, rate = validate.times("time", time), self.rate
        rates = (rate.high, rate.low, rate.estimate)
        return Bounds(*(unwrap_scalar(np.exp(-time * np.where(time > 0, x, 0))) for x in rates))

    def percentile(self, fraction: Values) -> Bounds:
        """The time by which `fraction` of units fail: -theta * ln(1 - fraction)."""
        scale, mean = -np.log1p(-validate.fractions("fraction", fraction)), self.mean
        return Bounds(*(unwrap_scalar(scale * x) for x in (mean.low, mean.high, mean.estimate)))

    def covers(self, theta: Values) -> Values:
        """Whether the interval holds `theta`. Quick for any number of simulated outcomes."""
        theta = validate.positives("theta", theta)
        if theta.ndim:
            return unwrap_scalar((self.mean.low <= theta) & (theta <= self.mean.high))
        missed = [
            self._method.misses(*self._observed, float(theta), side)
            for side in sides(self.confidence, self.side)
        ]
        return unwrap_scalar(~np.any(missed, axis=0))

    @cached_property
    def _observed(self) -> tuple[Array, Array]:
        return self._method.observed(self.outcome)

    def _summary(self) -> tuple[str, dict[str, Any]]:
        kind = "Exact" if self.exact else "Bayes" if self.method == "bayes" else "Approximate"
        shape = "interval" if self.side == "two-sided" else f"{self.side} bound"
        given = ", given at least one failure" if self.conditional else ""
        design = "a sequential test" if isinstance(self.design, Sequential) else self.design
        return f"{kind} {format_percent(self.confidence, 6)} {shape}{given}", {
            "design": design or "none given, so no method is exact",
            "method": self.method,
            "mean life": self.mean,
            "failure rate": self.rate,
        }


def interval(
    outcome: Outcome,
    design: Design | None = None,
    *,
    confidence: float = 0.95,
    side: str = "two-sided",
    method: str = "exact",
    conditional: bool = False,
    prior: tuple[float, float] | None = None,
) -> Interval:
    """Confidence limits for the mean life, failure rate, reliability and percentiles.

    "exact" inverts the law of Y/N under `design`, or that of a sequential test's ends. With no
    design there is no law: the result is the chi-square interval with 2N+2 and 2N degrees of
    freedom, and says that it is approximate. "chi-square", "rac-start", "likelihood-ratio", "wald",
    "log-wald" and "bootstrap" are for comparison. "bayes" takes an inverse-gamma `prior`, as
    (shape, scale), and its estimate is the posterior mean.

    `conditional` inverts the law given at least one failure. A limit with no root is then
    infinite, and a test with no failure gets the limits 0 and infinity.

    >>> print(interval(Outcome(3, 200), TypeI(10, 20, replace=True)).mean)
    66.6667 (22.8121 to 323.273)
    """
    sides(confidence, side)
    if design is None and isinstance(method, str) and method == "exact":
        method = "chi-square"
    outcome = as_outcome("outcome", outcome)
    validate.positives("total_time", outcome.total_time)
    # A user's own law is tried near the estimate.
    n, y = (np.ravel(part)[:1] for part in (outcome.failures, outcome.total_time))
    chosen = chosen_method(design, method, conditional, prior, y / np.maximum(n, 1))
    result = Interval(outcome, design, float(confidence), str(side), str(method), chosen)
    _ = result._observed  # an impossible outcome is refused now, though the limits wait
    return result
