"""Tests of the ratio of two mean lives."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from analytic import validate
from analytic.arrays import Array, Values, unwrap_scalar
from analytic.designs import Design
from analytic.formatting import (
    Printable,
    digits_that_keep_risks,
    format_number,
    format_percent,
    round_as_printed,
    warn_caller,
)
from analytic.inference.comparison import exact
from analytic.inference.comparison.orderings import Ordering, SignedRoot
from analytic.inference.comparison.rule import Rule, Side
from analytic.inference.comparison.samples import (
    is_poisson,
    require_few_expected,
    require_few_failures,
    with_density,
)
from analytic.inference.comparison.worst_case import worst_case
from analytic.inference.confidence.interval import Bounds
from analytic.inference.rules import sensitivity
from analytic.inference.rules.rule import TAILS
from analytic.laws import law_of
from analytic.laws.base import Law
from analytic.numerics.special import beta_odds_tail
from analytic.outcome import Outcome, as_outcome, estimate

METHODS = ("f", "binomial", "likelihood-ratio", "exact")
_APPROXIMATE = {
    "f": "the F law is only approximate unless both tests end at a fixed failure",
    "binomial": "the binomial law is only approximate for these designs",
    "likelihood-ratio": "the normal law of the signed root is only approximate",
}
# Each takes a search over the common mean.
_MOST_OUTCOMES = 1_000


@dataclass(frozen=True, repr=False)
class RatioTest(Printable):
    """A test of theta1 / theta2 = `ratio0`, by `method`.

    Unless `exact`, p-values and intervals are approximations. `size` and `power` are the true
    ones either way, and need two designs with a law.
    """

    design1: Design | None
    design2: Design | None
    alpha: float
    alternative: str
    ratio0: float
    # Stored studies know a test by its public fields, which therefore stay as released.
    _method: str = field(default="f", kw_only=True)

    @property
    def method(self) -> str:
        return self._method

    @property
    def exact(self) -> bool:
        """Whether the size is sure to be at most alpha."""
        if self.method == "likelihood-ratio":
            return False
        by_counts = self.method == "binomial" and self._both_poisson
        return self.method == "exact" or self._shapes is not None or by_counts

    @property
    def critical_value(self) -> Values:
        """The estimated ratio at which the test rejects; a pair (low, high) if two-sided."""
        if self._shapes is None:
            raise ValueError(
                "critical_value is one number only if both tests end at a fixed failure; here it "
                "depends on the failures, so use rejects or pvalue"
            )
        r1, r2 = self._shapes
        edges = tuple(edge * r2 / r1 for edge in self._fixed_edges)
        return edges[0] if len(edges) == 1 else edges

    @cached_property
    def size(self) -> float:
        """The greatest probability of rejecting, over all mean lives whose ratio is `ratio0`."""
        if self._shapes is not None:
            return float(self.power(self.ratio0, 1.0))
        if self.exact and self._both_poisson:
            # No total of failures gives more, and ever more failures come ever nearer.
            return self.alpha
        return worst_case(self._rule("size")).size

    def power(self, theta1: Values, theta2: Values) -> Values:
        """The true probability of rejecting when the mean lives are `theta1` and `theta2`."""
        theta1, theta2 = validate.positives("theta1", theta1), validate.positives("theta2", theta2)
        if self._shapes is not None:
            return unwrap_scalar(self._beyond(self._fixed_edges, theta1 / theta2))
        laws = self._full_laws("power")
        theta1, theta2 = np.broadcast_arrays(theta1, theta2)
        if theta1.size:
            require_few_expected(laws, (theta1.min(), theta2.min()), "power")
        return unwrap_scalar(
            np.vectorize(self._rule("power").power, otypes=[float])(theta1, theta2)
        )

    def rejects(self, a: Outcome, b: Outcome) -> Values:
        n1, y1, n2, y2 = self._observed(a, b)
        if self._shapes is None:
            beyond = [side.tail(n1, y1, n2, y2, self.ratio0) <= side.level for side in self._sides]
        else:
            beyond = [
                y1 <= edge * y2 if side.low else y1 >= edge * y2
                for side, edge in zip(self._nominal, self._fixed_edges, strict=True)
            ]
        return unwrap_scalar(np.any(beyond, axis=0))

    def pvalue(self, a: Outcome, b: Outcome) -> Values:
        seen = self._observed(a, b)
        tails = [side.tail(*seen, self.ratio0) for side in self._nominal]
        if self._searches:
            smallest = _for_each(self._exact_tail, "p-values", *tails)
        else:
            smallest = np.min(tails, axis=0)
        return unwrap_scalar(np.minimum(len(tails) * smallest, 1))

    def interval(self, a: Outcome, b: Outcome) -> Bounds:
        """The ratios that this test would not reject: confidence 1 - alpha, on the same sides."""
        n1, y1, n2, y2 = self._observed(a, b)
        if np.any((n1 == 0) & (n2 == 0)):
            raise ValueError("a and b both have no failures, so the ratio has no estimate")
        ratio = estimate(n1, y1) / estimate(n2, y2)
        limits = {False: np.zeros(ratio.shape), True: np.full(ratio.shape, np.inf)}
        for side in self._nominal:
            limits[side.low] = self._limit(side, n1, n2, y1 / y2)
        return Bounds(
            unwrap_scalar(limits[False]), unwrap_scalar(limits[True]), unwrap_scalar(ratio)
        )

    def detectable_ratio(self, *, beta: float = 0.05, theta2: float | None = None) -> Values:
        """The ratio nearest `ratio0` with a power of 1 - beta; a pair if two-sided.

        The second mean life, `theta2`, is needed unless both tests end at a fixed failure.
        """
        second = self._second_mean(theta2)
        return sensitivity.detectable(
            lambda x: self.power(x * second, second), self.ratio0, self.alternative, beta
        )

    def required_alpha(
        self, ratio: float, *, beta: float = 0.05, theta2: float | None = None
    ) -> float:
        """The smallest alpha at which the test has a power of 1 - beta at `ratio`."""
        ratio, second = validate.positive("ratio", ratio), self._second_mean(theta2)
        least = exact.LEAST_ALPHA if self._searches else 0

        def power(alpha: float) -> float:
            found = float(replace(self, alpha=max(alpha, least)).power(ratio * second, second))
            if alpha <= least and found >= 1 - beta:
                raise ValueError(
                    f"every alpha down to {least:g} gives a power of {format_percent(1 - beta)}"
                )
            return found

        return sensitivity.least_alpha(power, beta)

    @property
    def _identity_suffix(self) -> str:
        """The text that a stored study adds to the public fields, to tell the methods apart."""
        return "" if self.method == "f" else f" by {self.method!r}"

    @cached_property
    def _laws(self) -> list[Law | None]:
        return [None if one is None else law_of(one) for one in (self.design1, self.design2)]

    @cached_property
    def _shapes(self) -> tuple[int, int] | None:
        """The failures, if both tests end at a fixed one."""
        r1, r2 = (None if law is None else law.gamma_shape for law in self._laws)
        return (r1, r2) if r1 and r2 else None

    @property
    def _both_poisson(self) -> bool:
        return all(law is not None and is_poisson(law) for law in self._laws)

    @property
    def _searches(self) -> bool:
        """Whether this is the exact test of designs for which it has no closed form."""
        return self.method == "exact" and self._shapes is None and not self._both_poisson

    @cached_property
    def _nominal(self) -> tuple[Side, ...]:
        """Each side, with its share of alpha as its level."""

        def ordering(longer_lived: Law | None) -> Ordering:
            if self.method == "likelihood-ratio":
                return SignedRoot()
            fixed = longer_lived is not None and longer_lived.gamma_shape is not None
            return Ordering(extra=int(self.method != "f" and not fixed))

        lows = TAILS[self.alternative]
        return tuple(Side(low, ordering(self._laws[low]), self.alpha / len(lows)) for low in lows)

    @cached_property
    def _sides(self) -> tuple[Side, ...]:
        """Each side, with the level at which it rejects."""
        if not self._searches:
            return self._nominal
        laws = self._full_laws("method='exact'")
        return tuple(side.at(exact.level(laws, self.ratio0, side)) for side in self._nominal)

    @cached_property
    def _fixed_edges(self) -> list[float]:
        """Critical values of Y1 / Y2, a hair inside so that rounding keeps the size in alpha."""
        shapes = cast(tuple[int, int], self._shapes)
        inside = (side.at(side.level * (1 - 1e-11)) for side in self._nominal)
        return [self.ratio0 * float(side.edge(*shapes)) for side in inside]

    def _beyond(self, edges: Iterable[float], ratio: Array) -> Array:
        """With fixed failures, the probability that Y1 / Y2 lies beyond `edges`."""
        r1, r2 = cast(tuple[int, int], self._shapes)
        sides = zip(self._nominal, edges, strict=True)
        return np.sum([beta_odds_tail(r1, r2, k / ratio, side.low) for side, k in sides], axis=0)

    def _digits(self, *ratios: float) -> int:
        """The digits with which the printed critical values keep the power at `ratios`."""
        (r1, r2), at = cast(tuple[int, int], self._shapes), np.array(ratios)
        critical = np.atleast_1d(self.critical_value)
        return digits_that_keep_risks(
            lambda digits: self._beyond(
                [round_as_printed(x, digits) * r1 / r2 for x in critical], at
            ),
            self._beyond(self._fixed_edges, at),
        )

    def _rule(self, wanted: str) -> Rule:
        return Rule(self._full_laws(wanted), self.ratio0, self._sides)

    def _full_laws(self, wanted: str) -> tuple[Law, Law]:
        first, second = self._laws
        return with_density(first, "design1", wanted), with_density(second, "design2", wanted)

    def _exact_tail(self, *tails: float) -> float:
        """The smaller of the sides' p-values."""
        laws = self._full_laws("method='exact'")
        seen = [side.at(tail) for side, tail in zip(self._nominal, tails, strict=True)]
        return exact.smaller_pvalue(laws, self.ratio0, seen)

    def _limit(self, side: Side, n1: Array, n2: Array, times: Array) -> Array:
        if not self._searches:
            r1, r2 = self._shapes or (n1, n2)
            return side.limit(r1, r2, times)
        laws = self._full_laws("method='exact'")
        return _for_each(lambda *one: exact.limit(laws, side, *one), "limits", n1, n2, times)

    def _second_mean(self, theta2: float | None) -> float:
        if theta2 is not None:
            return validate.positive("theta2", theta2)
        if self._shapes is None:
            self._full_laws("power")
            raise ValueError(
                "theta2 is needed, since the power depends on both mean lives unless both tests "
                "end at a fixed failure"
            )
        return 1.0

    def _observed(self, a: Outcome, b: Outcome) -> tuple[Array, Array, Array, Array]:
        parts: list[Array] = []
        for name, outcome, law in zip("ab", (a, b), self._laws, strict=True):
            outcome = as_outcome(name, outcome)
            n, y = law.observed(outcome, name) if law else (outcome.failures, outcome.total_time)
            parts += [np.asarray(n), validate.positives(f"total_time of {name}", y)]
        return parts[0], parts[1], parts[2], parts[3]

    def _summary(self) -> tuple[str, dict[str, object]]:
        claim = {"less": "below", "greater": "above", "two-sided": "not"}[self.alternative]
        rows: dict[str, object] = {"design 1": self.design1, "design 2": self.design2}
        rows["alpha"] = format_number(self.alpha)
        if self._shapes is not None:
            rows["critical value"] = format_number(self.critical_value, self._digits(self.ratio0))
            rows["true size"] = format_number(self.size)
        if not self.exact:
            rows["note"] = _APPROXIMATE[self.method]
        name = "F" if self.method == "f" else self.method
        if self.method == "exact":
            name = "unconditional" if self._searches else "F" if self._shapes else "binomial"
        kind = "Exact" if self.exact else "Approximate"
        return (
            f"{kind} {name} test that theta1 / theta2 is {claim} {format_number(self.ratio0)}",
            rows,
        )


def ratio_test(
    design1: Design | None,
    design2: Design | None,
    *,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    ratio0: float = 1,
    method: str = "f",
) -> RatioTest:
    """Compare two mean lives. A design of None stands for field data.

    With x = Y1 / (Y1 + ratio0 * Y2) and I the incomplete beta function, the p-value against
    "less" is 1 if N1 = 0, and otherwise:

    - "f": I(x; N1, max(N2, 1)). It is exact if both tests end at a fixed failure, and else warns.
    - "binomial": I(x; N1, N2 + 1), or with N2 if the second test ends at a fixed failure.
    - "likelihood-ratio": the normal tail of the signed root.
    - "exact": the greatest probability, over every common mean, of so small a binomial tail.

    "greater" swaps the samples, and "two-sided" doubles the smaller tail.

    >>> round(ratio_test(TypeII(100, 100), TypeII(100, 100)).power(1.3, 1), 5)
    0.45619
    >>> test = ratio_test(TypeI(8, 0.801), TypeI(6, 1.24), alternative="less", method="exact")
    >>> round(test.pvalue(Outcome(7, 2.71888), Outcome(4, 4.47502)), 4)
    0.0471
    """
    test = RatioTest(
        design1,
        design2,
        validate.fraction("alpha", alpha),
        validate.choice("alternative", alternative, validate.ALTERNATIVES),
        validate.positive("ratio0", ratio0),
        _method=validate.choice("method", method, METHODS),
    )
    if test._searches:
        require_few_failures(test._full_laws("method='exact'"), "method='exact'")
        if test.alpha < exact.LEAST_ALPHA:
            raise validate.invalid("alpha", alpha, f"at least {exact.LEAST_ALPHA:g} for {method=}")
    if not test.exact and method == "f":
        needs = "" if design1 is not None and design2 is not None else ", given both designs,"
        warn_caller(f"{_APPROXIMATE['f']}; method='exact'{needs} keeps the size within alpha")
    return test


def critical_value_digits(test: RatioTest, *ratios: float) -> int:
    """The digits with which the printed critical values keep the power at `ratios`."""
    return test._digits(*ratios)


def second_mean(test: RatioTest, theta2: float | None) -> float:
    """The second mean life at which to compute the power."""
    return test._second_mean(theta2)


def _for_each(find: Callable[..., float], wanted: str, *parts: Array) -> Array:
    """`find` for each distinct outcome."""
    arrays = np.broadcast_arrays(*parts)
    table = np.stack(arrays, axis=-1).reshape(-1, len(arrays))
    distinct, which = np.unique(table, axis=0, return_inverse=True)
    if len(distinct) > _MOST_OUTCOMES:
        raise ValueError(
            f"exact {wanted} are limited to {_MOST_OUTCOMES:,} outcomes at once, got "
            f"{len(distinct):,}; rejects takes any number, and an interval covers a ratio when "
            "the test with that ratio0 does not reject"
        )
    found = np.array([find(*row) for row in distinct.tolist()], dtype=float)
    return found[which].reshape(arrays[0].shape)
