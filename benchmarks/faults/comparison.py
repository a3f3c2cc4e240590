"""Faults in comparisons of two samples."""

from benchmarks.faults.fault import Fault

FAULTS = [
    Fault(
        "r for 2r degrees of freedom in the F test",
        "analytic/inference/comparison/orderings.py",
        "beta_odds_quantile(n1, np.maximum(n2 + self.extra, 1),",
        "beta_odds_quantile(n1 / 2, np.maximum(n2 + self.extra, 1) / 2,",
    ),
]
