"""Faults in comparisons of two samples."""

from benchmarks.faults.fault import Fault

FAULTS = [
    Fault(
        "r for 2r degrees of freedom in the F test",
        "analytic/inference/comparison/ratio.py",
        "special.betaincinv(r1, r2, level) / special.betainccinv(r2, r1, level)",
        "special.betaincinv(r1 / 2, r2 / 2, level) / special.betainccinv(r2 / 2, r1 / 2, level)",
    ),
]
