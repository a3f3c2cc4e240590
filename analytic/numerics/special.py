"""Binomial, Poisson and gamma probabilities that keep their relative accuracy in both tails.

A unit fails with probability 1 - exp(-hazard). Taking the hazard as the parameter keeps a
survival probability such as 1e-22, which the failure probability would round away.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from analytic.arrays import Array


def poisson_log_pmf(n: Any, mean: Any) -> Array:
    """In Loader's saddlepoint form, which has no cancellation between large logarithms."""
    big = np.maximum(n, 30.0)
    stirling = np.log(2 * np.pi * big) / 2 + (1 / 12 - (1 / 360 - 1 / 1260 / big**2) / big**2) / big
    at_mode = np.where(n < 30, special.gammaln(n + 1) - special.xlogy(n, n) + n, stirling)
    return -at_mode - _deviance(n, mean)


def _deviance(n: Any, mean: Any) -> Array:
    """n log(n / mean) - (n - mean)."""
    gap = n - mean
    with np.errstate(over="ignore"):
        near, far = special.xlog1py(n, gap / mean), special.xlogy(n, n / mean)
    return np.where(n > mean / 2, near, far) - gap


def binomial_log_pmf(n: Any, units: Any, hazard: Any) -> Array:
    n, units, hazard = np.broadcast_arrays(n, units, hazard)
    failed, survived, both = poisson_log_pmf(
        np.stack([n, units - n, units]),
        units * np.stack([-np.expm1(-hazard), np.exp(-hazard), np.ones_like(hazard)]),
    )
    return failed + survived - both


def binomial_tails(n: Any, units: Any, hazard: Any) -> tuple[Array, Array]:
    """P(N < n) and P(N >= n)."""
    if not np.any(inside := (n > 0) & (n <= units)):
        fewer = (n > 0) + np.zeros(np.broadcast(units, hazard).shape)
        return fewer, 1 - fewer
    light = hazard > np.log(2)
    a, b = np.maximum(n, 1), np.maximum(units - n + 1, 1)
    a, b = np.where(light, b, a), np.where(light, a, b)
    smaller = np.where(light, np.exp(-hazard), -np.expm1(-hazard))
    left = special.betainc(a, b, smaller)
    # The complement is slow to compute, and needed only where it is the smaller.
    right, small = np.array(1 - left), (left > 0.5) & inside
    if small.any():
        right[small] = special.betaincc(*(x[small] for x in np.broadcast_arrays(a, b, smaller)))
    return _clamp(np.where(light, left, right), np.where(light, right, left), n <= 0, n > units)


def poisson_tails(n: Any, mean: Any) -> tuple[Array, Array]:
    """P(N < n) and P(N >= n)."""
    shape = np.clip(n, 1, 1e300)
    below, above = gamma_tail(shape, mean, False), gamma_tail(shape, mean, True)
    return _clamp(below, above, n <= 0, n == np.inf)


def gamma_tail(shape: Any, x: Any, below: bool) -> Array:
    x = np.maximum(x, 0)
    if not below:
        # Left of the mean, scipy takes the complement of the series that `_gamma_cdf` mends.
        return np.where(x < shape, 1 - _gamma_cdf(shape, x), special.gammaincc(shape, x))
    return _gamma_cdf(shape, x)


def _gamma_cdf(shape: Any, x: Any) -> Array:
    result = special.gammainc(shape, x)
    # Here scipy cuts its series short, and is off by 1e-5 at a shape of a million.
    # Two terms of Temme's uniform expansion (DLMF 8.12) reach double precision.
    suspect = (shape > 1e5) & (x < shape - 4 * np.sqrt(shape)) & (x > shape / 2)
    if not np.any(suspect):
        return result
    a, x, result = (np.array(part, dtype=float) for part in np.broadcast_arrays(shape, x, result))
    a, x = a[suspect], x[suspect]
    gap, exponent = (x - a) / a, _deviance(a, x)
    eta = -np.sqrt(2 * exponent / a)
    series = 1 / gap - 1 / eta + (1 / eta**3 - 1 / gap**3 - 1 / gap**2 - 1 / (12 * gap)) / a
    scaled = special.erfcx(np.sqrt(exponent)) / 2 - series / np.sqrt(2 * np.pi * a)
    result[suspect] = np.exp(-exponent) * scaled
    return result


def beta_odds_tail(a: Any, b: Any, odds: Any, below: bool) -> Array:
    """P(G_a / G_b <= odds) if `below`, else >=, for independent gammas of those shapes."""
    # Of x and 1 - x, only the smaller is held to full precision.
    swap = np.asarray(odds) > 1
    a, b, x = np.broadcast_arrays(
        np.where(swap, b, a), np.where(swap, a, b), np.minimum(odds, 1) / (1 + np.asarray(odds))
    )
    lower = np.broadcast_to(swap != below, x.shape)
    result = np.empty(x.shape)
    result[lower] = special.betainc(a[lower], b[lower], x[lower])
    result[~lower] = special.betaincc(a[~lower], b[~lower], x[~lower])
    return result


def _clamp(below: Array, above: Array, always: Any, never: Any) -> tuple[Array, Array]:
    return (
        np.where(always, 0.0, np.where(never, 1.0, below)),
        np.where(always, 1.0, np.where(never, 0.0, above)),
    )


def probability_between(
    split: Callable[[Any], tuple[Array, Array]], start: Any, stop: Any
) -> Array:
    """P(start <= X < stop), from the side that cancels less. `split(x)` is P(X < x), P(X >= x)."""
    (below_start, from_start), (below_stop, from_stop) = split(start), split(stop)
    mass = np.where(below_stop < from_start, below_stop - below_start, from_start - from_stop)
    return np.where(stop > start, np.maximum(mass, 0), 0.0)
