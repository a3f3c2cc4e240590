"""Plans for a confidence interval: a given width, or a demonstrated lower limit."""

import math
from dataclasses import dataclass

from analytic import validate
from analytic.arrays import Values, unwrap_scalar
from analytic.designs import TypeII
from analytic.formatting import format_number, format_percent, pluralize
from analytic.inference.confidence.interval import Bounds, interval
from analytic.numerics.quantiles import gamma_quantile
from analytic.numerics.roots import conservative_root, first_true
from analytic.outcome import Outcome

QUANTITIES = ("mean", "rate", "reliability", "percentile")


@dataclass(frozen=True, repr=False)
class WidthPlan:
    """A type-II test, and the limits that it gives when the estimate equals `theta`.

    A one-sided `width` is the distance from the estimate to the limit. Prints as its `summary`.
    """

    failures: int
    units: int
    low: float
    high: float
    width: float
    confidence: float
    theta: float
    quantity: str
    at: float | None
    side: str

    @property
    def design(self) -> TypeII:
        return TypeII(self.units, self.failures)

    @property
    def summary(self) -> str:
        at = self.at or 0
        subject = {
            "mean": "the mean life",
            "rate": "the failure rate",
            "reliability": f"the reliability at time {format_number(at)}",
            "percentile": f"the time by which {format_percent(at, 6)} fail",
        }[self.quantity]
        extent = "a width of {}" if self.side == "two-sided" else "its limit {} from the estimate"
        return (
            f"{self.design.procedure()}; if the estimated mean life is {format_number(self.theta)}, the "
            f"exact {format_percent(self.confidence, 6)} interval for {subject} runs from "
            f"{format_number(self.low)} to {format_number(self.high)}, with {extent.format(format_number(self.width))}."
        )

    def __repr__(self) -> str:
        return self.summary


def width_plan(
    width: float | None,
    theta: float,
    *,
    quantity: str = "mean",
    at: float | None = None,
    confidence: float | None = 0.95,
    side: str = "two-sided",
    censored: float = 0,
    failures: int | None = None,
) -> WidthPlan:
    """Solve for whichever of `failures`, `width` and `confidence` is None (PASS 407).

    `theta` is the expected mean life, whatever the `quantity`. `at` is the mission time of a
    "reliability" or the fraction of a "percentile". `censored` is the share of units that
    will not have failed.

    >>> width_plan(0.1, 1, quantity="percentile", at=0.2).failures
    81
    """
    theta = validate.positive("theta", theta)
    quantity = validate.choice("quantity", quantity, QUANTITIES)
    side = validate.choice("side", side, validate.SIDES)
    if quantity in ("reliability", "percentile"):
        at = (validate.positive if quantity == "reliability" else validate.fraction)("at", at)
    elif at is not None:
        raise validate.invalid("at", at, f"left out when quantity is {quantity!r}")
    censored = validate.single("censored", validate.times("censored", censored))
    if censored >= 1:
        raise validate.invalid("censored", censored, "a fraction below 1, not a percentage")
    if [width, confidence, failures].count(None) != 1:
        raise ValueError("exactly one of width, confidence and failures must be None, to solve for")
    target = math.inf if width is None else validate.positive("width", width)

    def limits(failures: int, confidence: float) -> tuple[Bounds, float]:
        outcome, design = Outcome(failures, failures * theta), TypeII(1, failures, replace=True)
        result = interval(outcome, design, confidence=confidence, side=side)
        bounds = getattr(result, quantity) if at is None else getattr(result, quantity)(at)
        if side == "two-sided":
            return bounds, bounds.high - bounds.low
        if (side == "lower") == (quantity != "rate"):
            return bounds, bounds.estimate - bounds.low
        return bounds, bounds.high - bounds.estimate

    if confidence is None:
        r = validate.count("failures", failures)
        found = conservative_root(lambda c: limits(r, c)[1] / target - 1, 0.9, 0.1, 1e-9, 1 - 1e-12)
        if found is None or found == 1 - 1e-12:
            change = "widen" if found is None else "narrow"
            raise ValueError(
                f"no confidence level gives that width with {r:,} failures: {change} it"
            )
        confidence = found
    level = validate.fraction("confidence", confidence)
    if failures is None:
        # At a low confidence, a limit starts on the wrong side of the estimate, crosses it, moves
        # away, and only then closes in.
        crossed = first_true(lambda r: limits(r, level)[1] >= 0, 1, validate.MAX_UNITS) or 1
        failures = first_true(lambda r: limits(r, level)[1] <= target, crossed, validate.MAX_UNITS)
        if failures is None:
            most = pluralize(validate.MAX_UNITS, "failure")
            raise ValueError(f"no plan has at most {most}: raise width or lower confidence")
    failures = validate.count("failures", failures)
    units = math.ceil(round(failures / (1 - censored), 7))
    if units > validate.MAX_UNITS:
        raise ValueError(f"no plan has at most {validate.MAX_UNITS:,} units: lower censored")
    (low, high), reached = limits(failures, level)
    if reached < 0:
        raise ValueError(
            f"with {pluralize(failures, 'failure')}, a {format_percent(level, 6)} {side} limit lies on the "
            "wrong side of the estimate, so it has no distance to plan for: raise confidence"
        )
    return WidthPlan(failures, units, low, high, reached, level, theta, quantity, at, side)


def demonstration_time(theta: Values, *, confidence: Values = 0.9, failures: Values = 0) -> Values:
    """The total time on test that demonstrates a mean life of `theta`, given at most `failures`.

    It is theta * chi2(confidence, 2 * failures + 2) / 2: the test runs until that total time.

    >>> round(demonstration_time(1000), 1)
    2302.6
    """
    shape = validate.counts("failures", failures, most=validate.MAX_UNITS) + 1
    quantile = gamma_quantile(shape, validate.fractions("confidence", confidence), True)
    return unwrap_scalar(validate.positives("theta", theta) * quantile)
