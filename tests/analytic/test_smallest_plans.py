"""Every planner against brute force, on drawn requests."""

import dataclasses
import itertools
import math
import os

import numpy as np
import pytest
from scipy import stats

import explife as el

pytestmark = pytest.mark.filterwarnings("ignore:this test cannot reject")
# More draws make a longer search for a counterexample.
SEEDS = pytest.mark.parametrize("seed", range(int(os.environ.get("EXPLIFE_PLAN_DRAWS", "8"))))
STATISTICS = ["mle", "locally-optimal", "count", "likelihood-ratio"]


class Request:
    def __init__(self, seed, kind):
        self.rng = rng = np.random.default_rng([seed, kind])
        self.theta1 = float(rng.uniform(2.5, 7) ** rng.choice([-1, 1]))
        self.alpha, self.beta = rng.uniform(0.02, 0.25, 2)
        self.statistic, self.replace = STATISTICS[seed % 4], seed % 8 >= 4
        fixed = self.plan(censoring="type-ii", statistic="mle")
        self.failures = fixed.design.failures
        # About the least total time that serves.
        self.exposure = fixed.critical_value * self.failures

    def plan(self, **options):
        options = {"statistic": self.statistic, "replace": self.replace} | options
        return el.plan(1, self.theta1, alpha=self.alpha, beta=self.beta, **options)

    def met_by(self, design):
        options = {"alternative": "less" if self.theta1 < 1 else "greater", "alpha": self.alpha}
        test = el.mean_test(design, 1, statistic=self.statistic, **options)
        return test.power(self.theta1) >= 1 - self.beta


@SEEDS
@pytest.mark.parametrize("stop", ["first", "last"])
def test_hybrid_failures(seed, stop):
    request = Request(seed, 1)
    units = request.failures + int(request.rng.integers(2, 12))
    duration = request.exposure / units * request.rng.uniform(0.8, 1.2 if request.replace else 1.8)
    counts = range(1, 3 * request.failures + 10 if request.replace else units + 1)
    designs = (el.Hybrid(units, r, duration, replace=request.replace, stop=stop) for r in counts)
    options = {"censoring": "hybrid", "units": units, "duration": duration, "stop": stop}
    if (best := next(filter(request.met_by, designs), None)) is None:
        with pytest.raises(ValueError, match="no plan has"):
            request.plan(**options)
    else:
        assert request.plan(**options).design == best


@SEEDS
@pytest.mark.parametrize("censoring", ["type-i", "hybrid"])
def test_units(seed, censoring):
    request = Request(seed, 2)
    duration = request.exposure / request.failures / request.rng.uniform(0.7, 4)
    found = request.plan(censoring=censoring, duration=duration).design
    least = 1 if request.replace else getattr(found, "failures", 1)
    designs = (dataclasses.replace(found, units=units) for units in itertools.count(least))
    assert next(filter(request.met_by, designs)) == found


@SEEDS
@pytest.mark.parametrize("censoring", ["type-i", "hybrid"])
def test_duration(seed, censoring):
    request = Request(seed, 3)
    units = 2 * request.failures + int(request.rng.integers(3, 30))
    found = request.plan(censoring=censoring, units=units)
    assert found.size <= request.alpha
    assert found.power(request.theta1) >= 1 - request.beta - 1e-15
    for share in 1 - np.geomspace(1e-6, 0.5, 4), np.linspace(0.9, 0.995, 5):
        for duration in share * found.design.duration:
            assert not request.met_by(dataclasses.replace(found.design, duration=duration))


@SEEDS
def test_type_ii(seed):
    request = Request(seed, 4)
    request.statistic, duration = "mle", request.rng.uniform(0.2, 2)
    designs = (el.TypeII(r, r) for r in itertools.count(1))
    r = next(filter(request.met_by, designs)).failures

    def wait(units):
        return r / units if request.replace else sum(1 / (units - i) for i in range(r))

    units = next(n for n in itertools.count(1 if request.replace else r) if wait(n) <= duration)
    found = request.plan(censoring="type-ii", duration=duration).design
    assert (found.failures, found.units) == (r, units)


@SEEDS
@pytest.mark.parametrize("side", ["two-sided", "lower", "upper"])
def test_width(seed, side):
    rng, r = np.random.default_rng([seed, 5]), np.arange(1, 3000)
    confidence, width = rng.uniform(0.52, 0.75 if seed % 2 else 0.99), rng.uniform(0.1, 0.2)
    miss = (1 - confidence) / (2 if side == "two-sided" else 1)
    low, high = r / stats.gamma.isf(miss, r), r / stats.gamma.ppf(miss, r)
    distance = {"two-sided": high - low, "lower": 1 - low, "upper": high - 1}[side]
    best = r[(distance >= 0) & (distance <= width)][0]
    assert el.width_plan(width, 1, confidence=confidence, side=side).failures == best


@pytest.mark.parametrize("seed", range(2))
def test_a_sequential_plan_spends_both_risks(seed):
    request = Request(seed, 6)
    theta1 = min(request.theta1, 1 / request.theta1)
    found = el.sequential_plan(1, theta1, alpha=request.alpha, beta=request.beta)
    assert (found.size, 1 - found.power(theta1)) == pytest.approx((request.alpha, request.beta))


def test_power_that_falls_with_more_failures_hides_no_plan():
    options = {"alpha": 0.1, "beta": 0.1, "units": 10, "duration": 1, "replace": True}
    assert el.plan(3, 1, censoring="hybrid", **options).design.failures == 6


def test_a_count_plan_at_a_shape_that_scipy_inverts_wrongly():
    found = el.plan(1000, 901.1, censoring="type-i", units=10_100, statistic="count")
    assert found.design.duration == pytest.approx(98.886343612)  # every count tried


def test_a_distance_is_never_negative():
    assert 0 <= el.width_plan(0.001, 1, side="lower", confidence=0.6).width <= 0.001
    for options in {"width": 0.1, "confidence": 0.4}, {"width": None, "failures": 1}:
        with pytest.raises(ValueError, match="wrong side of the estimate"):
            el.width_plan(theta=1, side="lower", **{"confidence": 0.6} | options)


def test_units_by_the_logarithmic_approximation():
    options = {"censoring": "type-ii", "duration_method": "logarithmic"}
    for duration in 1, 16.5:
        found = el.plan(5, 2, duration=duration, **options).design
        assert found.units == math.ceil(14 / -math.expm1(-duration / 5) - 0.5)
    # At 14 units the exact mean duration is 16.26, and the approximation 16.84.
    assert (found.units, el.plan(5, 2, duration=16.5, censoring="type-ii").design.units) == (15, 14)
    with pytest.raises(ValueError, match="duration_method must be 'exact', except"):
        el.plan(5, 2, duration=1, replace=True, **options)
