"""Faults in comparisons of two samples."""

from benchmarks.faults.fault import Fault


def _fault(name, module, right, wrong):
    return Fault(name, f"analytic/inference/comparison/{module}.py", right, wrong, ("two-samples",))


FAULTS = [
    _fault(
        "r for 2r degrees of freedom in the F test",
        "orderings",
        "beta_odds_quantile(n1, np.maximum(n2 + self.extra, 1),",
        "beta_odds_quantile(n1 / 2, np.maximum(n2 + self.extra, 1) / 2,",
    ),
    _fault(
        "two samples: the binomial tail asks the wrong test whether its failures are fixed",
        "ratio",
        "ordering(self._laws[low])",
        "ordering(self._laws[not low])",
    ),
    _fault(
        "two samples: the signed root without its factor of 2",
        "orderings",
        "np.sqrt(2 * (n1 + n2) * np.maximum(half, 0))",
        "np.sqrt((n1 + n2) * np.maximum(half, 0))",
    ),
    _fault(
        "two samples: the second sample's atoms left out",
        "probability",
        "total += _at_atoms(*pairs) + _over_densities(*pairs)",
        "total += _over_densities(*pairs)",
    ),
    _fault(
        "two samples: a panel's tail without the panels before it",
        "table",
        "below[0, at] += before",
        "below[0, at] += 0 * before",
    ),
    _fault(
        "two samples: edges interpolated in the count, not its logarithm",
        "edges",
        "2 * np.log(n / start) / np.log(_GROWTH) - 1",
        "2 * (n / start - 1) / (_GROWTH - 1) - 1",
    ),
    _fault(
        "two samples: one count too many rejects when both times are fixed",
        "rule",
        "np.append(0, other_mass.cumsum())[start]",
        "np.append(other_mass.cumsum(), 1)[start]",
    ),
    _fault(
        "two samples: the size taken only at the ends",
        "worst_case",
        "best = max(best, _top(rule, grid, best.size), key=lambda peak: peak.size)",
        "best = max(best, best, key=lambda peak: peak.size)",
    ),
    _fault(
        "two samples: the exact method as the binomial one",
        "ratio",
        'return self.method == "exact" and self._shapes is None and not self._both_poisson',
        "return False",
    ),
]
