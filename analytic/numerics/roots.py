"""Many roots at once, each of a rising function of a probability."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from analytic.arrays import Array


def probit_gap(probability: Array, target: Any) -> Array:
    """How far a probability is above its target, on a scale that is nearly straight."""
    return special.ndtri(np.clip(probability, 1e-305, 1 - 1e-16)) - special.ndtri(target)


def rising_root(
    gap: Callable[..., Array], reach: Array, known: tuple[Array, ...], highest: Any = np.inf
) -> Array:
    """Where `gap(x, *known)` crosses zero, searched outward from -`reach` to `reach`."""
    from scipy.optimize import elementwise  # slow to import, and closed forms never need it

    if not reach.size:
        return reach
    low, high = -reach, reach.copy()
    below, above = (gap(x, *known) for x in (low, high))
    # Each step moves the bracket past its nearer end, and doubles it.
    while (moving := (below > 0) | (above < 0)).any():
        down, width = below[moving] > 0, 2 * (high - low)[moving]
        if width.max() > 1e12:
            raise ValueError("this limit or quantile cannot be computed accurately")
        ceiling = np.broadcast_to(highest, reach.shape)[moving]
        x = np.where(down, low[moving] - width, np.minimum(high[moving] + width, ceiling))
        if np.any(x == high[moving]):
            raise ValueError("this limit or quantile cannot be computed accurately")
        found = gap(x, *(part[moving] for part in known))
        low[moving], high[moving] = np.where(down, (x, low[moving]), (high[moving], x))
        below[moving], above[moving] = np.where(
            down, (found, below[moving]), (above[moving], found)
        )
    # The solver starts by asking for the two ends, which are known.
    ends = [above, below]

    def remembered(x: Array, *known: Array) -> Array:
        if ends and np.array_equal(x, low if len(ends) == 2 else high):
            return ends.pop()
        return gap(x, *known)

    tolerances = {"xatol": 1e-13, "fatol": 1e-14}
    root = elementwise.find_root(remembered, (low, high), args=known, tolerances=tolerances)
    if not np.all(root.success):
        raise ValueError("this limit or quantile cannot be computed accurately")
    return root.x
