"""A decision rule for one mean life: a statistic, with a critical region in one tail or in both.

A two-sided rule puts alpha / 2 in each tail, and its p-value is twice the smaller tail. The regions
come from the exact law or from a named approximation. The power is exact in either case.
"""

from dataclasses import dataclass

import numpy as np

from analytic.arrays import Array, Floats
from analytic.inference.rules.approximations import Approximation
from analytic.inference.rules.exact import Tail, critical_region
from analytic.inference.rules.regions import Count, Region, Statistic, observed
from analytic.laws.base import Law
from analytic.outcome import Outcome

# For each alternative, the tails in which it rejects. True is the lower tail.
TAILS = {"less": (True,), "greater": (False,), "two-sided": (True, False)}


@dataclass(frozen=True)
class DecisionRule:
    """`regions` pairs each tail with its critical region, which is None if it cannot reject.

    If `conditional`, probabilities are given at least one failure, and N = 0 never rejects.
    """

    law: Law
    statistic: Statistic
    regions: tuple[tuple[bool, Region | None], ...]
    conditional: bool = False
    approximation: Approximation | None = None

    @property
    def critical_regions(self) -> list[Region]:
        return [region for _, region in self.regions if region is not None]

    @property
    def critical_value(self) -> Floats:
        """For a tail that cannot reject, it is a value that the statistic never reaches."""
        unreachable: dict[bool, float] = {True: -np.inf, False: np.inf}
        if isinstance(self.statistic, Count):
            unreachable = {True: self.law.counts[1] + 1, False: self.law.counts[0] - 1}
        values = sorted(
            unreachable[lower_tail] if region is None else np.asarray(region.value).item()
            for lower_tail, region in self.regions
        )
        return values[0] if len(values) == 1 else tuple(values)

    def power(self, theta: Floats) -> Array:
        tails = (
            region.probability(self.law, theta, self.conditional)
            for region in self.critical_regions
        )
        return np.minimum(sum(tails, np.zeros(np.shape(theta))), 1)

    def claimed_power(self, theta: Array) -> Array:
        if self.approximation is None:
            raise ValueError("method is 'exact', so there is no approximation: call power(theta)")
        claim = self.approximation.tail
        tails = (claim(region.value, theta, region.lower_tail) for region in self.critical_regions)
        return np.minimum(sum(tails, np.zeros(theta.shape)), 1)

    def rejects(self, outcome: Outcome) -> Array:
        n, y = observed(self.law, self.statistic, outcome, self.conditional)
        return self.rejects_in_tail(True, n, y) | self.rejects_in_tail(False, n, y)

    def rejects_in_tail(self, lower_tail: bool, n: Floats, y: Floats) -> Array:
        region = dict(self.regions).get(lower_tail)
        if region is None:
            return np.zeros(np.broadcast(n, y).shape, bool)
        inside = region.contains(n, y)
        return inside & (n > 0) if self.conditional else inside

    def pvalue(self, outcome: Outcome, theta0: float) -> Array:
        law, statistic, conditional = self.law, self.statistic, self.conditional
        n, y = observed(law, statistic, outcome, conditional)

        def tail(lower_tail: bool) -> Array:
            if self.approximation is None:
                return Tail(law, statistic, theta0, lower_tail, conditional).pvalues(n, y)
            return self.approximation.tail(statistic.of(n, y), theta0, lower_tail)

        tails = [tail(lower_tail) for lower_tail, _ in self.regions]
        pvalue = tails[0] if len(tails) == 1 else np.minimum(2 * np.minimum(*tails), 1)
        return np.where(n == 0, 1, pvalue) if conditional else pvalue


def rule_at_level(
    law: Law,
    statistic: Statistic,
    theta0: float,
    alpha: float,
    alternative: str,
    conditional: bool = False,
    approximation: Approximation | None = None,
) -> DecisionRule:
    """The rule whose size at `theta0` is at most `alpha`, exactly or as `approximation` claims."""
    tails = TAILS[alternative]
    level = alpha / len(tails)

    def region(lower_tail: bool) -> Region | None:
        if approximation is not None:
            return approximation.region(theta0, level, lower_tail)
        return critical_region(law, statistic, theta0, level, lower_tail, conditional)

    regions = tuple((lower_tail, region(lower_tail)) for lower_tail in tails)
    return DecisionRule(law, statistic, regions, conditional, approximation)
