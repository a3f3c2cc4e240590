"""The fewest units, the shortest duration and the fewest failures that meet a goal.

A test's power need not rise with any of them, but the best that any test can do does. So each
search finds the sizes that are out of reach, and tries the others in turn.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from analytic import validate
from analytic.designs import Design, Hybrid, TypeI
from analytic.inference.rules.regions import Count
from analytic.laws import law_of
from analytic.numerics.roots import conservative_log_root, first_true
from analytic.planning.goal import Goal

Sized: TypeAlias = Callable[[int, float], Design]
# A stopping count changes nothing in tests that are rarer than exp(-_DEPTH).
_DEPTH = 30.0
_DURATIONS_TRIED = 12


def fewest_units(goal: Goal, duration: float, design: Sized, least: int = 1) -> int | None:
    middle = np.sqrt(goal.theta0 * goal.theta1)
    each = duration if goal.replace else -middle * np.expm1(-duration / middle)
    most = validate.MAX_UNITS
    guess = min(goal.rough_exposure / each, most)

    def enough(units: int) -> bool:
        return goal.met_by(design(units, duration))

    if goal.replace:
        # A hybrid with the fewest failures then meets the goal from one total time on.
        return first_true(enough, least, most, guess)
    floor = first_true(lambda units: goal.within_reach(design(units, duration)), least, most, guess)
    return None if floor is None else next(filter(enough, range(floor, most + 1)), None)


def shortest_duration(goal: Goal, units: int, design: Sized) -> float | None:
    def shortfall(duration: float) -> float:
        return goal.shortfall(design(units, duration))

    guess = goal.rough_exposure / units
    shortest = conservative_log_root(shortfall, guess, guess + 1000 * goal.risks.long, guess / 1e6)
    if shortest is None or goal.replace:
        return shortest
    gap = 1e-4
    while gap < 10 and goal.within_reach(design(units, shortest * np.exp(-gap))):
        gap *= 3
    # Between the two, look for a stretch where the power rises to the goal and falls back.
    tried = shortest * np.exp(np.linspace(-gap, 0, 1 if gap == 1e-4 else _DURATIONS_TRIED, False))
    for before, duration in pairwise(tried):
        if shortfall(duration) < -1e-9:
            return conservative_log_root(shortfall, duration, duration, before)
    return shortest


def fewest_failures(goal: Goal, units: int, duration: float, stop: str) -> int | None:
    """Of a hybrid test."""
    most = validate.MAX_HYBRID_FAILURES
    most = most if goal.replace else min(units, most)

    def design(failures: int) -> Hybrid:
        return Hybrid(units, failures, duration, replace=goal.replace, stop=stop)

    def enough(failures: int) -> bool:
        return goal.met_by(design(failures))

    if goal.statistic == "count":
        # Cutting the count off from above, or from below, only ever costs its test power.
        return first_true(enough, 1, most if stop == "first" else 1)
    guess = goal.risks.fewest_failures() or most + 1
    least = guess if stop == "first" else 1
    floor = first_true(lambda r: goal.within_reach(design(r)), least, most, guess)
    if floor is None:
        return None

    def candidates() -> Iterator[int]:
        yield floor
        if stop == "last":
            by_clock = law_of(TypeI(units, duration, replace=goal.replace))
            rarely_fewer = by_clock.likely_counts(goal.risks.long, _DEPTH)[0]
            yield from range(max(floor + 1, rarely_fewer), most + 1)
            return
        for failures in range(floor, most):
            if _settles(goal, design(failures)):
                return
            yield failures + 1

    return next(filter(enough, candidates()), None)


def _settles(goal: Goal, design: Hybrid) -> bool:
    """Whether every test that its count stops speaks for a short life. Later counts add nothing."""
    rule, r = goal.rule(design), design.failures
    assert not isinstance(rule.statistic, Count)
    # One failure to spare, for an edge that sits on the greatest total time of this very count.
    edge = rule.statistic.time_at(rule.critical_value, r - 1) if r > 1 else 0.0
    means = np.array([goal.theta0, goal.theta1])
    doubt = rule.law.count_tail(r, np.maximum(edge, 0), means, False)
    return bool(doubt.max() < np.exp(-_DEPTH))
