"""A warning for data that are plainly not exponential.

Under a constant failure rate, failures fall uniformly along the total time on test, however the
data are censored. Their mean position shows a rising or falling rate, and Kolmogorov's distance
shows other shapes.
"""

import numpy as np
from scipy import special

from analytic.inference.lifetimes import Lifetimes, total_times_at_failures

# Each of the two tests takes half of this.
FALSE_ALARM = 0.01
_FEWEST_FAILURES = 5
# Huge samples make any trifle significant, such as times that were rounded.
_PLAIN_DISTANCE = 0.05


def misfit(data: Lifetimes) -> str | None:
    """How the failure rate departs from a constant, or None if it does not plainly do so."""
    totals, failures = total_times_at_failures(data)
    whole = data.outcome.total_time
    if failures.sum() < _FEWEST_FAILURES or whole == 0:
        return None
    if totals[-1] >= whole * (1 - 1e-12):
        failures[-1] -= 1  # the failure that ends a test is at the end by design
    n, position = failures.sum(), totals / whole
    # Taking tied failures at the middle of their jump keeps rounding from counting as misfit.
    distance = np.abs((np.cumsum(failures) - failures / 2) / n - position)[failures > 0].max()
    trend = (failures @ position / n - 0.5) * np.sqrt(12 * n)
    if distance < _PLAIN_DISTANCE:
        return None
    if 2 * special.ndtr(-abs(trend)) < FALSE_ALARM / 2:
        return "rises with age (wear-out)" if trend > 0 else "falls with age (early failures)"
    if special.kolmogorov((distance + 0.5 / n) * np.sqrt(n)) < FALSE_ALARM / 2:
        return "changes with age"
    return None
