"""The smallest F test of two mean lives that keeps both risks."""

import math
from dataclasses import dataclass

from analytic import validate
from analytic.arrays import counted, percent, show
from analytic.designs import TypeII
from analytic.inference.comparison.ratio import RatioTest
from analytic.naming import public
from analytic.numerics.search import first_true


@public
@dataclass(frozen=True, repr=False)
class RatioPlan(RatioTest):
    """A `RatioTest` sized to keep the risk `beta` at `ratio`. Prints as its `summary`."""

    design1: TypeII
    design2: TypeII
    ratio: float
    beta: float

    @property
    def summary(self) -> str:
        """One sentence for a test procedure, with the true risks."""
        edge, missed = self.critical_value, 1 - self.power(self.ratio, 1)
        if self.alternative == "two-sided":
            claim, edge = "not", f"at most {show(edge[0])} or at least {show(edge[1])}"
        elif self.alternative == "less":
            claim, edge = "below", f"at most {show(edge)}"
        else:
            claim, edge = "above", f"at least {show(edge)}"
        return (
            f"Test product 1 until {counted(self.design1.failures, 'failure')} and product 2 until "
            f"{self.design2.failures:,}, and conclude that the ratio of their mean lives is "
            f"{claim} {show(self.ratio0)} if its estimate is {edge}; the true risks are "
            f"{percent(self.size)} of concluding so when the ratio is {show(self.ratio0)}, and "
            f"{percent(missed)} of not doing so when it is {show(self.ratio)}."
        )

    def __repr__(self) -> str:
        return self.summary


@public
def ratio_plan(
    ratio: float,
    *,
    alpha: float = 0.05,
    beta: float = 0.05,
    alternative: str = "two-sided",
    allocation: float = 1,
    ratio0: float = 1,
) -> RatioPlan:
    """The fewest failures with which the F test detects theta1 / theta2 = `ratio`.

    The second sample has `allocation` times the failures of the first, rounded up. Only the
    failures matter, so more units than that shorten the test and leave the risks as they are.

    >>> ratio_plan(1.46, beta=0.1, alternative="greater").design1.failures
    121
    """
    ratio, ratio0 = validate.positive("ratio", ratio), validate.positive("ratio0", ratio0)
    alpha, beta = validate.risks(alpha, beta)
    alternative = validate.choice("alternative", alternative, validate.ALTERNATIVES)
    allocation = validate.positive("allocation", allocation)
    if ratio == ratio0 or alternative == ("less" if ratio > ratio0 else "greater"):
        side = {"less": "below", "greater": "above", "two-sided": "different from"}[alternative]
        raise validate.refusal("ratio", ratio, f"{side} {show(ratio0)} for {alternative=}")

    def sized(first: int) -> RatioPlan:
        second = max(math.ceil(round(allocation * first, 7)), 1)
        designs = TypeII(first, first), TypeII(second, second)
        return RatioPlan(*designs, alpha, alternative, ratio0, ratio, beta)

    most = validate.MAX_UNITS / max(allocation, 1)
    failures = first_true(lambda r: sized(r).power(ratio, 1) >= 1 - beta, 1, most)
    if failures is None:
        raise ValueError(
            f"no plan has at most {validate.MAX_UNITS:,} failures in each sample: raise alpha or "
            f"beta, move ratio further from {show(ratio0)}, or allocation nearer to 1"
        )
    return sized(failures)
