"""One exponential life truncated to [0, 1]. Tilting keeps the family, so a rate may be negative."""

import numpy as np

from analytic.arrays import Array, select


def log_mass(rate: Array) -> Array:
    """The logarithm of the integral of exp(-rate * u) over [0, 1]."""
    size = abs(rate) + 1e-300
    return np.log(-np.expm1(-size) / size) + (size - rate) / 2


def moments(rate: Array) -> tuple[Array, Array]:
    """Mean and variance, to about 1e-9. They only place the contour, so that is ample."""
    size = abs(rate)
    flat = size < 0.01
    safe = select(flat, 1.0, size)
    odds = np.exp(-safe) / -np.expm1(-safe)
    mean = select(flat, 0.5 - size / 12, 1 / safe - odds)
    variance = select(flat, 1 / 12 - size * size / 240, safe**-2 - odds * (1 + odds))
    return select(rate < 0, 1 - mean, mean), variance


def rate_with_mean(mean: Array) -> Array:
    """The rate that gives `mean`: a rational first guess, then Newton's method on 1 / mean."""
    near = np.maximum(np.minimum(mean, 1 - mean), 1e-100)
    skew = 1 - 2 * near
    rate = skew * (3 - skew * skew) / (2 * near * (1 - near))
    for _ in range(2):
        reached, variance = moments(rate)
        rate = rate + (reached / near - 1) * reached / variance
    return np.where(mean > 0.5, -rate, rate)


def characteristic(rate: Array, t: Array) -> Array:
    """E exp(-i t U) for t > 0. Its squared modulus is at most 1 / (1 + variance * t**2)."""
    density_at_one = np.exp(-rate - log_mass(rate))
    sine, cosine = np.sin(t / 2), np.cos(t / 2)
    return (rate + 2 * density_at_one * sine * (sine + 1j * cosine)) / (rate + 1j * t)
