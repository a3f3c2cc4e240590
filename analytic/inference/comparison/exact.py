"""Boschloo's construction: the binomial tail as a statistic, judged at the worst common mean."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from analytic.inference.comparison.rule import Rule, Side
from analytic.inference.comparison.worst_case import (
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
_LOWEST, _HIGHEST = special.ndtri([SMALLEST_TAIL, 1 - 1e-12])


def smaller_pvalue(laws: tuple[Law, Law], ratio0: float, seen: list[Side]) -> float:
    """The least p-value of the sides `seen`, as far as it matters once doubled."""
    first, *others = sorted(seen, key=lambda side: side.level)
    found = pvalue(laws, ratio0, first)
    # A size at the limit of short lives costs nothing, and nearly always rules the other side out.
    for side in others:
        if side.level < 1 and size_at_ends(Rule(laws, ratio0, (side,))).size < min(found, 0.5):
            found = min(found, pvalue(laws, ratio0, side))
    return found


@lru_cache(maxsize=4096)
def pvalue(laws: tuple[Law, Law], ratio0: float, seen: Side) -> float:
    """`seen` has the observed tail as its level."""
    level = max(seen.level, SMALLEST_TAIL) * (1 + _TIE)
    if level >= 1:
        return 1.0
    return worst_case(Rule(laws, ratio0, (seen.at(level),))).size


@lru_cache(maxsize=256)
def level(laws: tuple[Law, Law], ratio0: float, side: Side) -> float:
    """The largest tail whose p-value is at most the level of `side`."""
    return _largest_safe(laws, side, lambda tail: ratio0)


@lru_cache(maxsize=4096)
def limit(laws: tuple[Law, Law], side: Side, n1: float, n2: float, times: float) -> float:
    """The ratio from which on `side` rejects an outcome whose Y1 / Y2 is `times`."""
    if (n1 if side.low else n2) == 0:
        return np.inf if side.low else 0.0

    def ratio(tail: float) -> float:
        return float(side.at(tail).limit(n1, n2, times))

    return ratio(_largest_safe(laws, side, ratio))


def _largest_safe(laws: tuple[Law, Law], side: Side, ratio: Callable[[float], float]) -> float:
    """Solve at the mean that is worst so far, find the mean that is worst then, and repeat."""

    def rule(score: float) -> Rule:
        tail = float(special.ndtr(score))
        return Rule(laws, ratio(tail), (side.at(tail * (1 + _TIE)),))

    aim = side.level * (1 - _MARGIN)
    score = float(special.ndtri(side.level))
    peak = worst_case(rule(score))
    for _ in range(40):
        for _ in range(4):
            score = _solve(lambda x, at=peak.place: size_at(rule(x), at), aim, score)
            peak = worst_case_near(rule(score), peak.place)
            if peak.size <= side.level:
                break
        peak = max(peak, worst_case(rule(score)), key=lambda one: one.size)
        if peak.size <= side.level:
            return float(special.ndtr(score))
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
