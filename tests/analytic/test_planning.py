import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import explife as el
from tests.strategies import log_uniform

pytestmark = pytest.mark.filterwarnings("ignore:this test cannot reject")
effects = st.one_of(st.floats(0.15, 0.5), st.floats(2, 6))
risks = st.sampled_from([0.02, 0.1, 0.25])
statistics = st.sampled_from(["mle", "locally-optimal", "count"])


def power_of(found, design):
    options = {name: getattr(found, name) for name in ("alpha", "alternative", "statistic")}
    return el.mean_test(design, found.theta0, **options).power(found.theta1)


@settings(max_examples=25)
@given(effects, risks, risks, log_uniform(0.3, 3), statistics, st.booleans())
def test_type_i_units_are_the_fewest_of_all(theta1, alpha, beta, duration, statistic, replace):
    options = {"alpha": alpha, "beta": beta, "statistic": statistic, "replace": replace}
    found = el.plan(1, theta1, censoring="type-i", duration=duration, **options)
    sizes = (el.TypeI(units, duration, replace=replace) for units in itertools.count(1))
    assert found.design == next(one for one in sizes if power_of(found, one) >= 1 - beta)


@settings(max_examples=30)
@given(effects, risks, risks, statistics, st.booleans(), st.sampled_from(["type-i", "hybrid"]))
def test_no_shorter_duration_keeps_the_risks(theta1, alpha, beta, statistic, replace, censoring):
    options = {"alpha": alpha, "beta": beta, "statistic": statistic, "replace": replace}
    found = el.plan(1, theta1, censoring=censoring, units=80, **options)
    assert found.size <= alpha
    assert found.power(theta1) >= 1 - beta - 1e-15
    for share in (0.5, 0.8, 0.9, 0.97, 1 - 1e-6):
        shorter = dataclasses.replace(found.design, duration=share * found.design.duration)
        assert power_of(found, shorter) < 1 - beta


@pytest.mark.parametrize("stop", ["first", "last"])
def test_hybrid_failures_for_given_units_and_duration(stop):
    duration = 2 if stop == "first" else 0.5
    found = el.plan(5, 2, censoring="hybrid", units=40, duration=duration, stop=stop)
    fewer = dataclasses.replace(found.design, failures=found.design.failures - 1)
    assert power_of(found, fewer) < 0.95 <= found.power(2)


def test_type_ii_is_epsteins_with_the_erratas_units():
    plans = [el.plan(5, 2, alpha=a, censoring="type-ii", duration=1) for a in (0.01, 0.05, 0.1)]
    assert [(p.design.failures, p.design.units) for p in plans] == [(21, 116), (14, 77), (11, 61)]
    paced = el.plan(5, 2, censoring="type-ii", duration=1, duration_at="theta1", replace=True)
    assert paced.design.units == 28


def test_a_plan_states_itself_with_its_true_risks():
    assert repr(el.plan(5, 2, censoring="type-ii", units=20)) == (
        "Test 20 units without replacement until failure 14, and conclude that the mean life is "
        "below 5 if the total time on test divided by the failures is at most 3.02283; the true "
        "risks are 5% of concluding so when the mean life is 5, and 4.04% of not doing so when it "
        "is 2."
    )


@pytest.mark.parametrize(("ratio", "allocation"), [(1.8, 1), (0.5, 2.5), (2, 0.3)])
def test_ratio_plan_is_the_smallest(ratio, allocation):
    def power(r1):
        law = stats.f(2 * r1, 2 * np.ceil(round(allocation * r1, 9)))
        return law.cdf(law.ppf(0.025) / ratio) + law.sf(law.ppf(0.975) / ratio)

    expected = next(r for r in itertools.count(1) if power(r) >= 0.95)
    assert el.ratio_plan(ratio, allocation=allocation).design1.failures == expected


def test_width_plan_solves_each_way():
    options = {"quantity": "percentile", "at": 0.2, "censored": 0.2}
    found = el.width_plan(0.1, 1, **options)
    assert (found.failures, found.units) == (81, 102)  # PASS 407
    assert el.width_plan(None, 1, failures=81, **options).width == pytest.approx(0.09945, abs=5e-6)
    solved = el.width_plan(found.width, 1, failures=81, confidence=None, **options)
    assert solved.confidence == pytest.approx(0.95)


def test_one_sided_width_is_the_distance_to_the_limit():
    found = el.width_plan(None, 2, quantity="rate", side="lower", failures=10)
    assert found.width == pytest.approx(stats.chi2.ppf(0.95, 20) / 40 - 0.5)


def test_demonstration_time():
    expected = 50 * stats.chi2.ppf(0.8, [2, 8])
    assert el.demonstration_time(100, confidence=0.8, failures=[0, 3]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: el.plan(5, 2, censoring="type-i", units=10), "need 14 failures: use more units"),
        (lambda: el.plan(5, 2, censoring="type-i", units=15, statistic="count"), "use more"),
        (lambda: el.plan(5, 2, censoring="type-i", duration=1e-9), "lengthen the duration"),
        (lambda: el.plan(5, 4.9999, censoring="type-ii"), "move theta1 further"),
        (lambda: el.plan(5, 2, censoring="type-ii", units=20, duration=1), "at least 77"),
        (lambda: el.plan(5, 2, censoring="type-i"), "either units or duration"),
        (lambda: el.plan(5, 2, censoring="hybrid", units=20, duration=0.1), "leave one out"),
        (lambda: el.plan(1, 0.5, censoring="type-i", duration=30, statistic="count"), "shorten"),
        (lambda: el.plan(1, 0.99, censoring="hybrid", duration=1), "use type-i"),
        (lambda: el.plan(5, 2, censoring="type-ii", beta=0.95), "beta is a risk"),
        (lambda: el.ratio_plan(2, alternative="less"), "below 1"),
        (lambda: el.width_plan(1e-6, 1), "raise width"),
        (lambda: el.width_plan(0.1, 1, quantity="reliability"), "at must be"),
        (lambda: el.sequential_plan(2, 5), "below theta0"),
        (lambda: el.sequential_plan(5, 4.99), "move theta1 further"),
    ],
)
def test_an_impossible_request_says_what_to_relax(call, advice):
    with pytest.raises(ValueError, match=advice):
        call()
