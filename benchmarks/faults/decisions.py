"""Faults in tests of one mean, sequential tests and plans."""

from benchmarks.faults.fault import Fault

FAULTS = [
    Fault(
        "alpha for alpha/2 in a two-sided test",
        "analytic/inference/rules/rule.py",
        "level = alpha / len(tails)",
        "level = alpha",
    ),
    Fault(
        "the law forgets the test with no failures",
        "analytic/inference/rules/regions.py",
        "if not conditional and law.counts[0] == 0:",
        "if False:",
    ),
    Fault(
        "the conditional law is not normalised",
        "analytic/inference/rules/regions.py",
        "tail = tail / law.count_between(1, np.inf, theta)",
        "pass",
    ),
    Fault(
        "2r for 2r+2 in the demonstration time",
        "analytic/planning/precision.py",
        "most=validate.MAX_UNITS) + 1",
        "most=validate.MAX_UNITS).clip(1)",
    ),
    Fault(
        "the sequential law rejects one failure early",
        "analytic/inference/sequential.py",
        "np.searchsorted(reject, ends)",
        "np.maximum(np.searchsorted(reject, ends) - 1, 1)",
    ),
    Fault(
        "a sequential plan keeps Wald's boundaries",
        "analytic/planning/sequential.py",
        'if method == "exact":',
        "if False:",
    ),
]
