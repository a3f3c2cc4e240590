"""A costly function at very many points, by adaptive piecewise Chebyshev interpolation."""

from collections.abc import Callable
from dataclasses import dataclass, field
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
# After this many cuts, a piece with so few points is not worth its nodes.
_PATIENCE, _FEW, _MOST_CUTS = 4, 6, 24

_Piece: TypeAlias = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Interpolant:
    """`function`, which takes and gives 1-d arrays, to about ten times `tolerance`.

    Pieces start as the unit intervals, and are cut until their series settle: at one of `kinks`,
    the sharpest first, or else in half. They are kept, but an answer never depends on earlier
    calls. The function may be infinite on a half-line.
    """

    function: Callable[[Array], Array]
    kinks: Array
    tolerance: float = 3e-11
    _series: dict[_Piece, Array | None] = field(default_factory=dict)

    def __call__(self, x: Array) -> Array:
        """For rising x. NaN marks the points that the caller must compute directly."""
        found = np.full(len(x), np.nan)
        pieces = [(float(low), float(low) + 1) for low in np.unique(np.floor(x))]
        for cuts in range(_MOST_CUTS):
            held = {piece: slice(*np.searchsorted(x, piece)) for piece in pieces}
            least = 1 if cuts < _PATIENCE else _FEW
            held = {piece: at for piece, at in held.items() if at.stop - at.start >= least}
            self._fit([piece for piece in held if piece not in self._series])
            pieces = []
            for (low, high), at in held.items():
                if (series := self._series[low, high]) is None:
                    pieces += self._cut(low, high)
                    continue
                u = (2 * x[at] - low - high) / (high - low)
                values = series[0] if len(series) == 1 else chebyshev.chebval(u, series)
                found[at] = np.where(np.abs(u) <= _INSET, values, np.nan)
        return found

    def _fit(self, pieces: list[_Piece]) -> None:
        if not pieces:
            return
        low, high = np.array(pieces).T[..., None]
        values = self.function((low + (high - low) * (_NODES + 1) / 2).ravel()).reshape(-1, _SIZE)
        for piece, row in zip(pieces, values, strict=True):
            self._series[piece] = self._settled(row)

    def _settled(self, values: Array) -> Array | None:
        if np.all(values == values[0]):
            return values[:1]
        if not np.isfinite(values).all():
            return None
        series = values @ _TO_SERIES
        return series if np.abs(series[-3:]).max() <= self.tolerance else None

    def _cut(self, low: float, high: float) -> list[_Piece]:
        inside = self.kinks[(self.kinks > low) & (self.kinks < high)]
        at = float(inside[0]) if inside.size else (low + high) / 2
        return [(low, at), (at, high)]
