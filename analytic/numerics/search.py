"""Searches along a monotone function that always end on its safe side."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import special

from analytic.arrays import Array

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


def excess(probability: float, limit: float) -> float:
    """How far a probability is above its limit, on a scale that is nearly straight."""
    score = special.ndtri(min(max(probability, 1e-300), 1 - 1e-16))
    return float(score - special.ndtri(limit))


def furthest_safe(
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


def furthest_safe_scale(
    danger: Callable[[float], float], guess: float, safest: float, boldest: float
) -> float | None:
    """The same for a positive quantity, searched on the scale of its logarithm."""

    def value(x: float) -> float:
        return float(guess * np.exp(x))

    ends = float(np.log(safest / guess)), float(np.log(boldest / guess))
    found = furthest_safe(lambda x: danger(value(x)), 0.0, 0.1, *ends)
    return None if found is None else value(found)
