"""The Neyman-Pearson and Bayes tests of one mean life, and the power envelope.

Both tests reject when Y - kN is beyond a constant, for N failures in a total time on test Y. See
Locally optimal test (2007), sections 2.1 and 2.3.
"""

import math

import numpy as np

from analytic import validate
from analytic.arrays import ArrayLike, Floats, unwrap_scalar
from analytic.designs import Design
from analytic.formatting import warn_caller
from analytic.inference.mean_tests import MeanTest, cannot_reject
from analytic.inference.rules.decision_rule import DecisionRule, rule_at_level
from analytic.inference.rules.regions import Score
from analytic.laws import law_of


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
    if not test._rule.critical_regions:
        warn_caller(cannot_reject(alpha))
    return test


def power_envelope(
    design: Design, theta0: float, theta: ArrayLike, *, alpha: float = 0.05
) -> Floats:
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
        The parameters a and b of an inverse-gamma prior on the mean life.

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
    critical = (validate.positive("shape", shape) - 1) * theta0 - validate.positive("scale", scale)
    statistic = Score(theta0)
    regions = ((True, statistic.beyond(critical, True)),)
    rule = DecisionRule(law_of(design, theta0), statistic, regions)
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
