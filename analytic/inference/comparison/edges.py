"""An ordering's edge for every pair of counts, without a quantile for each.

The edge's logarithm is smooth in those of the counts, so between counts of c and 4c it is
interpolated from 16 Chebyshev nodes, to about 1e-13. Small counts are computed one by one.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from analytic.arrays import Array
from analytic.inference.comparison.orderings import Ordering

_FEW, _GROWTH = 32, 4
_NODES = chebyshev.chebpts1(16)
_FROM_NODES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
# Stands in for an infinite logarithm, which could not be multiplied by a weight of 0.
_BEYOND = 1e4


def edges(ordering: Ordering, level: float, counts1: Array, counts2: Array) -> Array:
    """A row for each of `counts1` and a column for each of `counts2`; both rise."""
    columns = list(_blocks(counts2))
    logs = np.block(
        [
            [left @ _tile(ordering, level, row, column) @ right.T for column, right in columns]
            for row, left in _blocks(counts1)
        ]
    )
    with np.errstate(over="ignore"):
        return np.exp(logs)


def _blocks(counts: Array) -> Iterator[tuple[int, Array]]:
    """The first count of each block that is met, and the weights of its nodes for each count."""
    start, stop = 0, _FEW
    while start <= counts[-1]:
        n = counts[np.searchsorted(counts, start) : np.searchsorted(counts, stop)]
        if n.size and start:
            place = 2 * np.log(n / start) / np.log(_GROWTH) - 1
            yield start, chebyshev.chebvander(place, len(_NODES) - 1) @ _FROM_NODES
        elif n.size:
            yield start, np.eye(_FEW)[n]
        start, stop = stop, stop * _GROWTH


@lru_cache(maxsize=256)
def _tile(ordering: Ordering, level: float, row: int, column: int) -> Array:
    n1, n2 = (
        start * _GROWTH ** ((_NODES + 1) / 2) if start else np.arange(_FEW)
        for start in (row, column)
    )
    with np.errstate(divide="ignore"):
        return np.clip(np.log(ordering.edge(n1[:, None], n2, level)), -_BEYOND, _BEYOND)
