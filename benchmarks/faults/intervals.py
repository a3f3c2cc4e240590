"""Faults in confidence limits."""

from benchmarks.faults.fault import Fault

FAULTS = [
    Fault(
        "2N for 2N+2 in the lower limit",
        "analytic/inference/confidence/closed_form.py",
        "(lower and not by_failure)",
        "False",
    ),
    Fault(
        "alpha for alpha/2 in an interval",
        "analytic/inference/confidence/choice.py",
        "Side(True, miss / 2), Side(False, miss / 2)",
        "Side(True, miss), Side(False, miss)",
    ),
    Fault(
        "ln p for ln(1 - p) in a percentile",
        "analytic/inference/confidence/interval.py",
        "-np.log1p(-validate.fractions(",
        "-np.log(validate.fractions(",
    ),
]
