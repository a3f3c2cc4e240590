"""Tests of one mean life: `mean_test`, the Neyman-Pearson and Bayes tests, and the power envelope.

Each test is a `MeanTest`. The statistics and their formulas are in `rules/regions.py`. A critical
value comes from the design's exact law (`rules/exact.py`), or from a named approximation
(`rules/approximations.py`). A user's own statistic is in `rules/own_statistic.py`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np

from explife.analytic import validate
from explife.analytic.arrays import Array, ArrayLike, unwrap_scalar
from explife.analytic.designs import Design
from explife.analytic.formatting import Decision, Printable, format_number, warn_caller
from explife.analytic.inference.rules import regions, sensitivity
from explife.analytic.inference.rules.approximations import (
    APPROXIMATIONS,
    Approximation,
    TestMethod,
)
from explife.analytic.inference.rules.decision_rule import (
    TAILS,
    DecisionRule,
    early_decision,
    rule_at_level,
)
from explife.analytic.inference.rules.exact import Tail
from explife.analytic.inference.rules.monotonicity import level_warning
from explife.analytic.inference.rules.own_regions import own_pvalues
from explife.analytic.inference.rules.own_statistic import OwnStatistic
from explife.analytic.inference.rules.printed import PrintedRule, as_printed
from explife.analytic.inference.rules.regions import (
    Count,
    Estimate,
    LikelihoodRatio,
    Score,
    Statistic,
)
from explife.analytic.inference.rules.statistic_function import UserStatistic, statistic_function
from explife.analytic.laws import law_of
from explife.analytic.laws.base import Law
from explife.analytic.outcome import Outcome, as_outcome
from explife.analytic.result_types import (
    BoolResult,
    FloatResult,
    ManyNumbers,
)

StatisticName = Literal["mle", "locally-optimal", "count", "likelihood-ratio"]
# Each statistic, from the null mean life.
STATISTICS: dict[str, Callable[[float], Statistic]] = {
    "mle": lambda theta0: Estimate(),
    "locally-optimal": Score,
    "count": lambda theta0: Count(),
    "likelihood-ratio": LikelihoodRatio,
}
ALTERNATIVE_IN_WORDS = {"less": "below", "greater": "above", "two-sided": "not"}


@dataclass(frozen=True, repr=False)
class MeanTest(Printable):
    """A test of one mean life. Its `size` and `power` are exact, whatever its method.

    Attributes
    ----------
    design : Design
        How the life test is run.
    theta0 : float
        The mean life under the null hypothesis.
    alpha : float
        The nominal level.
    alternative : {"less", "greater", "two-sided"}
        Where the mean life lies if the null hypothesis is false.
    statistic : str
        The name of the statistic, or of your own function. For a lambda it is "own".
    method : str
        "exact", or the approximation that gave the critical value.
    """

    design: Design
    theta0: float
    alpha: float
    alternative: str
    statistic: str
    method: str
    _rule: DecisionRule

    @property
    def conditional(self) -> bool:
        """Whether the size, power and p-value are given at least one failure."""
        return self._rule.conditional

    @property
    def critical_value(self) -> FloatResult:
        """The value at or beyond which the test rejects; a pair (low, high) if two-sided.

        It is out of the statistic's range if a tail cannot reject. It is infinite for a lower
        tail that holds every finite value, and the test then rejects only at those.
        """
        return self._rule.critical_value

    @cached_property
    def size(self) -> float:
        """The exact probability of rejecting when the mean life is `theta0`."""
        return float(self._rule.power(self.theta0))

    @overload
    def power(self, theta: float) -> float: ...
    @overload
    def power(self, theta: ManyNumbers) -> Array: ...
    def power(self, theta: ArrayLike) -> FloatResult:
        """Compute the exact probability of rejecting.

        Parameters
        ----------
        theta : array_like
            The true mean life.

        Returns
        -------
        float or ndarray
            The power at each `theta`.
        """
        return unwrap_scalar(self._rule.power(validate.positives("theta", theta)))

    @overload
    def approximate_power(self, theta: float) -> float: ...
    @overload
    def approximate_power(self, theta: ManyNumbers) -> Array: ...
    def approximate_power(self, theta: ArrayLike) -> FloatResult:
        """Compute the power that an approximate `method` claims. An exact test has none.

        Parameters
        ----------
        theta : array_like
            The true mean life.

        Returns
        -------
        float or ndarray
            The claimed power at each `theta`.
        """
        theta, claim = validate.positives("theta", theta), self._rule.approximation
        if claim is None:
            raise ValueError("method is 'exact', so there is no approximation: call power(theta)")
        tails = (claim.tail(one.value, theta, one.lower_tail) for one in self._rule.regions)
        return unwrap_scalar(np.minimum(sum(tails, np.zeros(theta.shape)), 1))

    def rejects(self, outcome: Outcome) -> BoolResult:
        """Apply the test to a finished life test.

        Parameters
        ----------
        outcome : Outcome
            The data of one test or of many runs.

        Returns
        -------
        bool or ndarray
            Whether the null hypothesis is rejected.
        """
        rule = self._rule
        n, y = regions.observed(rule.law, rule.statistic, outcome, rule.conditional)
        return unwrap_scalar(rule.rejects_in_tail(True, n, y) | rule.rejects_in_tail(False, n, y))

    def pvalue(self, outcome: Outcome) -> FloatResult:
        """Compute the exact p-value, or the one that an approximate `method` claims.

        Parameters
        ----------
        outcome : Outcome
            The data of one test or of many runs.

        Returns
        -------
        float or ndarray
            The probability at `theta0` of a statistic at least as extreme, or twice the smaller
            tail if two-sided. It is at most `alpha` exactly when the test rejects.
        """
        law, statistic, claim = self._rule.law, self._rule.statistic, self._rule.approximation
        n, y = regions.observed(law, statistic, outcome, self.conditional)

        def tail(lower_tail: bool) -> Array:
            if isinstance(statistic, OwnStatistic):
                return own_pvalues(statistic, lower_tail, n, y)
            if claim:
                return claim.pvalue(statistic.of(n, y), self.theta0, lower_tail)
            return Tail(law, statistic, self.theta0, lower_tail, self.conditional).pvalues(n, y)

        tails = [tail(lower_tail) for lower_tail in TAILS[self.alternative]]
        pvalue = tails[0] if len(tails) == 1 else np.minimum(2 * np.minimum(*tails), 1)
        return unwrap_scalar(np.where(n == 0, 1, pvalue) if self.conditional else pvalue)

    def decide(self, so_far: Outcome) -> Decision:
        """Tell whether the data of a running test already make its decision certain.

        Parameters
        ----------
        so_far : Outcome
            The failures and the total time so far. A test with a deadline and no replacement
            needs `elapsed` too.

        Returns
        -------
        Decision
            Its `action` is "accept", "reject" or "continue".
        """
        return Decision(unwrap_scalar(early_decision(self._rule, as_outcome("so_far", so_far))))

    def detectable_mean(self, *, beta: float = 0.05) -> FloatResult:
        """Find the mean life nearest `theta0` at which the power reaches 1 - beta.

        Parameters
        ----------
        beta : float, default 0.05
            The allowed probability of failing to reject.

        Returns
        -------
        float or (float, float)
            That mean life, or one on each side if the test is two-sided.
        """
        return sensitivity.detectable(self.power, self.theta0, self.alternative, beta)

    def required_alpha(self, theta1: float, *, beta: float = 0.05) -> float:
        """Find the smallest alpha at which the exact test has a power of 1 - beta.

        Parameters
        ----------
        theta1 : float
            The mean life at which that power is wanted.
        beta : float, default 0.05
            The allowed probability of failing to reject there.

        Returns
        -------
        float
            That alpha.
        """
        theta1, rule = validate.positive("theta1", theta1), self._rule

        def power(alpha: float) -> float:
            hypothesis = (self.theta0, alpha, self.alternative, self.conditional)
            return float(rule_at_level(rule.law, rule.statistic, *hypothesis).power(theta1))

        return sensitivity.least_alpha(power, beta)

    @property
    def _identity_suffix(self) -> str:
        """What a stored study needs, beyond the public fields, to tell two functions apart."""
        statistic = self._rule.statistic
        return f" #{statistic.fingerprint}" if isinstance(statistic, OwnStatistic) else ""

    def _summary(self) -> tuple[str, dict[str, Any]]:
        kind = "Exact test" if self.method == "exact" else f"Approximate test ({self.method})"
        given = ", given at least one failure" if self.conditional else ""
        printed = as_printed(self._rule, [self.theta0])
        theta0 = format_number(self.theta0, printed.digits)
        return f"{kind} that the mean life is {ALTERNATIVE_IN_WORDS[self.alternative]} {theta0}", {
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
    alternative: validate.Alternative = "less",
    statistic: StatisticName | UserStatistic = "mle",
    method: TestMethod = "exact",
    conditional: bool = False,
) -> MeanTest:
    r"""Build a test of whether the mean life is below `theta0`, above it, or either.

    Parameters
    ----------
    design : Design
        How the life test of one sample is run.
    theta0 : float
        The mean life under the null hypothesis.
    alpha : float, default 0.05
        The level. No test is randomised, so an exact test's size can fall short of it.
    alternative : {"less", "greater", "two-sided"}, default "less"
        Where the mean life lies if the null hypothesis is false. "two-sided" has equal tails.
    statistic : {"mle", "locally-optimal", "count", "likelihood-ratio"} or callable, default "mle"
        The statistic. The Notes define each. Your own is a function ``f(runs, theta0)`` or
        ``f(runs)``, which gets an `Outcome` of arrays and gives a number for each run. Small
        values must be evidence of a short life, and `method` must be "exact".
    method : str, default "exact"
        Where the critical value comes from:

        - "exact" is the statistic's exact distribution.
        - "asymptotic" takes the statistic as normal. For "likelihood-ratio" it is the chi-square
          test.
        - "bartholomew" takes Y - cN as normal, for the MLE.
        - "cornish-fisher" corrects Y - cN, or Y - N * theta0, for skewness and kurtosis.
        - "rac-start" takes 2Y / theta0 as chi-square with 2N + 2 degrees of freedom. Its critical
          value is a normal score.

        Each takes any design with a law, and uses that design's exact moments.
    conditional : bool, default False
        Whether to condition on at least one failure. An outcome with none then never rejects, and
        has a p-value of 1.

    Returns
    -------
    MeanTest
        The test, with its exact size and power, ready to apply to data.

    Warns
    -----
    UserWarning
        If the test cannot reject, so that its size is 0. Also if an exact one-sided test is found
        to pass `alpha` at another mean life in its null hypothesis, as a count can under a
        `Scheme`, or your own statistic under any design. The unconditional MLE test never does.

    Notes
    -----
    With N failures in a total time on test Y, the test against "less" rejects when

    - "mle": :math:`Y/N \le c`;
    - "locally-optimal": :math:`Y - N\theta_0 \le c`;
    - "count": :math:`N \ge c`;
    - "likelihood-ratio": the signed root of the deviance is at most c,

    .. math:: \operatorname{sign}(Y - N\theta_0)
       \sqrt{2 \left(Y/\theta_0 - N - N \ln\frac{Y}{N\theta_0}\right)} \le c.

    The exact c gives the largest such region whose probability at `theta0` is at most `alpha`.

    Your own statistic may read `failures`, `total_time` and `mle`. It may be infinite, and may have
    jumps and ties. Values within a relative 1e-13 count as tied. It is refused if it is NaN, or if
    it falls as Y rises while N stays the same. That is checked at 256 or more total times for each
    count, so a fall that lies wholly between two of them can be missed.

    References
    ----------
    - Spurrier and Wei (1980), for the MLE test.
    - Locally optimal test (2007), equations 2.6 and 3.14.
    - Epstein (1960), for the count test.
    - Bartholomew (1963), for the normal approximation that PASS 405 uses.
    - RAC START sheet, for its chi-square test.

    Examples
    --------
    >>> import explife as el
    >>> test = el.mean_test(el.TypeI(20, 1.0), 2.0)
    >>> round(test.power(1.0), 5)
    0.71829
    >>> test.rejects(el.Outcome(14, 11.2))
    True

    A statistic of your own:

    >>> def pearson(runs, theta0):
    ...     expected = runs.total_time / theta0
    ...     return (expected - runs.failures) / expected**0.5
    >>> round(el.mean_test(el.TypeI(20, 1.0), 2.0, statistic=pearson).power(1.0), 5)
    0.71849
    """
    theta0, alpha = validate.positive("theta0", theta0), validate.fraction("alpha", alpha)
    law = law_of(design, theta0)
    alternative = validate.choice("alternative", alternative, validate.ALTERNATIVES)
    name = validate.choice("method", method, ("exact", *APPROXIMATIONS))
    conditional = validate.flag("conditional", conditional)
    chosen: Statistic | OwnStatistic
    approximation = None
    if callable(statistic):
        if name != "exact":
            raise validate.invalid("method", method, "'exact' for a statistic of your own")
        chosen = OwnStatistic(statistic_function(statistic), law, theta0, conditional)
        label = chosen.function.name
    else:
        chosen, label = named_statistic(statistic, law, theta0), statistic
        if name != "exact":
            approximation = _approximation(name, statistic, law, theta0)
            chosen = approximation.statistic
    rule = rule_at_level(law, chosen, theta0, alpha, alternative, conditional, approximation)
    test = MeanTest(design, theta0, alpha, alternative, label, name, rule)
    if not rule.regions or (approximation and test.size == 0):
        warn_caller(_cannot_reject(alpha))
    elif not approximation and (warning := level_warning(rule, theta0, alpha)):
        warn_caller(warning)
    return test


def neyman_pearson_test(
    design: Design, theta0: float, theta1: float, *, alpha: float = 0.05
) -> MeanTest:
    r"""Build the most powerful test of one mean life against another, without randomising.

    Parameters
    ----------
    design : Design
        How the life test is run.
    theta0, theta1 : float
        The mean life under the null hypothesis, and under the alternative.
    alpha : float, default 0.05
        The level.

    Returns
    -------
    MeanTest
        The exact test. It warns if it cannot reject.

    Notes
    -----
    With N failures in a total time on test Y, the likelihood ratio is monotone in

    .. math:: Y - kN, \qquad k = \frac{\ln(\theta_0 / \theta_1)}{1/\theta_1 - 1/\theta_0}.

    References
    ----------
    - Locally optimal test (2007), equation 2.7.

    Examples
    --------
    >>> import explife as el
    >>> round(el.neyman_pearson_test(el.TypeI(20, 1.0), 2.0, 1.0).power(1.0), 4)
    0.7185
    """
    test = _neyman_pearson(design, theta0, validate.positive("theta1", theta1), alpha)
    if not test._rule.regions:
        warn_caller(_cannot_reject(alpha))
    return test


@overload
def power_envelope(design: Design, theta0: float, theta: float, *, alpha: float = ...) -> float: ...
@overload
def power_envelope(
    design: Design, theta0: float, theta: ManyNumbers, *, alpha: float = ...
) -> Array: ...
def power_envelope(
    design: Design, theta0: float, theta: ArrayLike, *, alpha: float = 0.05
) -> FloatResult:
    r"""Compute the power at each mean life of the Neyman-Pearson test against that mean life.

    Parameters
    ----------
    design : Design
        How the life test is run.
    theta0 : float
        The mean life under the null hypothesis.
    theta : array_like
        The true mean life.
    alpha : float, default 0.05
        The level.

    Returns
    -------
    float or ndarray
        The power of ``neyman_pearson_test(design, theta0, theta)`` at each `theta`.

    Notes
    -----
    At each theta it is :math:`P_\theta(Y - kN \le c)`, or the upper tail above `theta0`, with the
    k and c of that test. By the Neyman-Pearson lemma, no test of the same size has more power.
    The tests are not randomised, so the size falls short of `alpha` at an atom.

    References
    ----------
    - Locally optimal test (2007), section 2.1.

    Examples
    --------
    >>> import explife as el
    >>> el.power_envelope(el.TypeI(20, 1.0), 2.0, [1.0, 1.5]).round(3)
    array([0.719, 0.217])
    """
    thetas = validate.positives("theta", theta)
    powers = [_neyman_pearson(design, theta0, one, alpha).power(one) for one in thetas.flat]
    return unwrap_scalar(np.reshape(powers, thetas.shape))


def bayes_test(design: Design, theta0: float, *, shape: float, scale: float) -> MeanTest:
    r"""Build the test that rejects when the posterior mean life is at most `theta0`.

    Parameters
    ----------
    design : Design
        How the life test is run.
    theta0 : float
        The mean life that divides the two hypotheses.
    shape, scale : float
        The parameters a and b of an inverse-gamma prior on the mean life. Either may be 0. An
        outcome whose posterior has no finite mean never rejects.

    Returns
    -------
    MeanTest
        The test against "less". No level is chosen, so its `alpha` is its exact size.

    Notes
    -----
    With N failures in a total time on test Y, the posterior mean is (b + Y) / (a + N - 1). So the
    test rejects when

    .. math:: Y - N\theta_0 \le (a - 1)\theta_0 - b.

    References
    ----------
    - Locally optimal test (2007), equation 2.14.

    Examples
    --------
    >>> import explife as el
    >>> el.bayes_test(el.TypeI(20, 1.0), 2.0, shape=3, scale=9).critical_value
    -5.0
    """
    theta0 = validate.positive("theta0", theta0)
    shape = validate.single("shape", validate.times("shape", shape))
    scale = validate.single("scale", validate.times("scale", scale))
    statistic = Score(theta0)
    region = statistic.beyond((shape - 1) * theta0 - scale, True)
    rule = DecisionRule(law_of(design, theta0), statistic, "less", (region,))
    size = float(rule.power(theta0))
    if size == 0:
        warn_caller("this test cannot reject: the prior outweighs any data from this design")
    return MeanTest(design, theta0, size, "less", "bayes", "exact", rule)


def sprt_slope(theta0: float, theta1: float) -> float:
    """The total time per failure at which two mean lives are equally likely.

    It is ln(theta0 / theta1) / (1 / theta1 - 1 / theta0), the slope of the boundaries of the
    sequential probability ratio test. The form used stays accurate as the two means meet.
    """
    change = (theta0 - theta1) / theta1
    if abs(change) > 0.5:
        return theta0 * math.log(theta0 / theta1) / change
    return theta0 * math.log1p(change) / change if change else theta0


def _neyman_pearson(design: Design, theta0: float, theta1: float, alpha: float) -> MeanTest:
    theta0, alpha = validate.positive("theta0", theta0), validate.fraction("alpha", alpha)
    alternative = "greater" if theta1 > theta0 else "less"
    statistic = Score(sprt_slope(theta0, float(theta1)))
    rule = rule_at_level(law_of(design, theta0), statistic, theta0, alpha, alternative)
    return MeanTest(design, theta0, alpha, alternative, "neyman-pearson", "exact", rule)


def printed_rule(test: MeanTest, *means: float) -> PrintedRule:
    """How to print a test and its design, so as to keep its size and its power at `means`."""
    return as_printed(test._rule, [test.theta0, *means], test.design)


def named_statistic(name: str, law: Law, theta0: float) -> Statistic:
    if validate.choice("statistic", name, STATISTICS) == "count" and law.gamma_shape is not None:
        allowed = "'mle', 'locally-optimal' or 'likelihood-ratio' when the design fixes the count"
        raise validate.invalid("statistic", name, allowed)
    return STATISTICS[name](theta0)


def _approximation(method: str, name: str, law: Law, theta0: float) -> Approximation:
    """What `method` claims about the statistic of that name."""
    scores, statistic = APPROXIMATIONS[method], STATISTICS[name](theta0)
    if isinstance(statistic, Count) or name not in scores:
        allowed = f"{' or '.join(map(repr, scores))} for method={method!r}"
        raise validate.invalid("statistic", name, allowed)
    statistic = regions.ChiSquareScore(theta0) if method == "rac-start" else statistic
    return Approximation(method, scores[name], law, statistic)


def _cannot_reject(alpha: float) -> str:
    """The warning for a test whose critical region is empty."""
    return (
        f"this test cannot reject at alpha = {alpha:g}, so its size "
        "is 0: use more units, a longer test or a larger alpha"
    )
