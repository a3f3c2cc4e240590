"""The top of a smooth curve that may have several peaks."""

from collections.abc import Callable

import numpy as np

from analytic.arrays import Array

# The error of a spline is taken to be at most this many times its gap to a cruder one.
_CAUTION = 6.0
_BETWEEN = np.linspace(0, 1, 9)


def highest(
    curve: Callable[[float], float], grid: Array, floor: float, precision: float, most: int
) -> tuple[float, float] | None:
    """The greatest value and its place, or None if `most` points do not settle it.

    Steps of `grid` are halved wherever a spline through the values, with its likely error, could
    reach the top or `floor`, whichever is higher, until that error is relatively `precision`.
    """
    from scipy.interpolate import make_interp_spline  # slow to import

    seen = {x: curve(x) for x in grid.tolist()}
    while len(seen) <= most:
        x, y = np.array(sorted(seen.items())).T
        between = x[:-1, None] + np.diff(x)[:, None] * _BETWEEN
        spline = make_interp_spline(x, y, 5)
        fine = spline(between)
        error = np.abs(fine - make_interp_spline(x, y, 3)(between)).max(axis=1)
        # Two splines can agree on one step by chance, but hardly on its neighbours too.
        padded = np.pad(error, 1) / 3
        error = np.maximum(error, np.maximum(padded[:-2], padded[2:]))
        tops, best = fine.max(axis=1), max(y.max(), floor)
        unsettled = (tops + _CAUTION * error >= best) & (error > precision * best)
        if not unsettled.any():
            break
        seen |= {middle: curve(middle) for middle in between[unsettled, 4].tolist()}
    else:
        return None
    # The spline now places each peak that could be the top, and the curve gives its height.
    steps = np.flatnonzero(tops + np.ptp(fine, axis=1) / 8 >= best)
    if steps.size:
        close = np.linspace(x[steps], x[steps + 1], 1025).ravel()
        place = float(close[spline(close).argmax()])
        if place not in seen:
            seen[place] = curve(place)
    return max((value, place) for place, value in seen.items())
