import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import explife as el

counts = st.integers(1, 400)


@given(counts, counts, st.floats(0.3, 3), st.floats(0.5, 2))
def test_against_the_f_distribution(r1, r2, ratio, ratio0):
    law = stats.f(2 * r1, 2 * r2)
    test = el.ratio_test(el.TypeII(r1 + 3, r1), el.TypeII(r2, r2), ratio0=ratio0)
    low, high = law.ppf([0.025, 0.975])
    a, b, x = el.Outcome(r1, r1 * ratio), el.Outcome(r2, r2), ratio / ratio0
    assert test.critical_value == pytest.approx((ratio0 * low, ratio0 * high))
    assert test.power(ratio, 1) == pytest.approx(law.cdf(low / x) + law.sf(high / x))
    assert test.pvalue(a, b) == pytest.approx(2 * min(law.cdf(x), law.sf(x)))
    assert tuple(test.interval(a, b)) == pytest.approx((ratio / high, ratio / low))
    assert test.rejects(a, b) == (test.pvalue(a, b) <= 0.05)
    assert test.size <= 0.05


def test_a_time_terminated_design_says_that_it_is_approximate():
    design = el.TypeI(20, 1)
    with pytest.warns(UserWarning, match="approximate.*method='exact'"):
        test = el.ratio_test(design, design)
    assert not test.exact
    assert "Approximate" in repr(test)
    runs = el.simulate(design, 1, 2000, rng=1), el.simulate(design, 2, 2000, rng=2)
    low, high = test.interval(*runs)
    assert np.array_equal(test.rejects(*runs), (low > 1) | (high < 1))


def test_a_sample_with_no_failures_gives_the_conditional_binomial_test():
    with pytest.warns(UserWarning, match="approximate"):
        test = el.ratio_test(None, None, alternative="greater")
    a, b = el.Outcome(0, 300), el.Outcome(4, 100)
    assert test.pvalue(a, b) == pytest.approx(0.25**4)
    assert test.interval(a, b).high == math.inf


def test_solving_for_the_ratio_and_for_alpha():
    test, law = (
        el.ratio_test(el.TypeII(9, 9), el.TypeII(5, 5), alternative="greater"),
        stats.f(18, 10),
    )
    assert test.detectable_ratio(beta=0.2) == pytest.approx(law.ppf(0.95) / law.ppf(0.2))
    assert test.required_alpha(3, beta=0.2) == pytest.approx(law.sf(3 * law.ppf(0.2)))
