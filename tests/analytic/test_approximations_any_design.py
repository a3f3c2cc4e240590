"""Approximate tests under designs whose moments are integrated from their law."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import explife as el
from explife.analytic.laws.moments import cumulants_from_tails

RULES = [
    ("asymptotic", "mle"),
    ("asymptotic", "locally-optimal"),
    ("bartholomew", "mle"),
    ("cornish-fisher", "mle"),
    ("cornish-fisher", "locally-optimal"),
]


@dataclass(frozen=True)
class OnlyTails(el.Law):
    """Another law, seen through the three members that a user must write."""

    of: el.Law
    noise: float = 0.0
    counts = property(lambda self: self.of.counts)

    def time_range(self, failures):
        return self.of.time_range(failures)

    def count_tail(self, failures, total_time, theta, short):
        tail = self.of.count_tail(failures, total_time, theta, short)
        return tail * (1 + self.noise * np.sin(1e9 * total_time))

    def law(self):
        return self


@pytest.mark.parametrize(
    "design",
    [el.TypeI(1, 1), el.TypeI(37, 1), el.TypeI(13, 1, replace=True), el.TypeII(900, 411)],
    ids=str,
)
def test_integrated_cumulants_equal_the_closed_forms(design):
    law, theta = el.law_of(design), np.array([[0.004], [0.3], [2.1], [1e9]])
    slope = np.minimum(theta, 10) * [0.01, 0.6, 3]
    exact = np.array(np.broadcast_arrays(*law.cumulants(slope, theta)))
    # The third and the fourth can be near 0, so each is compared in units of the deviation too.
    scale = np.abs(exact) + np.sqrt(exact[1]) ** np.arange(1, 5)[:, None, None]
    assert np.all(np.abs(cumulants_from_tails(law, slope, theta) - exact) <= 1e-9 * scale)


@pytest.mark.parametrize(("method", "statistic"), RULES)
def test_type_i_written_in_other_ways_has_the_same_approximate_tests(method, statistic):
    def answers(design):
        options = {"method": method, "statistic": statistic, "alternative": "two-sided"}
        test = el.mean_test(design, 1.3, alpha=0.2, **options)
        pvalues = test.pvalue(el.Outcome([3, 7], [7.5, 5.2]))
        return [*test.critical_value, test.size, *test.approximate_power([0.6, 2]), *pvalues]

    type_i = el.TypeI(9, 1.0)
    scheme = el.Scheme(9, times=[1.0], stop=lambda now: now.reached(1.0))
    for design in scheme, el.Progressive([0] * 9, 1.0), OnlyTails(el.law_of(type_i)):
        assert answers(design) == pytest.approx(answers(type_i), rel=1e-9)


@pytest.mark.parametrize("stop", ["first", "last"])
def test_bartholomews_critical_value_under_a_hybrid_test(stop):
    """With replacement, failure 6 comes at a gamma time, and the count by Y = 7 is Poisson."""
    first = stop == "first"
    counts = np.arange(6) if first else np.arange(6, 80)
    ends = {"ub": 7} if first else {"lb": 7}

    def moment(c, order):
        at_failure = stats.gamma(6).expect(lambda y: (y - 6 * c) ** order, **ends)
        return at_failure + stats.poisson(7).pmf(counts) @ (7 - c * counts) ** order

    design = el.Hybrid(10, 6, 0.7, replace=True, stop=stop)
    c = el.mean_test(design, 1, method="bartholomew").critical_value
    mean = moment(c, 1)
    assert stats.norm.cdf(-mean / np.sqrt(moment(c, 2) - mean**2)) == pytest.approx(0.05, rel=1e-7)


def test_tails_too_noisy_to_integrate_are_refused():
    with pytest.raises(ValueError, match="moments of OnlyTails cannot be computed accurately"):
        OnlyTails(el.GammaLaw(3), noise=1e-5).cumulants(1.0, 1.0)


def test_a_pvalue_does_not_rise_again_where_the_expansion_turns_back():
    test = el.mean_test(el.Hybrid(10, 2, 0.25, stop="last"), 1.0, method="cornish-fisher")
    outcomes = el.simulate(test.design, 0.5, reps=500, rng=1)
    pvalues = test.pvalue(outcomes)
    assert (np.diff(pvalues[outcomes.mle.argsort()]) >= 0).all()
    assert test.rejects(outcomes).tolist() == (pvalues <= 0.05).tolist()
    assert pvalues.min() < 0.05 < pvalues.max()
