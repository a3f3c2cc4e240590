"""The paper's other tests of the form Y - kN <= c: Neyman-Pearson and Bayes."""

import math

import numpy as np

from analytic import validate
from analytic.arrays import Values, unwrap_scalar
from analytic.designs import Design
from analytic.formatting import warn_caller
from analytic.inference.mean_tests import MeanTest, cannot_reject
from analytic.inference.rules.regions import Score
from analytic.inference.rules.rule import DecisionRule, rule_at_level
from analytic.laws import law_of


def neyman_pearson_test(
    design: Design, theta0: float, theta1: float, *, alpha: float = 0.05
) -> MeanTest:
    """The likelihood-ratio test of `theta0` against `theta1` (the paper's 2.7), not randomised."""
    test = _neyman_pearson(design, theta0, validate.positive("theta1", theta1), alpha)
    if not test._rule.open_regions:
        warn_caller(cannot_reject(alpha))
    return test


def power_envelope(design: Design, theta0: float, theta: Values, *, alpha: float = 0.05) -> Values:
    """The power at each `theta` of the Neyman-Pearson test against that `theta`.

    No test of the same size has more. The size falls short of alpha only at an atom of the law.
    """
    thetas = validate.positives("theta", theta)
    powers = [_neyman_pearson(design, theta0, one, alpha).power(one) for one in thetas.flat]
    return unwrap_scalar(np.reshape(powers, thetas.shape))


def bayes_test(design: Design, theta0: float, *, shape: float, scale: float) -> MeanTest:
    """Reject when the posterior mean is at most `theta0`, under an inverse-gamma prior.

    That is Y - N * theta0 <= (shape - 1) * theta0 - scale, the paper's 2.14. No level is chosen,
    so `alpha` is the true size.
    """
    theta0 = validate.positive("theta0", theta0)
    edge = (validate.positive("shape", shape) - 1) * theta0 - validate.positive("scale", scale)
    statistic = Score(theta0)
    rule = DecisionRule(law_of(design, theta0), statistic, ((True, statistic.beyond(edge, True)),))
    size = float(rule.power(theta0))
    if size == 0:
        warn_caller("this test cannot reject: the prior outweighs any data from this design")
    return MeanTest(design, theta0, size, "less", "bayes", "exact", rule)


def sprt_slope(theta0: float, theta1: float) -> float:
    """The total time for each failure at which the two means are equally likely."""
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
