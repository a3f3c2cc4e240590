"""P(Y1 <= k(N1, N2) * Y2): for each pair of counts, one density against the other's tail."""

import numpy as np
from numpy.polynomial import legendre

from analytic.arrays import Array
from analytic.inference.comparison.table import Table

_NODES, _WEIGHTS = legendre.leggauss(12)
# Cuts in one batch of pairs: few enough for the processor's cache.
_BATCH = 6_000


def below_edges(first: Table, second: Table, k: Array, tolerance: float) -> float:
    """`k` has a row for each count of the first sample, and a column for each of the second."""
    # The ranges of the two total times settle most pairs.
    with np.errstate(invalid="ignore", over="ignore"):
        always = (k * second.cuts[:, 0] >= first.cuts[:, -1:]) | (k == np.inf)
        sometimes = ~always & (k * second.cuts[:, -1] >= first.cuts[:, :1]) & (k > 0)
    total = first.mass @ always @ second.mass
    i, j = np.nonzero(sometimes)
    matters = first.mass[i] * second.mass[j] > tolerance / 100
    i, j = i[matters], j[matters]
    size = max(1, _BATCH // (first.cuts.shape[1] + second.cuts.shape[1]))
    for start in range(0, len(i), size):
        rows, columns = i[start : start + size], j[start : start + size]
        pairs = first, second, rows, columns, k[rows, columns]
        with np.errstate(over="ignore"):
            total += _at_atoms(*pairs) + _over_densities(*pairs)
    return float(total)


def _at_atoms(first: Table, second: Table, i: Array, j: Array, k: Array) -> float:
    if not (some := second.atom[j] > 0).any():
        return 0.0
    i, j, y = i[some], j[some], (k * second.cuts[j, 0])[some]
    passed = np.sum(first.cuts[i] <= y[:, None], axis=1)
    below = first.below(i * first.cuts.shape[1] + np.maximum(passed - 1, 0), y)
    return float(second.atom[j] @ (below * (passed > 0)))


def _over_densities(first: Table, second: Table, i: Array, j: Array, k: Array) -> float:
    """Between the cuts of both samples, the integrand is a polynomial."""
    width1, width2 = first.cuts.shape[1], second.cuts.shape[1]
    cuts = np.hstack([first.cuts[i] / k[:, None], second.cuts[j]])
    order = np.argsort(cuts, axis=1, kind="stable")
    cuts = np.take_along_axis(cuts, order, axis=1)
    passed1 = np.cumsum(order[:, :-1] < width1, axis=1)
    passed2 = np.arange(1, width1 + width2) - passed1
    pair, place = np.nonzero(
        (passed1 > 0) & (passed2 > 0) & (passed2 < width2) & (cuts[:, 1:] > cuts[:, :-1])
    )
    low, high = cuts[pair, place], cuts[pair, place + 1]
    half = (high - low) / 2
    y = low + half * (1 + _NODES[:, None])
    density = second.density(j[pair] * width2 + passed2[pair, place] - 1, y)
    below = first.below(i[pair] * width1 + passed1[pair, place] - 1, k[pair] * y)
    return float(_WEIGHTS @ (density * below) @ half)
