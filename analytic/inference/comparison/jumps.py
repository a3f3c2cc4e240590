"""Where an exact p-value jumps up as the ratio moves away from the estimate.

With replacement, or with few of many units failing, the counts all but fix the total times, so a
pair of counts is an atom. One that overtakes the outcome seen adds its probability all at once.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from analytic.arrays import Array
from analytic.inference.comparison.rule import Side
from analytic.laws.base import Law

# Atoms with more failures are too light to matter.
_MOST_FAILURES = 60
# A count is taken as an atom if its total time is fixed to within this share.
_NARROW = 0.1
_STEPS = np.linspace(0, 0.6, 25)


def jumps(
    laws: tuple[Law, Law], side: Side, ratio: Callable[[float], float], score: float
) -> Iterator[float]:
    """The normal scores, falling from `score`, at which one more atom has so small a tail.

    `ratio(tail)` is the ratio0 at which the outcome seen has that tail.
    """
    # If both samples can have many failures, the worst mean gives them many.
    if all(law.counts[1] > _MOST_FAILURES for law in laws):
        return
    (n1, y1), (n2, y2) = _atoms(laws[0], side.low), _atoms(laws[1], not side.low)

    def inside(score: float) -> Array:
        tail = float(special.ndtr(score))
        return side.tail(n1[:, None], y1[:, None], n2, y2, ratio(tail)) <= tail * (1 + 1e-9)

    high, before = score, inside(score)
    for end in score - _STEPS[1:]:
        while (inside(end) & ~before).any():
            low = end
            while high - low > 1e-7:
                middle = (high + low) / 2
                high, low = (high, middle) if (inside(middle) & ~before).any() else (middle, low)
            yield float(low) - 1e-7
            high, before = low, before | inside(low)
        high, before = end, inside(end)


def _atoms(law: Law, late: bool) -> tuple[Array, Array]:
    """The counts that are atoms, each with a total time that few runs pass, `late` or early."""
    n = np.arange(law.counts[0], int(min(law.counts[1], _MOST_FAILURES)) + 1)
    low, high = (np.broadcast_to(time, n.shape) for time in law.time_range(n))
    least, most = law.atoms or (0, -1)
    high = np.where((n >= least) & (n <= most), low, high)
    n, low, high = (part[high <= low * (1 + _NARROW)] for part in (n, low, high))
    # Two standard deviations of a sum of n uniform lives, as a share of its range.
    reach = np.minimum(0.5, 1 / np.sqrt(3 * np.maximum(n, 1)))
    return n, low + (high - low) * (0.5 + (reach if late else -reach))
