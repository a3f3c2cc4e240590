"""The size of a two-sample test: its greatest probability of rejecting a true null hypothesis.

The null hypothesis fixes theta1 / theta2 = ratio0, and leaves theta2 free as a nuisance parameter.
The probability of rejecting is maximised over log theta2 in two parts.

- For very short or very long lives, each count of failures is certain, or grows without bound, or
  is decided by random removals alone. The probability then has a limit in closed form, from the F
  distribution.
- In between lies each sample's *transition range*, over which its expected failures change. The
  probability is computed on a grid there, and `maximise` refines the peaks.

This is a numerical search, and not a proof that no peak is missed. benchmarks/accuracy_pairs.py
compares it with a dense grid, and tests/analytic/test_worst_cases.py with a proven bound.
"""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from explife.analytic.arrays import Array
from explife.analytic.inference.comparison.power import TwoSampleRule
from explife.analytic.inference.comparison.restrictions import (
    STILL_WORKS,
    require_few_expected_failures,
    require_few_possible_failures,
)
from explife.analytic.laws.base import Law
from explife.analytic.numerics.maximise import maximise

# The information about log theta is the expected failures, so the probability is smooth over steps
# of 1 / sqrt(failures). It is nearly always far smoother, and `maximise` adds points where not.
_STEP_FACTOR, _MIN_STEP, _MAX_STEP = 0.8, 0.15, 1.0
# Sizes are promised to 1e-6. A search that needs more points than this would take minutes.
_SIZE_SEARCH_RTOL, _MAX_POINTS = 2e-7, 4_000
_REQUEST = "the greatest size over all means, which method='exact' needs too,"

# A count of failures whose probability is within this of 1 is taken as certain.
_CERTAIN_COUNT_ATOL = 1e-7
# Each tail of a count's distribution is left out where its probability is below this.
_NEGLIGIBLE_CHANCE = 1e-14

# The possible counts of failures in the limit of short or long lives, each with its probability.
type LimitingCounts = tuple[tuple[float, float], ...]
# A point of the null hypothesis: log theta2, or a limit, as the counts of the two samples.
type NullPoint = float | tuple[LimitingCounts, LimitingCounts]


class GreatestSize(NamedTuple):
    """The greatest probability of rejecting that a search found, and where."""

    size: float
    point: NullPoint


class _TransitionRange(NamedTuple):
    """One sample's expected failures against log theta, and its counts for short and long lives.

    The arrays are empty if the distribution of the count never changes.
    """

    log_means: Array
    failures: Array
    limits: tuple[LimitingCounts, LimitingCounts]


@lru_cache(maxsize=4096)
def size_at(rule: TwoSampleRule, point: NullPoint) -> float:
    """The probability of rejecting at one point of the null hypothesis."""
    if isinstance(point, tuple):
        pairs = product(*point)
        return sum(p1 * p2 * rule.size_at_counts(n1, n2) for (n1, p1), (n2, p2) in pairs)
    theta2 = float(np.exp(point))
    return rule.power(rule.ratio0 * theta2, theta2)


def worst_limit(rule: TwoSampleRule) -> GreatestSize:
    """The greater of the limits for short and for long lives.

    A limit in which a sample has no failure is left out, since nothing is rejected there.
    """
    first, second = _transition_ranges(rule)
    limits = zip(first.limits, second.limits, strict=True)
    with_failures = (point for point in limits if all(n for counts in point for n, _ in counts))
    return max(GreatestSize(size_at(rule, point), point) for point in with_failures)


@lru_cache(maxsize=4096)
def worst_case(rule: TwoSampleRule) -> GreatestSize:
    """The maximum over the whole null hypothesis."""
    require_few_possible_failures(rule.laws, _REQUEST)
    require_few_expected_failures(rule.laws, shortest_means_searched(rule), _REQUEST)
    worst = worst_limit(rule)
    for grid in _grids(_transition_ranges(rule)):
        worst = max(worst, _worst_on_grid(rule, grid, worst.size), key=lambda case: case.size)
    return worst


def worst_case_near(rule: TwoSampleRule, point: NullPoint) -> GreatestSize:
    """The maximum over about one step of the grid on each side of `point`."""
    if isinstance(point, tuple):
        return GreatestSize(size_at(rule, point), point)
    step = _grid_step(_transition_ranges(rule), point)
    return _worst_on_grid(rule, point + step / 4 * np.arange(-3, 4), 0.0)


def shortest_means_searched(rule: TwoSampleRule) -> tuple[float, float]:
    """The two mean lives at which the search begins."""
    starts = (x for one in _transition_ranges(rule) for x in one.log_means[:1])
    theta2 = float(np.exp(min(starts, default=0)))
    return rule.ratio0 * theta2, theta2


def _worst_on_grid(rule: TwoSampleRule, grid: Array, at_least: float) -> GreatestSize:
    maximum = maximise(partial(size_at, rule), grid, at_least, _SIZE_SEARCH_RTOL, _MAX_POINTS)
    if maximum is None:
        raise ValueError(
            f"{_REQUEST} has too many peaks to search for designs so unequal; {STILL_WORKS}"
        )
    return GreatestSize(*maximum)


def _transition_ranges(rule: TwoSampleRule) -> list[_TransitionRange]:
    """Both samples' ranges, on the scale of log theta2."""
    # An unbounded count is followed until it is far above the other, where the limit takes over.
    large = max([2_000, *(200 * law.counts[1] for law in rule.laws if law.counts[1] < np.inf)])
    first, second = (_transition_range(law, rule.level_magnitude, large) for law in rule.laws)
    return [first._replace(log_means=first.log_means - np.log(rule.ratio0)), second]


@lru_cache(maxsize=64)
def _transition_range(law: Law, level_magnitude: float, large_count: float) -> _TransitionRange:
    (least, most), empty = law.counts, np.zeros(0)
    if least == most:
        return _TransitionRange(empty, empty, (_certain(most), _certain(most)))
    # Scan the mean lives from far below the shortest time that the law names to far above the
    # longest. A scheme need not name its first listed time, so bounded counts are followed further.
    n = np.arange(least, (int(most) if most < np.inf else least + 200) + 1)
    times = np.hstack([law.knots(least), law.knots(int(n[-1])), *law.time_range(n)])
    log_times = np.log(times[(times > 0) & (times < np.inf)])
    if not log_times.size:  # The law names no time, so the mean life only scales Y.
        counts = _count_distribution(law, 1.0)
        return _TransitionRange(empty, empty, (counts, counts))
    start = log_times.min() - (
        np.log(large_count) if most == np.inf else np.log(2 * most + 150) + 20
    )
    log_means = np.arange(start, log_times.max() + 3, 0.5)
    long_lives = log_means[-1] + np.arange(1.5, 25 - np.log(level_magnitude), 1.5)
    log_means = np.append(log_means, long_lives)
    failures = law.expected_failures(np.exp(log_means))
    if most < np.inf:
        short, long = (_count_distribution(law, float(np.exp(x))) for x in log_means[[0, -1]])
        # If a count stays random in a limit, its mean cannot show where that limit is reached.
        if len(short) > 1 or len(long) > 1:
            return _TransitionRange(log_means, failures, (short, long))

    # Keep the part where the failures differ from both limits by enough to move the size.
    unbounded = most == np.inf and failures[0] > large_count / 2
    if_short, if_long = np.inf if unbounded else round(failures[0]), round(failures[-1])
    short_tolerance = 0 if unbounded else max(1e-6 * level_magnitude, 1e-13 * if_short)
    # With no failure a sample is never called the shorter-lived, so rare failures change little.
    long_tolerance = max(1e-13 * if_long, 1e-11) if if_long else level_magnitude / 30
    begun = np.flatnonzero(np.abs(failures - if_short) > short_tolerance)
    unfinished = np.flatnonzero(np.abs(failures - if_long) > long_tolerance)
    changes = begun.size and unfinished.size
    kept = slice(max(begun[0] - 1, 0), unfinished[-1] + 2) if changes else slice(0)
    return _TransitionRange(
        log_means[kept], failures[kept], (_certain(if_short), _certain(if_long))
    )


def _certain(count: float) -> LimitingCounts:
    return ((count, 1.0),)


def _count_distribution(law: Law, theta: float) -> LimitingCounts:
    """The likely counts of failures at a mean life, each with its probability."""
    life = np.asarray(theta)
    mean = round(float(law.expected_failures(life)))
    if law.count_between(mean, mean, life) > 1 - _CERTAIN_COUNT_ATOL:
        return _certain(mean)
    first, last = law.likely_counts(theta, -np.log(_NEGLIGIBLE_CHANCE))
    n = np.arange(first, last + 1)
    return tuple(zip(n.tolist(), law.count_between(n, n, life).tolist(), strict=True))


def _grid_step(ranges: list[_TransitionRange], log_mean: float) -> float:
    failures = sum(
        np.interp(log_mean, one.log_means, one.failures)
        if one.failures.size
        else sum(n * chance for n, chance in one.limits[0])
        for one in ranges
    )
    return float(np.clip(_STEP_FACTOR / np.sqrt(failures + 1e-9), _MIN_STEP, _MAX_STEP))


def _grids(ranges: list[_TransitionRange]) -> Iterator[Array]:
    """One grid of log theta2 over both ranges, or one for each if they are far apart."""
    spans = sorted((one.log_means[0], one.log_means[-1]) for one in ranges if one.log_means.size)
    if len(spans) == 2 and spans[1][0] < spans[0][1] + 10:
        spans = [(spans[0][0], max(spans[0][1], spans[1][1]))]
    for start, stop in spans:
        grid = [start]
        # The quintic spline in `maximise` needs more than six points.
        while grid[-1] < stop or len(grid) < 7:
            grid.append(grid[-1] + _grid_step(ranges, grid[-1]))
        yield np.array(grid)
