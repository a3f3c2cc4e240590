"""Boschloo's construction: the binomial tail as a statistic, judged at the worst common mean."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import islice

import numpy as np
from scipy import special

from analytic.inference.comparison.jumps import jumps
from analytic.inference.comparison.rule import Rule, Side
from analytic.inference.comparison.worst_case import (
    Place,
    size_at,
    size_at_ends,
    worst_case,
    worst_case_near,
)
from analytic.laws.base import Law

# Tails below this are judged as this, which can only raise a p-value.
SMALLEST_TAIL = 1e-14
LEAST_ALPHA = 1e-10
# Tails that differ by this little, relatively, are the same but for rounding.
_TIE = 1e-10
# A search aims this far below the size allowed, relatively, to stay clear of its own error.
_MARGIN = 4e-8
_MOST_JUMPS = 6
_LOWEST, _HIGHEST = special.ndtri([SMALLEST_TAIL, 1 - 2 * _TIE])

Laws = tuple[Law, Law]


def smaller_pvalue(laws: Laws, ratio0: float, seen: list[Side]) -> float:
    """The least p-value of the sides, as far as it matters once doubled.

    Each side has its observed tail as its level.
    """
    first, *others = sorted(seen, key=lambda side: side.level)
    found = _pvalue(laws, ratio0, first)
    # The size for very short lives costs nothing, and nearly always rules the other side out.
    for side in others:
        if side.level < 1 and size_at_ends(Rule(laws, ratio0, (side,))).size < min(found, 0.5):
            found = min(found, _pvalue(laws, ratio0, side))
    return found


def level(laws: Laws, ratio0: float, side: Side) -> float:
    """The largest tail whose p-value is at most the level of `side`."""
    return _level(*_as_low(laws, ratio0, side))[0]


def level_bound(laws: Laws, ratio0: float, side: Side, like: Laws) -> float:
    """At least `level`, and cheap: the size is held only at the mean that is worst for `like`."""
    tail, place = _level(*_as_low(like, ratio0, side))
    laws, ratio0, side = _as_low(laws, ratio0, side)

    def size(score: float) -> float:
        rule = Rule(laws, ratio0, (side.at(float(special.ndtr(score))),))
        return size_at_ends(rule).size if isinstance(place, tuple) else size_at(rule, place)

    return float(special.ndtr(_solve(size, side.level * (1 + 2 * _MARGIN), special.ndtri(tail))))


@lru_cache(maxsize=4096)
def limit(laws: Laws, side: Side, n1: float, n2: float, times: float) -> float:
    """The ratio from which on `side` rejects an outcome whose Y1 / Y2 is `times`."""
    if (n1 if side.low else n2) == 0:
        return np.inf if side.low else 0.0

    def ratio(tail: float) -> float:
        return float(side.at(tail).limit(n1, n2, times))

    def jump_back(tail: float) -> float | None:
        """The next score beyond `tail` at which the test again does not reject."""
        for score in islice(jumps(laws, side, ratio, special.ndtri(tail)), _MOST_JUMPS):
            size = worst_case(_rule(laws, side, ratio, score)).size
            if not 0.8 * side.level < size <= side.level:
                return score if size > side.level else None
        return None

    tail, _ = _largest_safe(laws, side, ratio, special.ndtri(side.level))
    while (score := jump_back(tail)) is not None:
        tail, _ = _largest_safe(laws, side, ratio, score)
    return ratio(tail)


@lru_cache(maxsize=4096)
def _pvalue(laws: Laws, ratio0: float, seen: Side) -> float:
    tail = max(seen.level, SMALLEST_TAIL) * (1 + _TIE)
    return 1.0 if tail >= 1 else worst_case(Rule(laws, ratio0, (seen.at(tail),))).size


def _as_low(laws: Laws, ratio0: float, side: Side) -> tuple[Laws, float, Side]:
    """The same question with the samples swapped, so that equal designs share one search."""
    if side.low:
        return laws, ratio0, side
    return (laws[1], laws[0]), 1 / ratio0, Side(True, side.ordering, side.level)


@lru_cache(maxsize=256)
def _level(laws: Laws, ratio0: float, side: Side) -> tuple[float, Place]:
    return _largest_safe(laws, side, lambda tail: ratio0, special.ndtri(side.level))


def _rule(laws: Laws, side: Side, ratio: Callable[[float], float], score: float) -> Rule:
    """Rejects up to the tail with this normal score, at the ratio0 that goes with that tail."""
    tail = float(special.ndtr(score))
    return Rule(laws, ratio(tail), (side.at(tail * (1 + _TIE)),))


def _largest_safe(
    laws: Laws, side: Side, ratio: Callable[[float], float], score: float
) -> tuple[float, Place]:
    """Solve at the mean that is worst so far, find the mean that is worst then, and repeat."""
    rule = partial(_rule, laws, side, ratio)

    def size(place: Place, score: float) -> float:
        return size_at(rule(score), place)

    peak = worst_case(rule(score))
    for _ in range(40):
        for _ in range(4):
            score = _solve(partial(size, peak.place), side.level * (1 - _MARGIN), score)
            peak = worst_case_near(rule(score), peak.place)
            if peak.size <= side.level:
                break
        peak = max(peak, worst_case(rule(score)), key=lambda one: one.size)
        if peak.size <= side.level:
            return float(special.ndtr(score)), peak.place
    raise ValueError("the exact test's level did not settle; use method='binomial'")


def _solve(size: Callable[[float], float], aim: float, score: float) -> float:
    """The largest score whose `size` is at most `aim`, to within the margin. Sizes may jump."""
    safe, unsafe, target = _LOWEST, _HIGHEST, special.ndtri(aim * (1 - _MARGIN / 2))
    slope, last = 1.0, None
    for attempt in range(200):
        found = size(score)
        if aim * (1 - _MARGIN) <= found <= aim:
            return score
        safe, unsafe = (score, unsafe) if found <= aim else (safe, score)
        if unsafe - safe < 1e-9:
            break
        # In normal scores the size is nearly the tail, so the secant method needs few steps.
        gap = special.ndtri(min(max(found, 1e-300), 1 - 1e-16)) - target
        if last is not None:
            slope = max((gap - last[1]) / (score - last[0]), 0.01)
        last, score = (score, gap), score - float(np.clip(gap / slope, -1, 1))
        if not safe < score < unsafe or (attempt > 5 and attempt % 2):
            score = (safe + unsafe) / 2
    return float(safe)
