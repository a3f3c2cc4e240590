"""The true coverage of any interval method under any design."""

import numpy as np

from analytic import validate
from analytic.arrays import Array, Values, plain
from analytic.designs import Design
from analytic.inference.confidence import closed_form
from analytic.inference.confidence.interval import DUAL, interval_options, is_exact, miss_chance
from analytic.inference.rules.regions import Estimate, Region
from analytic.inference.rules.rule import rule_at_level
from analytic.laws import law_of
from analytic.laws.base import Law, Line
from analytic.naming import public


@public
def coverage(
    design: Design,
    theta: Values,
    *,
    confidence: float = 0.95,
    side: str = "two-sided",
    method: str = "exact",
) -> Values:
    """The exact probability that `interval`, with these options, holds the true mean `theta`."""
    confidence, side, method = interval_options(confidence, side, method)
    law, thetas = law_of(design), validate.positives("theta", theta)

    def at(theta: float) -> float:
        if is_exact(law, method):
            dual = rule_at_level(law, Estimate(), theta, 1 - confidence, DUAL[side])
            return 1 - float(dual.power(theta))
        return _closed_form_coverage(law, theta, miss_chance(confidence, side), side, method)

    return plain(np.reshape([at(float(one)) for one in thetas.flat], thetas.shape))


def _closed_form_coverage(law: Law, theta: float, miss: float, side: str, method: str) -> float:
    """For each count n, the interval covers when Y lies between two times; sum over n."""
    mean = float(law.expected_failures(np.asarray(theta)))
    reach = 10 * np.sqrt(mean) + 40
    first, last = max(law.counts[0], mean - reach), min(law.counts[1], mean + reach)
    n = np.arange(np.floor(first), last + 1)
    n = n[n <= law.counts[1]]
    _, longest = law.time_range(n)
    cap = 2 * np.max(np.where(longest < np.inf, longest, 0)) + theta * (2 * n[-1] + 1000)

    def up_to(lower: bool) -> Array:
        """P(N > n) + P(N = n and the limit is at most theta), through a nearly upright line."""
        if side == ("upper" if lower else "lower"):
            time = np.full(len(n), cap if lower else 0.0)
        else:
            with np.errstate(divide="ignore"):
                time = theta / closed_form.factor(
                    method, n, miss, lower, law.gamma_shape is not None
                )
        edge = Line(4 * cap, n, np.minimum(time, cap))
        return Region(None, True, edge).probability(law, theta)

    return float(np.clip(np.sum(up_to(lower=True) - up_to(lower=False)), 0, 1))
