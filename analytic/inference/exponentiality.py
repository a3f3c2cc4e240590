"""A warning for data that are plainly not exponential.

Under a constant failure rate, failures fall uniformly along the total time on test, however the
data are censored. Their mean position shows a rising or falling rate, and Kolmogorov's distance
shows other shapes.
"""

import numpy as np
from scipy import special

from analytic import validate
from analytic.arrays import Array, Values, unwrap_scalar
from analytic.lifetimes import Lifetimes
from analytic.timed_outcome import TimedOutcome

# Each of the two tests takes half of this.
FALSE_ALARM = 0.01
_FEWEST_FAILURES = 5
# Huge samples make any trifle significant, such as times that were rounded.
_PLAIN_DISTANCE = 0.05
_WARNINGS = np.array(["", "rises", "falls", "changes"])
_IN_WORDS = {
    "rises": "rises with age (wear-out)",
    "falls": "falls with age (early failures)",
    "changes": "changes with age",
}
# A slice of this many times stays in the processor's cache.
_TIMES_AT_ONCE = 1 << 15


def rate_warning(data: Lifetimes | TimedOutcome) -> Values:
    """The warning of `explife analyze`: the failure rate "rises", "falls" or "changes" with age.

    It is "" unless the data are plainly not exponential. `data` is a `LifeData`, or runs with
    times, which get a warning each. It rests on large-sample approximations.

    >>> rate_warning(TimedOutcome([8, 9, 9, 10, 10, 11, 12], True))
    'rises'
    """
    if isinstance(data, TimedOutcome):
        times, failed = (part.reshape(-1, part.shape[-1]) for part in (data.times, data.failed))
        found, step = np.zeros(len(times), int), max(1, _TIMES_AT_ONCE // times.shape[1])
        for start in range(0, len(times), step):
            rows = slice(start, start + step)
            found[rows] = _warning(times[rows], ~np.isnan(times[rows]), failed[rows])
        return unwrap_scalar(_WARNINGS[found.reshape(data.times.shape[:-1])])
    if not all(hasattr(data, part) for part in ("counts", "times", "failed")):
        raise validate.invalid("data", data, "a LifeData, or runs simulated with times=True")
    if (kind := getattr(data, "kind", "life")) in ("lot", "exposure"):
        raise ValueError(f"the warning needs single lives, and each row of this data is one {kind}")
    if not data.times.size:
        return ""
    order = np.argsort(data.times)[None]
    (code,) = _warning(data.times[order], data.counts[order], (data.counts * data.failed)[order])
    return str(_WARNINGS[code])


def misfit(data: Lifetimes) -> str | None:
    """How the failure rate departs from a constant, or None if it does not plainly do so."""
    return _IN_WORDS.get(rate_warning(data))


def _warning(times: Array, leaving: Array, failing: Array) -> Array:
    """For each row of rising times, its place in `_WARNINGS`."""
    times = np.fmax(times, 0)
    staying = leaving.sum(axis=1, keepdims=True) - np.cumsum(leaving, axis=1)
    totals = np.cumsum(times * leaving, axis=1) + staying * times
    whole = totals[:, -1:]
    position = totals / np.where(whole > 0, whole, 1)
    # The failure that ends a test is at the end by design, and is left out.
    by_design = ((failing > 0) & (position >= 1 - 1e-12)).any(axis=1)
    so_far = np.cumsum(failing, axis=1)
    n = np.maximum(so_far[:, -1] - by_design, 1)
    trend = (((failing * position).sum(axis=1) - by_design) / n - 0.5) * np.sqrt(12 * n)
    distance = _distance(times, position, np.minimum(so_far, n[:, None])) / n
    trending = np.abs(trend) > -special.ndtri(FALSE_ALARM / 4)
    distant = (distance + 0.5 / n) * np.sqrt(n) > special.kolmogi(FALSE_ALARM / 2)
    judged = (so_far[:, -1] >= _FEWEST_FAILURES) & (whole[:, 0] > 0) & (distance >= _PLAIN_DISTANCE)
    return judged * np.where(trending, np.where(trend > 0, 1, 2), 3 * distant)


def _distance(times: Array, position: Array, so_far: Array) -> Array:
    """The furthest that the count of failures strays from its even pace.

    Taking tied failures at the middle of their jump keeps rounding from counting as misfit.
    """
    last_of_tie = np.ones(times.shape, bool)
    last_of_tie[:, :-1] = times[:, :-1] != times[:, 1:]
    before = np.zeros_like(so_far)
    before[:, 1:] = np.maximum.accumulate(so_far * last_of_tie, axis=1)[:, :-1]
    gaps = np.abs((before + so_far) / 2 - so_far[:, -1:] * position)
    return (gaps * (last_of_tie & (so_far > before))).max(axis=1)
