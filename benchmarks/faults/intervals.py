"""Faults in confidence limits."""

from benchmarks.faults.fault import Fault

FAULTS = [
    Fault(
        "2N for 2N+2 in the lower limit",
        "analytic/inference/confidence/closed_form.py",
        "(lower and not by_failure)",
        "False",
        ("coverage",),
    ),
    Fault(
        "alpha for alpha/2 in an interval",
        "analytic/inference/confidence/choice.py",
        "Side(True, miss / 2), Side(False, miss / 2)",
        "Side(True, miss), Side(False, miss)",
        ("coverage",),
    ),
    Fault(
        "ln p for ln(1 - p) in a percentile",
        "analytic/inference/confidence/interval.py",
        "-np.log1p(-validate.fractions(",
        "-np.log(validate.fractions(",
        ("coverage",),
    ),
    Fault(
        "conditional limits invert the unconditional law",
        "analytic/inference/confidence/inverted.py",
        "guess * np.exp(x), self.conditional)",
        "guess * np.exp(x), False)",
        ("estimators",),
    ),
    Fault(
        "the Bayes interval's coverage forgets the prior's scale",
        "analytic/inference/confidence/closed_form.py",
        "side) - self.prior[1]",
        "side)",
        ("estimators",),
    ),
    Fault(
        "the bootstrap resamples at a mean 5% too long",
        "analytic/inference/confidence/bootstrap.py",
        "Estimate(), y / n, tails",
        "Estimate(), 1.05 * y / n, tails",
        ("estimators",),
    ),
    Fault(
        "interpolated limits are read 5% too far along",
        "analytic/inference/confidence/by_estimate.py",
        "(np.log(estimates[smooth]))",
        "(np.log(1.05 * estimates[smooth]))",
        ("coverage",),
    ),
    Fault(
        "limits after a sequential test leave out the end that was seen",
        "analytic/inference/confidence/after_sequential.py",
        "[0]) + int(long)",
        "[0]) + int(not long)",
        ("sequential",),
    ),
    Fault(
        "limits after a sequential test ignore the time of a rejection",
        "analytic/inference/confidence/after_sequential.py",
        "walk(np.minimum(accept, place), reject, theta)",
        "walk(accept, reject, theta)",
        ("sequential",),
    ),
]
