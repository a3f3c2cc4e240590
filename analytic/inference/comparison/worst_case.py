"""A rule's greatest size, over every mean life that the null hypothesis allows.

The curve changes only where a sample's count is in doubt. Beyond those stretches each count is
fixed, or grows without bound, and the size has a closed form.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analytic.arrays import Array
from analytic.inference.comparison.rule import Rule
from analytic.inference.comparison.samples import (
    STILL_WORKS,
    require_few_expected,
    require_few_failures,
)
from analytic.laws.base import Law
from analytic.numerics.peak import highest

# The information about log theta is the expected failures, so the curve is smooth over steps of
# 1 / sqrt(failures). It is nearly always far smoother, and `highest` adds points where it is not.
_STEP, _SHORTEST, _LONGEST = 0.8, 0.15, 1.0
_PRECISION, _MOST_POINTS = 2e-7, 4_000
_WANTED = "the greatest size over all means, which method='exact' needs too,"

# The log of the second mean life; or the two counts, for the limit at an end.
Place = float | tuple[float, float]


class Peak(NamedTuple):
    size: float
    place: Place


class _Course(NamedTuple):
    """Expected failures against the log of the mean life, over the stretch where they change."""

    places: Array
    failures: Array
    ends: tuple[float, float]


def size_at(rule: Rule, place: Place) -> float:
    if isinstance(place, tuple):
        return rule.size_with(*place)
    theta = float(np.exp(place))
    return rule.power(rule.ratio0 * theta, theta)


def size_at_ends(rule: Rule) -> Peak:
    """The greater of the limits for short and for long lives; the last is 0 if none may fail."""
    first, second = _courses(rule.laws, rule.ratio0, rule.scale)
    ends = zip(first.ends, second.ends, strict=True)
    return max(Peak(rule.size_with(*counts), counts) for counts in ends if all(counts))


def worst_case(rule: Rule) -> Peak:
    require_few_failures(rule.laws, _WANTED)
    require_few_expected(rule.laws, shortest_means(rule.laws, rule.ratio0, rule.scale), _WANTED)
    best = size_at_ends(rule)
    for grid in _grids(_courses(rule.laws, rule.ratio0, rule.scale)):
        best = max(best, _top(rule, grid, best.size), key=lambda peak: peak.size)
    return best


def worst_case_near(rule: Rule, place: Place) -> Peak:
    """The same, but only over a few steps around `place`."""
    if isinstance(place, tuple):
        return Peak(size_at(rule, place), place)
    step = _stepper(_courses(rule.laws, rule.ratio0, rule.scale))(place) / 4
    return _top(rule, place + step * np.arange(-3, 4), 0.0)


def shortest_means(
    laws: tuple[Law, Law], ratio0: float, scale: float = 0.01
) -> tuple[float, float]:
    """The two mean lives at which the search begins."""
    starts = [one.places[0] for one in _courses(laws, ratio0, scale) if one.places.size]
    theta = float(np.exp(min(starts, default=0)))
    return ratio0 * theta, theta


def _top(rule: Rule, grid: Array, floor: float) -> Peak:
    found = highest(lambda place: size_at(rule, place), grid, floor, _PRECISION, _MOST_POINTS)
    if found is None:
        raise ValueError(
            f"{_WANTED} has too many peaks to search for designs so unequal; {STILL_WORKS}"
        )
    return Peak(*found)


def _courses(laws: tuple[Law, Law], ratio0: float, scale: float) -> tuple[_Course, _Course]:
    """Both on the scale of the second mean life."""
    # An unbounded count is followed until it is far above the other, and the limit takes over.
    far = max([2_000, *(200 * law.counts[1] for law in laws if law.counts[1] < np.inf)])
    first, second = (_course(law, scale, far) for law in laws)
    return first._replace(places=first.places - np.log(ratio0)), second


@lru_cache(maxsize=64)
def _course(law: Law, scale: float, far: float) -> _Course:
    least, most = law.counts
    if least == most:
        return _Course(np.zeros(0), np.zeros(0), (most, most))
    # Mean lives from far below the law's shortest knot to far above its longest.
    knots = np.append(law.knots(least), law.knots(int(most) if most < np.inf else least + 200))
    times = np.log(knots[knots > 0])
    start = times.min() - np.log(far if most == np.inf else 2 * most + 150)
    places = np.arange(start, times.max() + 3, 0.5)
    places = np.append(places, places[-1] + np.arange(1.5, 25 - np.log(scale), 1.5))
    failures = law.expected_failures(np.exp(places))

    endless = most == np.inf and failures[0] > far / 2
    early, late = np.inf if endless else round(failures[0]), round(failures[-1])
    begun = np.abs(failures - early) > (0 if endless else max(1e-6 * scale, 1e-13 * early))
    # With no failure a sample is never called the shorter-lived, so rare ones change little.
    unfinished = np.abs(failures - late) > (max(1e-13 * late, 1e-11) if late else scale / 30)
    if not (begun.any() and unfinished.any()):
        return _Course(np.zeros(0), np.zeros(0), (early, late))
    stretch = slice(max(int(begun.argmax()) - 1, 0), np.flatnonzero(unfinished)[-1] + 2)
    return _Course(places[stretch], failures[stretch], (early, late))


def _stepper(courses: tuple[_Course, _Course]) -> Callable[[float], float]:
    def step(place: float) -> float:
        failures = sum(
            np.interp(place, one.places, one.failures) if one.places.size else one.ends[0]
            for one in courses
        )
        return float(np.clip(_STEP / np.sqrt(failures + 1e-9), _SHORTEST, _LONGEST))

    return step


def _grids(courses: tuple[_Course, _Course]) -> Iterator[Array]:
    """One grid over both stretches, or one for each if they are far apart."""
    spans = sorted((one.places[0], one.places[-1]) for one in courses if one.places.size)
    if len(spans) == 2 and spans[1][0] < spans[0][1] + 10:
        spans = [(spans[0][0], max(spans[0][1], spans[1][1]))]
    step = _stepper(courses)
    for start, stop in spans:
        grid = [start]
        while grid[-1] < stop or len(grid) < 7:
            grid.append(grid[-1] + step(grid[-1]))
        yield np.array(grid)
