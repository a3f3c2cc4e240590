"""A costly function at very many points, by adaptive piecewise Chebyshev interpolation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from analytic.arrays import Array

# Fewer distinct points than this cost less one by one.
WORTHWHILE = 400
_SIZE = 13
# The end nodes lie just inside a piece, so that a jump at its edge does not spoil it.
_INSET = 1 - 1e-9
_NODES = chebyshev.chebpts2(_SIZE) * _INSET
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _SIZE - 1)).T
# A piece that holds fewer points than this is not worth cutting.
_FEW, _MOST_CUTS, _PARTS = 16, 12, 4

_Piece: TypeAlias = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Interpolant:
    """`function`, which takes and gives 1-d arrays, to about ten times `tolerance`.

    The unit intervals are cut until their series settle: at `kinks`, the sharpest first, or else
    evenly. The pieces are kept. Those of one cut are fitted in a call of their own, so that no
    digit of an answer depends on earlier calls. The function may be infinite on a half-line.
    """

    function: Callable[[Array], Array]
    kinks: Array
    tolerance: float = 3e-11
    _parts: dict[_Piece, list[tuple[_Piece, Array | None]]] = field(default_factory=dict)

    def __call__(self, x: Array) -> Array:
        """For rising x. NaN marks the points that the caller must compute directly."""
        found = np.full(len(x), np.nan)
        pending: list[tuple[_Piece, Array | None, int]] = [
            ((float(low), float(low) + 1), None, 0) for low in np.unique(np.floor(x))
        ]
        while pending:
            (low, high), series, cuts = pending.pop()
            at = slice(*np.searchsorted(x, (low, high)))
            if series is not None:
                u = (2 * x[at] - low - high) / (high - low)
                values = series[0] if len(series) == 1 else chebyshev.chebval(u, series)
                found[at] = np.where(np.abs(u) <= _INSET, values, np.nan)
            elif at.stop - at.start >= _FEW and cuts < _MOST_CUTS:
                pending += [(*part, cuts + 1) for part in self._cut(low, high)]
        return found

    def _cut(self, low: float, high: float) -> list[tuple[_Piece, Array | None]]:
        if (low, high) not in self._parts:
            kinks = self.kinks[(self.kinks > low) & (self.kinks < high)]
            edges = np.union1d([low, high], kinks[: _PARTS - 1])
            if not kinks.size:
                edges = np.linspace(low, high, _PARTS + 1)
            nodes = edges[:-1, None] + np.diff(edges)[:, None] * (_NODES + 1) / 2
            values = self.function(nodes.ravel()).reshape(nodes.shape)
            pieces = pairwise(edges.tolist())
            self._parts[low, high] = list(zip(pieces, map(self._settled, values), strict=True))
        return self._parts[low, high]

    def _settled(self, values: Array) -> Array | None:
        if np.all(values == values[0]):
            return values[:1]
        if not np.isfinite(values).all():
            return None
        series = values @ _TO_SERIES
        return series if np.abs(series[-3:]).max() <= self.tolerance else None
