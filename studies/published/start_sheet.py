"""The worked examples of the Reliability Analysis Center's START sheet on exponential intervals."""

from collections.abc import Callable
from functools import partial
from typing import Any

import explife as el

from common import Checks
from published import beside, printed_power

# The sheet divides by chi-square values that it rounded to as few as three digits.
TABLE_ERROR = 4e-4
COMPLETE, TIMED = el.TypeII(45, 45), el.TypeI(10, 20, replace=True)
# Its intervals follow from a total of 4496.75, and its estimate and test from 4495.75.
FOR_INTERVALS, FOR_TEST, THREE = (
    el.Outcome(45, 4496.75),
    el.Outcome(45, 4495.75),
    el.Outcome(3, 200),
)


def _limits(
    observed: el.Outcome, design: el.Design, mission: float, printed: str, **options: Any
) -> Checks:
    """`printed` has the low and high mean, rate and reliability, with - for one not printed."""
    limits = el.interval(observed, design, **options)
    bounds: dict[str, el.Bounds] = {
        "mean": limits.mean,
        "rate": limits.rate,
        "reliability": limits.reliability(mission),
    }
    ours = {
        f"{name} {end}": getattr(bounds[name], end) for name in bounds for end in ("low", "high")
    }
    return {
        name: beside(text, ours[name], TABLE_ERROR * float(text))
        for name, text in zip(ours, printed.split(), strict=True)
        if text != "-"
    }


def _test(
    observed: el.Outcome, design: el.Design, statistic: str, rejects: str, estimate: str = ""
) -> Checks:
    checks = {
        "statistic": beside(statistic, 2 * observed.total_time / 140),
        "mle rejects": beside(
            rejects, el.mean_test(design, 140, alternative="two-sided").rejects(observed)
        ),
    }
    return checks | ({"estimate": beside(estimate, observed.mle)} if estimate else {})


def _own_test() -> Checks:
    """The sheet's test with 2N+2 degrees of freedom, whose size it says is below 0.05."""
    test = el.mean_test(TIMED, 140, alternative="two-sided", method="rac-start")
    return {
        "rejects": beside("0", test.rejects(THREE)),
        "size": printed_power("0.0500", test, 140),
    }


_COMPLETE = partial(_limits, FOR_INTERVALS, COMPLETE, 100)
_TIMED = partial(_limits, THREE, TIMED, 10, "22.81 183.49 0.00545 0.0438 0.645 0.947")
CASES: dict[str, Callable[[], Checks]] = {
    "START: 95% interval": partial(_COMPLETE, "76.13 136.99 0.0073 0.0131 0.27 0.48"),
    "START: 90% bound": partial(_COMPLETE, "- - - 0.01196 0.3024 -", confidence=0.9, side="lower"),
    "START: 80% interval": partial(_COMPLETE, "- - 0.008 0.012 0.302375 0.442674", confidence=0.8),
    "START: time-terminated, its own method": partial(_TIMED, method="rac-start"),
    "START: time-terminated, exact": _TIMED,
    "START: failure-terminated test": partial(_test, FOR_TEST, COMPLETE, "64.225", "1", "99.9"),
    "START: time-terminated test": partial(_test, THREE, TIMED, "2.857", "0"),
    "START: time-terminated test, its own method": _own_test,
}
