"""Gamma and beta quantiles: scipy's answer, checked against the tail and repaired if it is off.

scipy 1.17 inverts the beta function wrongly at a shape of exactly 1,000, and its gamma quantile
follows an inaccurate lower tail above a shape of 100,000. No other module calls its inverses.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.arrays import Array
from analytic.numerics.special import beta_odds_tail, gamma_tail

# A quantile stands if its smaller tail is this close, relatively, to the one asked for ...
_TOLERANCE = 1e-11
# ... beyond what this relative change in the quantile, a few roundings, makes of the tail.
_ROUNDING = 2e-15


def gamma_quantile(shape: ArrayLike, tail: ArrayLike, lower_tail: bool) -> Array:
    """The x with P(G <= x) = `tail` if `lower_tail`, else P(G >= x), for G gamma of scale 1."""
    a, p = np.asarray(shape, dtype=float), np.asarray(tail, dtype=float)
    guess = special.gammaincinv(a, p) if lower_tail else special.gammainccinv(a, p)
    steepness = np.abs(guess - a) + np.sqrt(a)
    return _checked(gamma_tail, (a,), p, lower_tail, guess, steepness)


def beta_odds_quantile(a: ArrayLike, b: ArrayLike, tail: ArrayLike, lower_tail: bool) -> Array:
    """The same for G_a / G_b, which is x / (1 - x) for x beta(a, b).

    The odds q keep both ends accurate: x = q / (1 + q), and 1 - x = 1 / (1 + q).
    """
    a, b, p = (np.asarray(part, dtype=float) for part in (a, b, tail))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if lower_tail:
            guess = special.betaincinv(a, b, p) / special.betainccinv(b, a, p)
        else:
            guess = special.betainccinv(a, b, p) / special.betaincinv(b, a, p)
        steepness = np.abs(a - b * guess) / (1 + guess) + np.sqrt(np.minimum(a, b))
    return _checked(beta_odds_tail, (a, b), p, lower_tail, guess, steepness)


def _checked(
    tail_at: Callable[..., Array],
    shapes: tuple[Array, ...],
    tail: Array,
    lower_tail: bool,
    guess: Array,
    steepness: Array,
) -> Array:
    """`guess`, mended wherever `tail_at(*shapes, guess, lower_tail)` is not `tail`.

    `steepness` is about the slope of the smaller tail's logarithm against the quantile's.
    """
    result: Array = np.array(guess)
    # Only the smaller tail can tell a right quantile from a wrong one.
    sides = (lower_tail, tail, tail <= 0.5), (not lower_tail, 1 - tail, tail > 0.5)
    for side, target, smaller in sides:
        if not smaller.any():
            continue
        with np.errstate(invalid="ignore"):
            gap = np.abs(tail_at(*shapes, guess, side) - target)
            allowed = target * np.minimum(_TOLERANCE + _ROUNDING * steepness, 1e-6)
            wrong = smaller & (target > 0) & ~(gap <= allowed)
        for shape in shapes:
            wrong = wrong & (shape > 0)
        if wrong.any():
            aim, *chosen = (np.broadcast_to(x, result.shape)[wrong] for x in (target, *shapes))
            result[wrong] = _bisect(tail_at, chosen, aim, side)
    return result[()]


def _bisect(
    tail_at: Callable[..., Array], shapes: list[Array], tail: Array, lower_tail: bool
) -> Array:
    """The last float whose tail is at most `tail`. Positive floats are ordered as their bits."""
    low = np.zeros(tail.shape, dtype=np.int64)
    high = np.full(tail.shape, np.inf).view(np.int64)
    while np.any(high - low > 1):
        middle = low + (high - low) // 2
        found = tail_at(*shapes, middle.view(float), lower_tail)
        if np.isnan(found).any():
            raise ArithmeticError("a gamma or beta quantile could not be computed accurately")
        higher = (found <= tail) == lower_tail
        low, high = np.where(higher, middle, low), np.where(higher, high, middle)
    return (low if lower_tail else high).view(float)
