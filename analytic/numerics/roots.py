"""Many roots at once, each of a rising function of a probability."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.arrays import Array

# On the root, and on the function, where it is the rounding of a probability's normal score.
_TOLERANCE, _FLAT = 2e-14, 1e-14
_MOST_STEPS = 200
_INACCURATE = "this limit or quantile cannot be computed accurately"


def bisect(
    condition: Callable[[Array], Any],
    true_at: ArrayLike,
    false_at: ArrayLike,
    *,
    steps: int | None = None,
    tolerance: float = 0,
) -> tuple[Array, Array]:
    """Narrow many brackets at once around the points where `condition` changes.

    The condition is taken to hold at `true_at` and to fail at `false_at`, and either may be the
    larger. The two are returned in that order once they are adjacent integers or adjacent floats,
    or within `tolerance`, or have been halved `steps` times. Integer ends give integer midpoints.

    `condition` always gets one point for each bracket. For a bracket that has already closed, that
    point is one of its ends (for integers, the lower), and the answer is ignored.
    """
    true_at, false_at = np.broadcast_arrays(true_at, false_at)
    integers = true_at.dtype.kind == false_at.dtype.kind == "i"
    for _ in itertools.count() if steps is None else range(steps):
        low, high = np.minimum(true_at, false_at), np.maximum(true_at, false_at)
        middle = low + (high - low) // 2 if integers else (low + high) / 2
        is_open = (low < middle) & (middle < high) & (high - low > tolerance)
        if not is_open.any():
            break
        holds = np.asarray(condition(middle))
        true_at = np.where(is_open & holds, middle, true_at)
        false_at = np.where(is_open & ~holds, middle, false_at)
    return true_at, false_at


def probit_gap(probability: Any, target: Any) -> Any:
    """How far a probability is above its target, on a scale that is nearly straight."""
    return special.ndtri(np.clip(probability, 1e-305, 1 - 1e-16)) - special.ndtri(target)


def find_root(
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


# Roots are aimed this far inside the safe side, so that rounding cannot carry them back out.
_MARGIN = 2e-13


def first_true(holds: Callable[[int], bool], low: int, high: float, guess: float = 0) -> int | None:
    """The least integer in low..high from which `holds`, or None. Gallops out from `guess`."""
    high = int(min(high, 2**62))
    if low > high:
        return None
    below, above, step = low - 1, high + 1, 1
    probe = int(min(max(guess, low), high))
    while above - below > 1:
        if holds(probe):
            above, probe = probe, probe - step
        else:
            below, probe = probe, probe + step
        if below < probe < above:
            step *= 2
        else:
            probe = (below + above) // 2
    return above if above <= high else None


def first_true_each(holds: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The same for many searches at once, each galloping up from `low`; high + 1 for none."""
    below, above, step = low - 1, high + 1, 1
    while (unsettled := above - below > 1).any():
        probe = np.where(unsettled, np.minimum(below + step, (below + above) // 2), low)
        found = holds(probe)
        below = np.where(unsettled & ~found, probe, below)
        above = np.where(unsettled & found, probe, above)
        step = min(4 * step, 2**60)
    return above


def conservative_root(
    danger: Callable[[float], float], guess: float, step: float, safest: float, boldest: float
) -> float | None:
    """The point nearest `boldest` at which `danger` is negative, or None if even `safest` is not.

    `danger` rises from `safest` to `boldest`, and may jump. The bracket grows out from `guess`.
    """
    from scipy.optimize import brentq  # slow to import, and closed forms never need it

    seen: dict[float, float] = {}

    def shifted(x: float) -> float:
        if x not in seen:
            value = danger(x) + _MARGIN
            seen[x] = 0.0 if abs(value) < _MARGIN / 2 else value
        return seen[x]

    low, high = sorted((safest, boldest))
    bold = 1 if boldest > safest else -1
    here = min(max(guess, low), high)
    safe = shifted(here) <= 0
    end, step = (boldest, bold * step) if safe else (safest, -bold * step)
    while here != end:
        previous, here, step = here, min(max(here + step, low), high), 2 * step
        if (shifted(here) <= 0) != safe:
            # At a jump there is no root to converge on, but the safe side is still found.
            with suppress(RuntimeError):
                brentq(shifted, previous, here, xtol=1e-300, rtol=1e-15, maxiter=500)
            break
    return max((x for x in seen if seen[x] <= 0), key=lambda x: bold * x, default=None)


def conservative_log_root(
    danger: Callable[[float], float], guess: float, safest: float, boldest: float
) -> float | None:
    """The same for a positive quantity, searched on the scale of its logarithm."""

    def value(x: float) -> float:
        return float(guess * np.exp(x))

    ends = float(np.log(safest / guess)), float(np.log(boldest / guess))
    found = conservative_root(lambda x: danger(value(x)), 0.0, 0.1, *ends)
    return None if found is None else value(found)
