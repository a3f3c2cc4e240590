"""Tests of one mean life."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from analytic import validate
from analytic.arrays import Values, unwrap_scalar
from analytic.designs import Design
from analytic.formatting import Decision, Printable, format_number, warn_caller
from analytic.inference.rules import early, sensitivity
from analytic.inference.rules.approximations import METHODS, STATISTICS_OF, Approximation
from analytic.inference.rules.printed import PrintedRule, as_printed
from analytic.inference.rules.regions import Count, Estimate, LikelihoodRatio, Score, Statistic
from analytic.inference.rules.rule import DecisionRule, rule_at_level
from analytic.inference.rules.start_sheet import ChiSquareScore
from analytic.laws import law_of
from analytic.laws.base import Law
from analytic.outcome import Outcome, as_outcome

STATISTICS = ("mle", "locally-optimal", "count", "likelihood-ratio")
_CLAIMS = {"less": "below", "greater": "above", "two-sided": "not"}


@dataclass(frozen=True, repr=False)
class MeanTest(Printable):
    """A test of the mean life `theta0`. `size` and `power` are the true ones of its rule."""

    design: Design
    theta0: float
    alpha: float
    alternative: str
    statistic: str
    method: str
    _rule: DecisionRule

    @property
    def conditional(self) -> bool:
        return self._rule.conditional

    @property
    def critical_value(self) -> Values:
        """A pair (low, high) if two-sided. Out of the statistic's reach if a tail cannot reject."""
        return self._rule.critical_value

    @cached_property
    def size(self) -> float:
        return float(self._rule.power(self.theta0))

    def power(self, theta: Values) -> Values:
        """The exact probability of rejecting when the mean life is `theta`."""
        return unwrap_scalar(self._rule.power(validate.positives("theta", theta)))

    def approximate_power(self, theta: Values) -> Values:
        """The power that an approximate `method` claims."""
        return unwrap_scalar(self._rule.claimed_power(validate.positives("theta", theta)))

    def rejects(self, outcome: Outcome) -> Values:
        return unwrap_scalar(self._rule.rejects(*self._rule.law.observed(outcome)))

    def pvalue(self, outcome: Outcome) -> Values:
        """Exact, or what an approximate `method` claims. At most alpha when the test rejects."""
        return unwrap_scalar(self._rule.pvalue(*self._rule.law.observed(outcome), self.theta0))

    def decide(self, so_far: Outcome) -> Decision:
        """Whether the data of a running test already make its decision certain."""
        return Decision(
            unwrap_scalar(early.action(self._rule, self.design, as_outcome("so_far", so_far)))
        )

    def detectable_mean(self, *, beta: float = 0.05) -> Values:
        """The mean life nearest `theta0` with a power of 1 - beta; a pair if two-sided."""
        return sensitivity.detectable(self.power, self.theta0, self.alternative, beta)

    def required_alpha(self, theta1: float, *, beta: float = 0.05) -> float:
        """The smallest alpha at which the exact test has a power of 1 - beta at `theta1`."""
        theta1, rule = validate.positive("theta1", theta1), self._rule

        def power(alpha: float) -> float:
            hypothesis = (self.theta0, alpha, self.alternative, self.conditional)
            return float(rule_at_level(rule.law, rule.statistic, *hypothesis).power(theta1))

        return sensitivity.least_alpha(power, beta)

    def _summary(self) -> tuple[str, dict[str, Any]]:
        kind = "Exact test" if self.method == "exact" else f"Approximate test ({self.method})"
        given = ", given at least one failure" if self.conditional else ""
        printed = as_printed(self._rule, [self.theta0])
        claim = f"{_CLAIMS[self.alternative]} {format_number(self.theta0, printed.digits)}"
        title = f"{kind} that the mean life is {claim}"
        return title, {
            "design": self.design,
            "statistic": self.statistic,
            "rejects if": printed.condition,
            "alpha": format_number(self.alpha),
            "true size": format_number(self.size) + given,
        }


def mean_test(
    design: Design,
    theta0: float,
    *,
    alpha: float = 0.05,
    alternative: str = "less",
    statistic: str = "mle",
    method: str = "exact",
    conditional: bool = False,
) -> MeanTest:
    """Test whether the mean life is below `theta0`, above it, or either.

    Against "less", "mle" rejects when Y/N <= c (Spurrier and Wei), "locally-optimal" when
    Y - N * theta0 <= c, "count" when N >= c (Epstein), and "likelihood-ratio" when the signed root
    of that statistic is at most c. `method` takes c from the exact law, or from "asymptotic",
    "bartholomew" or "cornish-fisher"; "rac-start" is the START sheet's chi-square test with 2N + 2
    degrees of freedom, whose c is a normal score. `conditional` conditions on at least one
    failure, and an outcome with none then never rejects.

    >>> round(mean_test(TypeI(20, 1.0), 2.0).power(1.0), 5)
    0.71829
    """
    theta0, alpha = validate.positive("theta0", theta0), validate.fraction("alpha", alpha)
    law = law_of(design, theta0)
    alternative = validate.choice("alternative", alternative, validate.ALTERNATIVES)
    method = validate.choice("method", method, ("exact", *METHODS))
    conditional = validate.flag("conditional", conditional)
    chosen = named_statistic(statistic, law, theta0)
    approximation = None
    if method != "exact":
        if isinstance(chosen, Count) or statistic not in STATISTICS_OF[method]:
            usable = " or ".join(map(repr, STATISTICS_OF[method]))
            raise validate.invalid("statistic", statistic, f"{usable} for method={method!r}")
        chosen = ChiSquareScore(theta0) if method == "rac-start" else chosen
        approximation = Approximation(method, law, chosen)
    rule = rule_at_level(law, chosen, theta0, alpha, alternative, conditional, approximation)
    test = MeanTest(design, theta0, alpha, alternative, statistic, method, rule)
    if not rule.open_regions or (method != "exact" and test.size == 0):
        warn_caller(cannot_reject(alpha))
    return test


def printed_rule(test: MeanTest, *means: float) -> PrintedRule:
    """How to print a test and its design, so as to keep its size and its power at `means`."""
    return as_printed(test._rule, [test.theta0, *means], test.design)


def named_statistic(name: str, law: Law, theta0: float) -> Statistic:
    if validate.choice("statistic", name, STATISTICS) == "likelihood-ratio":
        return LikelihoodRatio(theta0)
    if name != "count":
        return Estimate() if name == "mle" else Score(theta0)
    if law.gamma_shape is not None:
        allowed = "'mle', 'locally-optimal' or 'likelihood-ratio' when the design fixes the count"
        raise validate.invalid("statistic", name, allowed)
    return Count()


def cannot_reject(alpha: float) -> str:
    return (
        f"this test cannot reject at alpha = {alpha:g}, so its size "
        "is 0: use more units, a longer test or a larger alpha"
    )
