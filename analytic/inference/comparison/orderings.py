"""The ways to say how far two samples speak for a shorter first mean life.

Each is a tail that rises with the odds Y1 / (ratio0 * Y2), so at a given level it rejects where
those odds are at most an edge that depends on the two counts alone.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.arrays import Array
from analytic.numerics.quantiles import beta_odds_quantile
from analytic.numerics.special import beta_odds_tail


@dataclass(frozen=True)
class Ordering:
    """The tail I(x; N1, max(N2 + `extra`, 1)): the F test's with 0, the binomial test's with 1."""

    extra: int = 0

    def tail(self, n1: ArrayLike, n2: ArrayLike, odds: ArrayLike) -> Array:
        n1, n2, odds = np.broadcast_arrays(n1, n2, odds)
        return np.where(n1 > 0, self._tail(np.maximum(n1, 1), n2, odds), 1.0)

    def edge(self, n1: ArrayLike, n2: ArrayLike, level: float) -> Array:
        """The odds at which the tail is `level`; 0 if it never is that small."""
        n1, n2 = np.broadcast_arrays(n1, n2)
        if n1.size > 100 and n1.dtype.kind == n2.dtype.kind == "i":
            # Many runs share few pairs of counts.
            (low1, high1), (low2, high2) = ((int(n.min()), int(n.max()) + 1) for n in (n1, n2))
            if (high1 - low1) * (high2 - low2) < n1.size:
                each = self.edge(np.arange(low1, high1)[:, None], np.arange(low2, high2), level)
                return each[n1 - low1, n2 - low2]
        return np.where(n1 > 0, self._edge(np.maximum(n1, 1), n2, level), 0.0)

    def _tail(self, n1: Array, n2: Array, odds: Array) -> Array:
        n2 = np.maximum(n2 + self.extra, 1)
        tail = np.array(special.betainc(n1, n2, odds / (1 + odds)))
        # The slower route is needed only where x is too near 1 to hold the odds.
        if (far := odds > 1e3).any():
            tail[far] = beta_odds_tail(n1[far], n2[far], odds[far], True)
        return tail

    def _edge(self, n1: Array, n2: Array, level: float) -> Array:
        return beta_odds_quantile(n1, np.maximum(n2 + self.extra, 1), level, True)


@dataclass(frozen=True)
class SignedRoot(Ordering):
    """The normal tail of the signed root of the likelihood ratio."""

    def _tail(self, n1: Array, n2: Array, odds: Array) -> Array:
        some = np.maximum(n2, 1)
        root = np.where(
            n2 > 0,
            _signed_root(n1, some, np.log(odds) + np.log(some / n1)),
            -np.sqrt(2 * n1 * np.log1p(1 / odds)),
        )
        return special.ndtr(root)

    def _edge(self, n1: Array, n2: Array, level: float) -> Array:
        z, some = float(special.ndtri(level)), np.maximum(n2, 1)
        # The root is nearly straight in the log of the ratio of the estimates.
        shift = z * np.sqrt(1 / n1 + 1 / some)
        for _ in range(50 * (abs(z) > 1e-7)):
            root = _signed_root(n1, some, shift)
            slope = n1 * some * np.expm1(shift) / (some + n1 * np.exp(shift)) / root
            step = (z - root) / slope
            shift = shift + step
            if np.all(np.abs(step) < 1e-9 * np.abs(shift) + 1e-15):
                break
        alone = 1 / np.expm1(z * z / (2 * n1)) if z < 0 else np.inf
        return np.where(n2 > 0, np.exp(shift) * n1 / some, alone)


def _signed_root(n1: Array, n2: Array, shift: Array) -> Array:
    """For counts above 0, where `shift` is the log of the ratio of the estimates over ratio0."""
    # The statistic is symmetric, so take the side on which nothing overflows.
    share, size = np.where(shift < 0, n1, n2) / (n1 + n2), np.abs(shift)
    rest = np.where(shift < 0, n2, n1) / (n1 + n2)
    # Written so that rounding is relative to the smaller count's share.
    near = np.minimum(size, 600)
    half = np.where(
        (share < 0.5) | (size > near),
        share * size + np.log1p(np.maximum(share * np.expm1(-size), 1e-16 - 1)),
        np.log1p(rest * np.expm1(near)) - rest * size,
    )
    return np.sign(shift) * np.sqrt(2 * (n1 + n2) * np.maximum(half, 0))
