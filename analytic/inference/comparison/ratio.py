"""The F test of the ratio of two mean lives."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from analytic import validate
from analytic.arrays import Array, Values, plain, show
from analytic.designs import Design
from analytic.display import Printable, warn_caller
from analytic.inference.confidence.interval import Bounds
from analytic.inference.rules import sensitivity
from analytic.inference.rules.rule import TAILS
from analytic.laws import law_of
from analytic.laws.base import Law
from analytic.naming import public
from analytic.outcome import Outcome, as_outcome, estimate

_APPROXIMATE = "the F law is only approximate unless both tests end at a fixed failure"


@public
@dataclass(frozen=True, repr=False)
class RatioTest(Printable):
    """A test of theta1 / theta2 = `ratio0`, on the ratio of the two estimates.

    Unless `exact`, p-values and intervals are approximations on the observed failures, and there
    is no formula for the size or the power.
    """

    design1: Design | None
    design2: Design | None
    alpha: float
    alternative: str
    ratio0: float

    @property
    def exact(self) -> bool:
        return all(law is not None and law.gamma_shape is not None for law in self._laws)

    @property
    def critical_value(self) -> Values:
        """The estimated ratio at which the test rejects; a pair (low, high) if two-sided."""
        r1, r2 = self._fixed_failures("critical_value")
        edges = tuple(float(self._edge(low) * r2 / r1) for low in self._tails)
        return edges[0] if len(edges) == 1 else edges

    @property
    def size(self) -> float:
        self._fixed_failures("size")
        return float(self.power(self.ratio0, 1.0))

    def power(self, theta1: Values, theta2: Values) -> Values:
        """The exact probability of rejecting when the mean lives are `theta1` and `theta2`."""
        r1, r2 = self._fixed_failures("power")
        ratio = validate.positives("theta1", theta1) / validate.positives("theta2", theta2)
        return plain(sum(_tail(r1, r2, self._edge(low), ratio, low) for low in self._tails))

    def rejects(self, a: Outcome, b: Outcome) -> Values:
        if not self.exact:
            return self.pvalue(a, b) <= self.alpha
        _, y1, _, y2 = self._observed(a, b)
        beyond = [
            y1 <= self._edge(low) * y2 if low else y1 >= self._edge(low) * y2 for low in self._tails
        ]
        return plain(np.any(beyond, axis=0))

    def pvalue(self, a: Outcome, b: Outcome) -> Values:
        n1, y1, n2, y2 = self._observed(a, b)
        tails = [
            np.where(
                (n1 if low else n2) > 0,
                _tail(np.maximum(n1, 1), np.maximum(n2, 1), y1, self.ratio0 * y2, low),
                1.0,
            )
            for low in self._tails
        ]
        return plain(np.minimum(len(tails) * np.min(tails, axis=0), 1))

    def interval(self, a: Outcome, b: Outcome) -> Bounds:
        """The ratios that this test would not reject: confidence 1 - alpha, on the same sides."""
        n1, y1, n2, y2 = self._observed(a, b)
        if np.any((n1 == 0) & (n2 == 0)):
            raise ValueError("a and b both have no failures, so the ratio has no estimate")
        shapes = np.maximum(n1, 1), np.maximum(n2, 1)
        if self.exact:
            shapes = self._fixed_failures("interval")

        def limit(low: bool, bounded: Array, otherwise: float) -> Values:
            value = y1 / y2 / _quantile(*shapes, self._level, low)
            return plain(np.where(bounded & (low in self._tails), value, otherwise))

        ratio = plain(estimate(n1, y1) / estimate(n2, y2))
        return Bounds(limit(False, n2 > 0, 0.0), limit(True, n1 > 0, np.inf), ratio)

    def detectable_ratio(self, *, beta: float = 0.05) -> Values:
        """The ratio nearest `ratio0` with a power of 1 - beta; a pair if two-sided."""
        return sensitivity.detectable(
            lambda x: self.power(x, 1), self.ratio0, self.alternative, beta
        )

    def required_alpha(self, ratio: float, *, beta: float = 0.05) -> float:
        """The smallest alpha at which the test has a power of 1 - beta at `ratio`."""
        ratio = validate.positive("ratio", ratio)
        return sensitivity.least_alpha(
            lambda alpha: replace(self, alpha=alpha).power(ratio, 1), beta
        )

    @cached_property
    def _laws(self) -> list[Law | None]:
        return [None if one is None else law_of(one) for one in (self.design1, self.design2)]

    @property
    def _tails(self) -> tuple[bool, ...]:
        return TAILS[self.alternative]

    @property
    def _level(self) -> float:
        return self.alpha / len(self._tails)

    def _edge(self, low: bool) -> Array:
        """The critical value of Y1 / Y2, a hair inside so that rounding keeps the size in alpha."""
        level = self._level * (1 - 1e-11)
        return self.ratio0 * _quantile(*self._fixed_failures("critical_value"), level, low)

    def _fixed_failures(self, wanted: str) -> tuple[Any, Any]:
        if not self.exact:
            raise ValueError(f"{wanted} has no formula here, since {_APPROXIMATE}; simulate it")
        r1, r2 = (law.gamma_shape for law in self._laws if law is not None)
        return r1, r2

    def _observed(self, a: Outcome, b: Outcome) -> list[Array]:
        parts: list[Array] = []
        for name, outcome, law in zip("ab", (a, b), self._laws, strict=True):
            outcome = as_outcome(name, outcome)
            n, y = law.observed(outcome, name) if law else (outcome.failures, outcome.total_time)
            parts += [np.asarray(n), validate.positives(f"total_time of {name}", y)]
        return parts

    def _summary(self) -> tuple[str, dict[str, Any]]:
        claim = {"less": "below", "greater": "above", "two-sided": "not"}[self.alternative]
        kind = "Exact" if self.exact else "Approximate"
        rows = {"design 1": self.design1, "design 2": self.design2, "alpha": show(self.alpha)}
        if self.exact:
            rows |= {"critical value": show(self.critical_value), "true size": show(self.size)}
        else:
            rows |= {"note": _APPROXIMATE}
        return f"{kind} F test that theta1 / theta2 is {claim} {show(self.ratio0)}", rows


@public
def ratio_test(
    design1: Design | None,
    design2: Design | None,
    *,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    ratio0: float = 1,
) -> RatioTest:
    """Compare two mean lives: the ratio of the estimates is (theta1 / theta2) * F(2 N1, 2 N2).

    That is exact when both tests end at a fixed failure. For other designs, or None for field
    data, it is an approximation and warns. A sample with no failures then bounds the ratio on one
    side only, with 2 degrees of freedom.

    >>> round(ratio_test(TypeII(100, 100), TypeII(100, 100)).power(1.3, 1), 5)
    0.45619
    """
    test = RatioTest(
        design1,
        design2,
        validate.fraction("alpha", alpha),
        validate.choice("alternative", alternative, validate.ALTERNATIVES),
        validate.positive("ratio0", ratio0),
    )
    if not test.exact:
        warn_caller(_APPROXIMATE)
    return test


def _tail(r1: Any, r2: Any, top: Any, bottom: Any, low: bool) -> Array:
    """P(G1 / G2 <= top / bottom) if `low`, else >=, for standard gammas of shapes r1 and r2."""
    if low:
        return special.betainc(r1, r2, top / (top + bottom))
    return special.betainc(r2, r1, bottom / (top + bottom))


def _quantile(r1: Any, r2: Any, level: float, low: bool) -> Array:
    """The G1 / G2 with `level` below it if `low`, else above it."""
    if not low:
        return 1 / _quantile(r2, r1, level, True)
    return special.betaincinv(r1, r2, level) / special.betainccinv(r2, r1, level)
