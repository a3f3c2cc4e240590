"""A costly function at very many points, by adaptive piecewise Chebyshev interpolation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from analytic.arrays import Array

# Fewer distinct points than this cost less one by one.
WORTHWHILE = 400
_SIZE = 17
# The end nodes lie just inside a piece, so that a jump at its edge does not spoil it.
_INSET = 1 - 1e-9
_NODES = chebyshev.chebpts2(_SIZE) * _INSET
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _SIZE - 1)).T
# A piece that holds fewer of the points than this, and this share, is not worth cutting.
_FEW, _SMALL_SHARE = 16, 0.0015
_MOST_CUTS, _PARTS = 12, 4

# The function at some points, given rough values there and about how far off they are.
Refiner: TypeAlias = Callable[[Array, Array, float], Array]


class _Piece(NamedTuple):
    low: float
    high: float
    cuts: int = 0
    series: Array | None = None
    error: float = np.inf

    def at(self, x: Array) -> Array:
        assert self.series is not None
        if len(self.series) == 1:
            return np.full(len(x), self.series[0])
        return chebyshev.chebval(self.inside(x), self.series)

    def inside(self, x: Array) -> Array:
        return (2 * x - self.low - self.high) / (self.high - self.low)


@dataclass(frozen=True, eq=False)
class Interpolant:
    """`function`, which takes and gives 1-d arrays, to about `tolerance`.

    The unit intervals are cut until their series settle: at `kinks`, the sharpest first, or else
    evenly. The pieces are kept. Those of one cut are fitted in a call of their own, so that no
    digit of an answer depends on earlier calls. The function may be infinite on a half-line.
    """

    function: Callable[[Array], Array]
    kinks: Array
    tolerance: float = 1e-9
    refine: Refiner | None = None
    _parts: dict[tuple[float, float], list[_Piece]] = field(default_factory=dict)

    def __call__(self, x: Array) -> Array:
        """For rising x. NaN marks the points that the caller must compute directly."""
        found, few = np.full(len(x), np.nan), max(_FEW, _SMALL_SHARE * len(x))
        pending = [_Piece(low, low + 1) for low in np.unique(np.floor(x)).tolist()]
        while pending:
            piece = pending.pop()
            held = slice(*np.searchsorted(x, (piece.low, piece.high)))
            if piece.error <= self.tolerance:
                between_nodes = np.abs(piece.inside(x[held])) <= _INSET
                found[held] = np.where(between_nodes, piece.at(x[held]), np.nan)
            elif held.stop - held.start >= few and piece.cuts < _MOST_CUTS:
                if (piece.low, piece.high) not in self._parts:
                    self._parts[piece.low, piece.high] = self._cut(piece)
                pending += self._parts[piece.low, piece.high]
        return found

    def _cut(self, piece: _Piece) -> list[_Piece]:
        kinks = self.kinks[(self.kinks > piece.low) & (self.kinks < piece.high)]
        edges = np.union1d([piece.low, piece.high], kinks[: _PARTS - 1])
        if not kinks.size:
            edges = np.linspace(piece.low, piece.high, _PARTS + 1)
        nodes = (edges[:-1, None] + np.diff(edges)[:, None] * (_NODES + 1) / 2).ravel()
        if self.refine is None or piece.series is None:
            values = self.function(nodes)
        else:
            values = self.refine(nodes, piece.at(nodes), piece.error)
        return [
            _Piece(low, high, piece.cuts + 1, *_fitted(row))
            for (low, high), row in zip(pairwise(edges), values.reshape(-1, _SIZE), strict=True)
        ]


def _fitted(values: Array) -> tuple[Array | None, float]:
    if np.all(values == values[0]):
        return values[:1], 0.0
    if not np.isfinite(values).all():
        return None, np.inf
    series = values @ _TO_SERIES
    return series, float(np.abs(series[-3:]).max())
