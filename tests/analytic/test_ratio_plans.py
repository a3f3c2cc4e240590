"""Plans for two samples, against brute force and typed back in."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import explife as el


def drawn_request(rng, effects):
    alternative = str(rng.choice(["less", "greater", "two-sided"]))
    ratio0, effect = math.exp(rng.normal(0, 0.3)), rng.uniform(*effects)
    return {
        "ratio": ratio0 / effect if alternative == "less" else ratio0 * effect,
        "alpha": rng.uniform(0.01, 0.2),
        "beta": rng.uniform(0.05, 0.5),
        "alternative": alternative,
        "allocation": float(rng.choice([1, 2, math.exp(rng.normal(0, 0.7))])),
        "ratio0": ratio0,
    }


def fewest_units(ratio, beta, allocation, duration, theta2, replace, **options):
    for units in range(1, 1000):
        sizes = units, math.ceil(allocation * units)
        designs = (el.TypeI(size, duration, replace=replace) for size in sizes)
        test = el.ratio_test(*designs, method="exact", **options)
        if test.power(ratio * theta2, theta2) >= 1 - beta:
            return units


@pytest.mark.parametrize("seed", range(40))
def test_the_fewest_failures_against_every_count(seed):
    request = drawn_request(np.random.default_rng(seed), (1.5, 6))
    first = np.arange(1, 900)
    law = stats.f(2 * first, 2 * np.ceil(request["allocation"] * first))
    side, shift = request["alternative"], request["ratio0"] / request["ratio"]
    level = request["alpha"] / (2 if side == "two-sided" else 1)
    power = (side != "greater") * law.cdf(law.ppf(level) * shift)
    power += (side != "less") * law.sf(law.isf(level) * shift)
    assert el.ratio_plan(**request).design1.failures == first[power >= 1 - request["beta"]][0]


@pytest.mark.parametrize("seed", range(8))
def test_the_fewest_replaced_units_against_every_number(seed):
    request = drawn_request(np.random.default_rng(seed), (2.5, 6))
    request |= {"duration": 0.7, "theta2": 1, "replace": True}
    assert el.ratio_plan(**request).design1.units == fewest_units(**request)


def test_the_fewest_units_without_replacement_against_every_number():
    request = {"ratio": 0.13, "beta": 0.2, "allocation": 1, "alternative": "less"}
    request |= {"duration": 100 / 3, "theta2": 40, "replace": False}
    plan = el.ratio_plan(**request)
    assert plan.design1 == el.TypeI(fewest_units(**request), 100 / 3)
    assert plan.exact and plan.size <= 0.05
    assert "until time 33.3333" in plan.summary and "mean life of 40" in plan.summary


def test_a_printed_rule_keeps_its_risks():
    plan = el.ratio_plan(1.002, alternative="greater")
    edge = float(re.search(r"at least ([\d.]+\d)", plan.summary)[1])
    law = stats.f(2 * plan.design1.failures, 2 * plan.design2.failures)
    assert law.sf(edge) == pytest.approx(0.05, rel=1e-4)
    assert law.cdf(edge / 1.002) == pytest.approx(0.05, rel=1e-4)
    test = el.ratio_test(plan.design1, plan.design2, alternative="greater")
    assert law.sf(float(re.search(r"value +([\d.]+)", repr(test))[1])) == pytest.approx(
        0.05, rel=1e-4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 1}, "both duration and theta2"),
        ({"replace": True}, "both duration and theta2"),
        ({"duration": 1e-6, "theta2": 1}, "at most 5,000 units.*replace=True"),
        ({"duration": 1e-9, "theta2": 1, "replace": True}, "at most 10,000,000 units"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        el.ratio_plan(2, **options)
