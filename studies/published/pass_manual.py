"""The worked examples of chapters 405, 407 and 435 of the PASS manual (NCSS)."""

import math
from collections.abc import Callable
from functools import partial

import explife as el

from common import Checks, power_check
from published import beside, printed_power

# units, alpha, power, boundary
POWERS = [
    (10, "0.01", "0.21695", "0.7"),
    (20, "0.01", "0.45485", "1.0"),
    (30, "0.01", "0.67159", "1.1"),
    (40, "0.01", "0.80628", "1.2"),
    (10, "0.05", "0.46940", "1.0"),
    (20, "0.05", "0.71828", "1.2"),
    (30, "0.05", "0.86665", "1.3"),
    (40, "0.05", "0.93730", "1.4"),
]
# alpha, failures, units, power
PLANS = [
    (0.01, "21", "115", "0.95841"),
    (0.05, "14", "77", "0.95956"),
    (0.1, "11", "60", "0.96221"),
]
RATIO_POWERS = {
    5: "0.06652",
    20: "0.12839",
    50: "0.25602",
    100: "0.45619",
    200: "0.74551",
    300: "0.89447",
    400: "0.95976",
    500: "0.98559",
}
# width, fraction: failures, units, width, percentile, low, high
WIDTHS = {
    (0.1, 0.2): "81 102 0.09945 0.22314 0.18153 0.28099",
    (0.1, 0.3): "200 250 0.09979 0.35667 0.31198 0.41177",
    (0.1, 0.4): "405 507 0.09996 0.51083 0.46451 0.56447",
    (0.4, 0.632): "100 125 0.39924 0.99967 0.8294 1.22864",
}


def _power(units: int, alpha: str, power: str, boundary: str) -> Checks:
    test = partial(el.mean_test, el.TypeI(units, 1), 2, alpha=float(alpha))
    if units < 30:
        given_one = test(conditional=True)
        # The simulated value counts every run; the printed one, those with a failure.
        exact = given_one.power(1) * -math.expm1(-units)
        notes = beside(power, given_one.power(1))
        return {
            "conditional power": el.Check(
                given_one.design, 1, given_one.rejects, exact, notes=notes
            ),
            "mle critical value": beside(boundary, given_one.critical_value),
        }
    rough = test(method="bartholomew")
    return {
        "mle claimed power": power_check(rough, 1, **beside(power, rough.approximate_power(1))),
        "mle critical value": beside(boundary, rough.critical_value),
        "mle power": printed_power(power, test(), 1),
        "size": printed_power(f"{float(alpha):.4f}", rough, 2),
    }


def _plan(alpha: float, failures: str, units: str, power: str) -> Checks:
    test = el.plan(5, 2, alpha=alpha, censoring="type-ii", duration=1)
    assert isinstance(test.design, el.TypeII)
    rough = el.plan(
        5, 2, alpha=alpha, censoring="type-ii", duration=1, duration_method="logarithmic"
    ).design
    assert isinstance(rough, el.TypeII)

    def overrun(units: int) -> float:
        design = el.TypeII(units, rough.failures)
        return abs(float(el.expected_duration(design, 5, method="logarithmic")) - 1)

    return {
        # PASS rounds the approximation's root to the nearest, where a plan must round it up.
        "nearest units by the logarithmic approximation": beside(
            units, min(rough.units - 1, rough.units, key=overrun)
        ),
        "duration with the logarithmic units": el.Check(
            rough, 5, lambda runs: runs.elapsed, el.expected_duration(rough, 5)
        ),
        "failures": beside(failures, test.design.failures),
        "units": beside(units, test.design.units),
        "mle power": printed_power(power, test, 2),
    }


def _ratio(failures: int, power: str, critical: str = "") -> Checks:
    designs = (el.TypeII(failures, failures),) * 2
    test = el.ratio_test(designs[0], designs[1], alternative="greater" if critical else "two-sided")
    exact = test.power(1.3, 1)
    checks: Checks = {
        "power": el.Check(designs, (1.3, 1), test.rejects, exact, notes=beside(power, exact))
    }
    return checks | ({"critical value": beside(critical, test.critical_value)} if critical else {})


def _width(width: float, fraction: float, printed: str) -> Checks:
    planned = el.width_plan(width, 1, quantity="percentile", at=fraction, censored=0.2)
    ours = {
        "failures": planned.failures,
        "units": planned.units,
        "width": planned.width,
        "estimate": -math.log1p(-fraction),
        "low": planned.low,
        "high": planned.high,
    }
    return {
        name: beside(text, ours[name]) for name, text in zip(ours, printed.split(), strict=True)
    }


CASES: dict[str, Callable[[], Checks]] = {
    **{f"PASS 405: Example 1, N={row[0]}, alpha={row[1]}": partial(_power, *row) for row in POWERS},
    **{f"PASS 405: Example 2, alpha={row[0]}": partial(_plan, *row) for row in PLANS},
    **{f"PASS 435: Example 1, N={n}": partial(_ratio, n, p) for n, p in RATIO_POWERS.items()},
    "PASS 435: Example 2": partial(_ratio, 20, "0.20369", "1.6927972097"),
    **{
        f"PASS 407: width={width}, p={p}": partial(_width, width, p, printed)
        for (width, p), printed in WIDTHS.items()
    },
}
