"""Many roots at once, each of a rising function of a probability."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from analytic.arrays import Array

# On the root, and on the function, where it is the rounding of a probability's normal score.
_TOLERANCE, _FLAT = 2e-14, 1e-14
_MOST_STEPS = 200
_INACCURATE = "this limit or quantile cannot be computed accurately"


def probit_gap(probability: Array, target: Any) -> Array:
    """How far a probability is above its target, on a scale that is nearly straight."""
    return special.ndtri(np.clip(probability, 1e-305, 1 - 1e-16)) - special.ndtri(target)


def rising_root(
    gap: Callable[..., Array], reach: Array, known: tuple[Array, ...], highest: Any = np.inf
) -> Array:
    """Where `gap(x, *known)` crosses zero, searched outward from -`reach` to `reach`."""
    if not reach.size:
        return reach
    low, high = -reach, reach.copy()
    below, above = gap(np.append(low, high), *(np.tile(part, 2) for part in known)).reshape(2, -1)
    # Each step moves the bracket past its nearer end, and widens it.
    while (moving := (below > 0) | (above < 0)).any():
        down, width = below[moving] > 0, 3 * (high - low)[moving]
        if width.max() > 1e12:
            raise ValueError(_INACCURATE)
        ceiling = np.broadcast_to(highest, reach.shape)[moving]
        x = np.where(down, low[moving] - width, np.minimum(high[moving] + width, ceiling))
        if np.any(x == high[moving]):
            raise ValueError(_INACCURATE)
        found = gap(x, *(part[moving] for part in known))
        low[moving], high[moving] = np.where(down, (x, low[moving]), (high[moving], x))
        below[moving], above[moving] = np.where(
            down, (found, below[moving]), (above[moving], found)
        )
    return _narrow(gap, known, low, below, high, above)


def _narrow(
    gap: Callable[..., Array], known: tuple[Array, ...], a: Array, fa: Array, b: Array, fb: Array
) -> Array:
    """Chandrupatla's method. scipy's spends more on bookkeeping than a small law costs.

    The root lies between a, the latest point, and b; c is the point that they replaced.
    """
    roots, rows = np.zeros(len(a)), np.arange(len(a))
    share = fa / np.where(fa == fb, 1, fa - fb)
    for _ in range(_MOST_STEPS):
        margin = _TOLERANCE * (1 + np.abs(a)) / np.abs(b - a)
        x = a + np.clip(share, margin, 1 - margin) * (b - a)
        fx = gap(x, *(part[rows] for part in known))
        same = (fx > 0) == (fa > 0)
        (c, fc), (b, fb) = np.where(same, [(a, fa), (b, fb)], [(b, fb), (a, fa)])
        a, fa = x, fx
        with np.errstate(all="ignore"):
            span, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
            smooth = (rise**2 < span) & ((1 - rise) ** 2 < 1 - span)
            share = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (
                fc - fb
            )
        share = np.where(smooth, share, 0.5)
        roots[rows] = np.where(np.abs(fa) < np.abs(fb), a, b)
        left = (np.abs(b - a) > 4 * _TOLERANCE * (1 + np.abs(a))) & (np.abs(fa) > _FLAT)
        if not left.any():
            return roots
        rows, a, fa, b, fb, share = (part[left] for part in (rows, a, fa, b, fb, share))
    raise ValueError(_INACCURATE)
