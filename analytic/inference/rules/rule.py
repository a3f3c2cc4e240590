"""A decision rule on one sample: a statistic, and a critical region in one tail or both."""

from dataclasses import dataclass

import numpy as np

from analytic.arrays import Array, Values
from analytic.inference.rules.approximations import Approximation
from analytic.inference.rules.critical import critical_region
from analytic.inference.rules.pvalues import Tail
from analytic.inference.rules.regions import Count, Region, Statistic
from analytic.laws.base import Law

# For each alternative, its tails: True is the one that speaks for a short life.
TAILS = {"less": (True,), "greater": (False,), "two-sided": (True, False)}


@dataclass(frozen=True)
class DecisionRule:
    """`regions` pairs each tail with its region, which is None if that tail cannot reject."""

    law: Law
    statistic: Statistic
    regions: tuple[tuple[bool, Region | None], ...]
    conditional: bool = False
    approximation: Approximation | None = None

    @property
    def open_regions(self) -> list[Region]:
        return [region for _, region in self.regions if region is not None]

    @property
    def critical_value(self) -> Values:
        values = sorted(
            self._unreachable(short) if region is None else np.asarray(region.value).item()
            for short, region in self.regions
        )
        return values[0] if len(values) == 1 else tuple(values)

    def _unreachable(self, short: bool) -> float:
        if isinstance(self.statistic, Count):
            return self.law.counts[1] + 1 if short else self.law.counts[0] - 1
        return -np.inf if short else np.inf

    def power(self, theta: Values) -> Array:
        tails = (
            region.probability(self.law, theta, self.conditional) for region in self.open_regions
        )
        return np.minimum(sum(tails, np.zeros(np.shape(theta))), 1)

    def claimed_power(self, theta: Array) -> Array:
        if self.approximation is None:
            raise ValueError("method is 'exact', so there is no approximation: call power(theta)")
        claim = self.approximation.tail
        tails = (claim(region.value, theta, region.short) for region in self.open_regions)
        return _claimed(sum(tails, np.zeros(theta.shape)))

    def rejects(self, n: Values, y: Values) -> Array:
        return self.within(True, n, y) | self.within(False, n, y)

    def within(self, short: bool, n: Values, y: Values) -> Array:
        region = dict(self.regions).get(short)
        if region is None:
            return np.zeros(np.broadcast(n, y).shape, bool)
        inside = region.contains(n, y)
        return inside & (n > 0) if self.conditional else inside

    def pvalue(self, n: Array, y: Array, theta0: float) -> Array:
        def tail(short: bool) -> Array:
            if self.approximation is None:
                return Tail(self.law, self.statistic, theta0, short, self.conditional).through(n, y)
            return _claimed(self.approximation.tail(self.statistic.of(n, y), theta0, short))

        tails = [tail(short) for short, _ in self.regions]
        found = tails[0] if len(tails) == 1 else np.minimum(2 * np.minimum(*tails), 1)
        return np.where(n == 0, 1, found) if self.conditional else found


def rule_at_level(
    law: Law,
    statistic: Statistic,
    theta0: float,
    alpha: float,
    alternative: str,
    conditional: bool = False,
    approximation: Approximation | None = None,
) -> DecisionRule:
    tails = TAILS[alternative]
    level = alpha / len(tails)

    def region(short: bool) -> Region | None:
        if approximation is not None:
            return approximation.region(theta0, level, short)
        return critical_region(law, statistic, theta0, level, short, conditional)

    regions = tuple((short, region(short)) for short in tails)
    return DecisionRule(law, statistic, regions, conditional, approximation)


def _claimed(probability: Array) -> Array:
    if np.isnan(probability).any():
        raise ValueError("the approximation breaks down with so few failures; use method='exact'")
    return np.minimum(probability, 1)
