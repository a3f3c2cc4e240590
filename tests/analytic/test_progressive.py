"""The law of progressive censoring."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import explife as el
from tests.reference import progressive_tails
from tests.strategies import log_uniform

REMOVALS = st.lists(st.sampled_from([0, 0, 0, 1, 2, 7, 300]), min_size=1, max_size=14)


def tails(design, theta, estimate):
    law = el.sampling_distribution(design, theta)
    return law.cdf(estimate), law.sf(estimate)


@settings(max_examples=25)
@given(REMOVALS, log_uniform(0.002, 30), log_uniform(0.2, 4))
def test_tails_match_the_textbook_sum(removals, hazard, estimate):
    found = tails(el.Progressive(removals, hazard), 1.0, estimate)
    expected = progressive_tails(removals, hazard, estimate)
    assert found == pytest.approx(expected, rel=1e-10, abs=1e-40)


@pytest.mark.parametrize(("units", "failures"), [(3, 1), (5, 5), (61, 43), (10**6, 9)])
@pytest.mark.parametrize("theta", [1e-9, 0.03, 1.0, 1e5])
def test_withdrawing_only_at_the_end_is_the_hybrid(units, failures, theta):
    design = el.Progressive([0] * (failures - 1) + [units - failures], 1.0)
    hybrid, estimates = el.Hybrid(units, failures, 1.0), theta * np.array([0.01, 0.9, 1.2, 20])
    np.testing.assert_allclose(
        tails(design, theta, estimates), tails(hybrid, theta, estimates), rtol=1e-10, atol=1e-290
    )
    for cost in (el.expected_failures, el.expected_duration):
        assert cost(design, theta) == pytest.approx(cost(hybrid, theta), rel=1e-10)


def test_with_no_deadline_or_a_distant_one_it_is_type_ii():
    expected = el.mean_test(el.TypeII(11, 4), 2.0).power(0.7)
    for duration in (None, 1e4, 1e90):
        design = el.Progressive([3, 0, 2, 2], duration)
        assert el.mean_test(design, 2.0).power(0.7) == pytest.approx(expected, rel=1e-10)
        assert el.expected_duration(design, 2.0) == pytest.approx(2 / 11 + 2 / 7 + 2 / 6 + 2 / 3)


def test_the_limit_of_size_is_named():
    with pytest.raises(ValueError, match="at most 400 failures"):
        el.mean_test(el.Progressive([1] * 401, 1.0), 1.0)
