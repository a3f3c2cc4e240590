"""The smallest test of two mean lives that keeps both risks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

import numpy as np
from scipy import special

from analytic import validate
from analytic.designs import TypeI, TypeII
from analytic.formatting import (
    ALL_DIGITS,
    digits_that_keep_risks,
    format_number,
    format_percent,
    pluralize,
    round_as_printed,
)
from analytic.inference.comparison import exact
from analytic.inference.comparison.ratio import RatioTest
from analytic.inference.comparison.rule import Rule
from analytic.inference.comparison.samples import MOST_EXPECTED, MOST_FAILURES
from analytic.numerics.roots import first_true

# Counts make the power of timed tests jagged in the units, so smaller plans are tried until the
# power's normal score falls this far short, times 1 / sqrt(failures), or this many have failed.
_SHORTFALL, _MOST_MISSES = 0.25, 30


@dataclass(frozen=True, repr=False)
class RatioPlan(RatioTest):
    """A `RatioTest` sized to keep the risk `beta` at `ratio`. Prints as its `summary`."""

    design1: TypeII | TypeI
    design2: TypeII | TypeI
    ratio: float
    beta: float
    _theta2: float | None = field(default=None, kw_only=True)

    @property
    def theta2(self) -> float | None:
        """The second mean life, on which the power of timed tests depends."""
        return self._theta2

    @property
    def summary(self) -> str:
        """One sentence for a test procedure, with the true risks."""
        claim = {"less": "below", "greater": "above", "two-sided": "not"}[self.alternative]
        when, size = f"it is {format_number(self.ratio)}", format_percent(self.size)
        if isinstance(self.design1, TypeI):
            procedure, rule = self._timed_rule(self.design1)
            when, size = (
                f"{when} and product 2 has a mean life of {format_number(self._means[1])}",
                f"at most {size}",
            )
        else:
            procedure, rule = self._counted_rule()
        return (
            f"{procedure}, and conclude that the ratio of their mean lives is {claim} "
            f"{_in_full(self.ratio0)} if {rule}; the true risks are {size} of concluding so when "
            f"the ratio is {_in_full(self.ratio0)}, and {format_percent(1 - self.power(*self._means))} "
            f"of not doing so when {when}."
        )

    def __repr__(self) -> str:
        return self.summary

    @property
    def _means(self) -> tuple[float, float]:
        second = self._second_mean(None)
        return self.ratio * second, second

    def _second_mean(self, theta2: float | None) -> float:
        return super()._second_mean(self.theta2 if theta2 is None else theta2)

    def _counted_rule(self) -> tuple[str, str]:
        (r1, r2), digits = (
            cast(tuple[int, int], self._shapes),
            self._digits(self.ratio0, self.ratio),
        )
        edges = " or ".join(
            f"at {'most' if side.low else 'least'} {format_number(edge, digits)}"
            for side, edge in zip(self._nominal, np.atleast_1d(self.critical_value), strict=True)
        )
        procedure = f"Test product 1 until {pluralize(r1, 'failure')} and product 2 until {r2:,}"
        return procedure, f"its estimate is {edges}"

    def _timed_rule(self, first: TypeI) -> tuple[str, str]:
        def power(digits: int) -> float:
            # Another duration for both is the same as other mean lives, and has the same size.
            stretch = first.duration / round_as_printed(first.duration, digits)
            return float(self.power(*(stretch * theta for theta in self._means)))

        duration = format_number(
            first.duration, digits_that_keep_risks(power, self.power(*self._means))
        )
        procedure = (
            f"Test {pluralize(first.units, 'unit')} of product 1 and {self.design2.units:,} of "
            f"product 2 {'with' if first.replace else 'without'} replacement until time {duration}"
        )
        return procedure, f"the exact test's p-value is at most {_in_full(self.alpha)}"

    def _power_at(self, levels: list[float]) -> float:
        """The power if each side rejected up to these binomial tails."""
        sides = tuple(side.at(level) for side, level in zip(self._nominal, levels, strict=True))
        return Rule(self._full_laws("power"), self.ratio0, sides).power(*self._means)

    def _power_bound(self, like: "RatioPlan") -> float:
        """At least the power, without a search over the common mean for these designs."""
        if not self._searches:
            return float(self.power(*self._means))
        laws, known = self._full_laws("power"), like._full_laws("power")
        bounds = [exact.level_bound(laws, self.ratio0, side, known) for side in self._nominal]
        return self._power_at(bounds)


def ratio_plan(
    ratio: float,
    *,
    alpha: float = 0.05,
    beta: float = 0.05,
    alternative: str = "two-sided",
    allocation: float = 1,
    ratio0: float = 1,
    duration: float | None = None,
    theta2: float | None = None,
    replace: bool = False,
) -> RatioPlan:
    """The fewest failures with which the F test detects theta1 / theta2 = `ratio`.

    The second sample has `allocation` times the failures of the first, rounded up. Only the
    failures matter, so more units than that shorten the test and leave the risks as they are.

    With a `duration`, it is the fewest units for two type-I tests and the exact method, and
    `allocation` applies to the units. The power then depends on the second mean life, `theta2`.

    >>> ratio_plan(1.46, beta=0.1, alternative="greater").design1.failures
    121
    >>> ratio_plan(3, beta=0.2, alternative="greater", duration=500, theta2=400).design1.units
    21
    """
    ratio, ratio0 = validate.positive("ratio", ratio), validate.positive("ratio0", ratio0)
    alpha, beta = validate.risks(alpha, beta)
    alternative = validate.choice("alternative", alternative, validate.ALTERNATIVES)
    allocation = validate.positive("allocation", allocation)
    replace = validate.flag("replace", replace)
    if ratio == ratio0 or alternative == ("less" if ratio > ratio0 else "greater"):
        side = {"less": "below", "greater": "above", "two-sided": "different from"}[alternative]
        raise validate.invalid("ratio", ratio, f"{side} {format_number(ratio0)} for {alternative=}")
    if (duration is None) != (theta2 is None) or (replace and duration is None):
        raise ValueError(
            "a plan for timed tests needs both duration and theta2, the second mean life"
        )
    if duration is not None:
        duration, theta2 = (
            validate.positive("duration", duration),
            validate.positive("theta2", theta2),
        )
        validate.positive("ratio * theta2", ratio * theta2)
        if alpha < exact.LEAST_ALPHA and not replace:
            raise validate.invalid(
                "alpha", alpha, f"at least {exact.LEAST_ALPHA:g} for timed tests"
            )

    def sized(first: int) -> RatioPlan:
        sizes = first, max(math.ceil(round(allocation * first, 7)), 1)
        one, two = (
            TypeII(n, n) if duration is None else TypeI(n, duration, replace=replace) for n in sizes
        )
        method = "f" if duration is None else "exact"
        return RatioPlan(
            one, two, alpha, alternative, ratio0, ratio, beta, _method=method, _theta2=theta2
        )

    advice = f"raise alpha or beta, move ratio further from {format_number(ratio0)}, or allocation nearer to 1"
    most = validate.MAX_UNITS
    if duration is None or theta2 is None:
        what = "failures"
        found = first_true(
            lambda r: sized(r).power(ratio, 1) >= 1 - beta, 1, most / max(allocation, 1)
        )
    else:
        what, advice = "units", f"lengthen the test, {advice}"
        if replace:
            most = int(min(most, MOST_EXPECTED * theta2 * min(ratio, 1) / duration))
        else:
            most, advice = MOST_FAILURES, f"{advice}; with replace=True far more units are allowed"
        found = _fewest_units(sized, int(most / max(allocation, 1)))
    if found is None:
        raise ValueError(f"no plan has at most {most:,} {what} in each sample: {advice}")
    return sized(found)


def _fewest_units(sized: Callable[[int], RatioPlan], most: int) -> int | None:
    """Each exact power needs a search over the common mean, so cheap ones show where to look."""
    if most < 1:
        return None
    wanted = 1 - sized(1).beta

    def serves(units: int) -> bool:
        plan = sized(units)
        return bool(plan.power(*plan._means) >= wanted)

    def first_at(levels: list[float], guess: int) -> int | None:
        return first_true(lambda units: sized(units)._power_at(levels) >= wanted, 1, most, guess)

    nominal = [side.level for side in sized(1)._nominal]
    guess = first_at(nominal, 1)
    if guess is None:
        # With hundreds of units in each, the exact test's level is not twice the binomial test's.
        largest, generous = sized(most), [min(2 * level, (1 + level) / 2) for level in nominal]
        if min(most, largest.design2.units) > 200 and largest._power_at(generous) < wanted:
            return None
        guess = most
    guess = first_at([side.level for side in sized(guess)._sides], guess) or most
    if (found := first_true(serves, 1, most, guess)) is None:
        return None

    like = sized(found)
    expected = zip(like._full_laws("power"), like._means, strict=True)
    failures = min(float(law.expected_failures(np.asarray(theta))) for law, theta in expected)
    hopeless = special.ndtr(special.ndtri(wanted) - _SHORTFALL / math.sqrt(failures))
    for units in range(found - 2, 0, -1):
        bound = sized(units)._power_bound(like)
        if bound >= wanted and serves(units):
            found = units
        elif found - units >= _MOST_MISSES or (bound < hopeless and found - units >= 4):
            break
    return found


def _in_full(value: float) -> str:
    """A number that the user gave, with as many digits as make it that number."""
    return next(
        format_number(value, n)
        for n in range(6, ALL_DIGITS + 1)
        if round_as_printed(value, n) == value or n == ALL_DIGITS
    )
