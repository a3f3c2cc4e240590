import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import optimize, stats

import explife as el
from tests import reference
from tests.strategies import EVERY_DESIGN, designs

SIDES = ["two-sided", "lower", "upper"]


@given(st.integers(1, 25), st.floats(0.05, 4), st.integers(0, 99), st.floats(0.5, 0.999))
def test_type_i_limits_solve_the_finite_sum(units, duration, seed, confidence):
    design = el.TypeI(units, duration)
    seen = el.simulate(design, 1, 1, rng=seed)[0]
    low, high = el.interval(seen, design, confidence=confidence).mean
    miss = (1 - confidence) / 2
    if seen.failures == 0:
        assert (math.exp(-units * duration / low), high) == pytest.approx((miss, math.inf))
    else:
        assert reference.tails(units, duration / low, seen.mle / low)[1] == pytest.approx(
            miss, rel=1e-9
        )
        assert reference.tails(units, duration / high, seen.mle / high)[0] == pytest.approx(
            miss, rel=1e-9
        )


@pytest.mark.parametrize("design", EVERY_DESIGN)
@pytest.mark.parametrize("side", SIDES)
def test_the_dual_test_agrees_with_the_limits(design, side):
    found = el.interval(el.simulate(design, 1, 300, rng=1), design, confidence=0.7, side=side)
    inside = (found.mean.low <= 1.1) & (found.mean.high >= 1.1)
    assert np.array_equal(found.covers(1.1), inside)
    assert 0 < inside.mean() < 1


@given(designs(), st.sampled_from(SIDES))
def test_exact_coverage_is_never_short(design, side):
    assert el.coverage(design, 1, side=side) >= 0.95


def test_degrees_of_freedom():
    seen, quantile = el.Outcome(3, 200), stats.chi2.ppf
    timed = (400 / quantile(0.975, 8), 400 / quantile(0.025, 6))
    assert tuple(el.interval(seen, el.TypeI(10, 20, replace=True)).mean) == pytest.approx(timed)
    assert el.interval(seen, el.TypeII(9, 3)).mean.low == pytest.approx(400 / quantile(0.975, 6))
    field = el.interval(seen)
    assert tuple(field.mean) == pytest.approx(timed)
    assert not field.exact
    assert "Approximate" in repr(field)


def test_the_start_sheets_coverage_is_the_erratas():
    def at(expected):
        return el.coverage(el.TypeI(1, expected, replace=True), 1, method="rac-start")

    assert [at(1.089), at(0.24), at(0.02)] == pytest.approx([0.903, 0.787, 0], abs=6e-4)


@pytest.mark.parametrize("failures", [1, 7, 10**6])
def test_comparison_methods_follow_their_definitions(failures):
    seen, z = el.Outcome(failures, 5.0 * failures), stats.norm.ppf(0.975)
    spread = z / math.sqrt(failures)

    def deviance(theta):
        return 2 * failures * (5 / theta - 1 - math.log(5 / theta)) - z * z

    expected = {
        "wald": (max(5 - 5 * spread, 0), 5 + 5 * spread),
        "log-wald": (5 / math.exp(spread), 5 * math.exp(spread)),
        "likelihood-ratio": (optimize.brentq(deviance, 0.01, 5), optimize.brentq(deviance, 5, 500)),
    }
    for method, limits in expected.items():
        assert tuple(el.interval(seen, method=method).mean) == pytest.approx(limits, rel=1e-9)


def test_derived_quantities_with_no_failures():
    found = el.interval(el.Outcome(0, 100), confidence=0.9, side="lower")
    low = 100 / math.log(10)
    assert tuple(found.mean) == pytest.approx((low, math.inf))
    assert tuple(found.rate) == pytest.approx((0, 1 / low))
    assert tuple(found.reliability(10)) == pytest.approx((math.exp(-10 / low), 1))
    assert tuple(found.percentile(0.5)) == pytest.approx((low * math.log(2), math.inf))
    assert tuple(el.interval(el.Outcome(1, 9), side="upper").reliability(0)) == (1, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: el.interval(el.Outcome(1, 0)), "total_time must be positive"),
        (lambda: el.interval(el.Outcome(1, 5), confidence=90), "not a percentage"),
        (lambda: el.interval(el.Outcome(2, 5), el.TypeII(9, 3)), "failures must be 3, got 2"),
        (lambda: el.interval(el.Outcome(1, 5)).percentile(10), "fraction"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
