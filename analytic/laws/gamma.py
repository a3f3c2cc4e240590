"""Tests that end at a fixed failure."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import special

from analytic import validate
from analytic.arrays import Array
from analytic.laws.base import Law, Line
from analytic.numerics.special import gamma_tail, poisson_log_pmf
from analytic.outcome import Outcome


@dataclass(frozen=True)
class GammaLaw(Law):
    """The law of any test that ends at failure number `failures`: Y / theta is gamma.

    `duration` is the expected clock time for a mean life of 1, if it is known.
    """

    failures: int
    _: KW_ONLY
    duration: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "failures", validate.count("failures", self.failures))
        if self.duration is not None:
            validate.positive("duration", self.duration)

    @property
    def counts(self) -> tuple[int, float]:
        return self.failures, self.failures

    @property
    def gamma_shape(self) -> int:
        return self.failures

    def time_range(self, failures: Any) -> tuple[Any, Any]:
        return 0.0, np.inf

    def count_between(self, least: Any, most: Any, theta: Array) -> Array:
        return ((least <= self.failures) & (self.failures <= most)) * np.ones_like(theta)

    def line_tail(self, line: Line, theta: Array, short: bool) -> Array:
        return gamma_tail(self.failures, line.at(self.failures) / theta, short)

    def count_tail(self, failures: Any, total_time: Any, theta: Any, short: bool) -> Array:
        return (failures == self.failures) * gamma_tail(self.failures, total_time / theta, short)

    def log_density(self, failures: Any, total_time: Any, theta: Any) -> Array:
        density = gamma_log_density(self.failures, total_time, theta)
        return np.where(failures == self.failures, density, -np.inf)

    def expected_failures(self, theta: Array) -> Array:
        return self.failures * np.ones_like(theta)

    def expected_duration(self, theta: Array) -> Array:
        return super().expected_duration(theta) if self.duration is None else self.duration * theta

    def cumulants(self, slope: Any, theta: Any) -> tuple[Any, Any, Any, Any]:
        r = self.failures
        return r * (1 - slope / theta), r, 2 * r, 6 * r

    def extremes(self, so_far: Outcome) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
        r, y = self.failures, so_far.total_time
        n = validate.counts("failures", so_far.failures, most=r)
        return (r, y), (r, np.where(n < r, np.inf, y))


def gamma_log_density(shape: int, time: Any, theta: Any) -> Array:
    """That of the total time at failure number `shape`."""
    inside = (np.asarray(time) >= 0) & (np.asarray(time) < np.inf)
    x = np.maximum(np.where(inside, time, 1) / theta, 1e-290)
    return np.where(inside, poisson_log_pmf(shape - 1, x) - np.log(theta), -np.inf)


def wait_for_failure(units: int, failures: int, replace: bool) -> float:
    """The mean clock time of that failure, for a mean life of 1: the sum of 1 / units at risk."""
    if replace:
        return failures / units
    if failures > 100_000:
        return float(special.digamma(units + 1) - special.digamma(units - failures + 1))
    # The digammas would cancel when few of many units fail.
    return float(np.sum(1 / (units - np.arange(failures))))
