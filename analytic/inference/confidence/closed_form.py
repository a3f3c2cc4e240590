"""Confidence limits for the mean life. `miss` is the chance of falling on the wrong side."""

from typing import Any

import numpy as np
from scipy import special

from analytic.arrays import Array
from analytic.inference.rules.regions import Estimate
from analytic.laws.base import Law
from analytic.numerics.quantiles import gamma_quantile

METHODS = ("exact", "chi-square", "rac-start", "likelihood-ratio", "wald", "log-wald")


def factor(method: str, n: Array, miss: float, lower: bool, by_failure: bool) -> Array:
    """A closed-form limit divided by the total time. Every such method has that shape.

    `by_failure` says that the test ended at a failure, so that 2N degrees of freedom suffice.
    """
    z = special.ndtri(miss) * (1 if lower else -1)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if method == "wald":
            value = np.maximum(1 + z / np.sqrt(n), 0) / n
        elif method == "log-wald":
            value = np.exp(z / np.sqrt(n)) / n
        elif method == "likelihood-ratio":
            value = np.exp(-_likelihood_root(z, np.maximum(n, 1))) / n
            return np.where(n > 0, value, 2 / z**2 if z < 0 else np.inf)
        else:
            shape = n + (method == "rac-start" or (lower and not by_failure))
            quantile = gamma_quantile(np.maximum(shape, 1), miss, below=not lower)
            return np.where(shape > 0, 1 / quantile, np.inf)
    # With no failures a Wald interval says nothing.
    return np.where(n > 0, value, 0.0 if lower else np.inf)


def _likelihood_root(z: float, n: Array) -> Array:
    """u = log(estimate / limit), from 2n (exp(u) - 1 - u) = z**2, by Newton's method."""
    drop = z * z / (2 * n)
    if z == 0:
        return drop
    u = np.log1p(np.sqrt(2 * drop) + drop) if z < 0 else -np.sqrt(2 * drop) - drop
    for _ in range(12):
        u = u - (np.expm1(u) - u - drop) / np.expm1(u)
    return u


def closed_form(
    method: str, n: Array, y: Array, miss: float, lower: bool, by_failure: bool
) -> Array:
    if n.size > 1 and np.ptp(n) < n.size:
        # Simulated outcomes repeat a few counts, and quantiles are slow.
        counts = np.arange(n.min(), n.max() + 1)
        return y * factor(method, counts, miss, lower, by_failure)[n - counts[0]]
    return y * factor(method, n, miss, lower, by_failure)


def inverted(law: Law, n: Array, y: Array, miss: float, lower: bool) -> Array:
    """The mean life at which an estimate as extreme as Y/N has probability `miss`."""
    from scipy.optimize import elementwise

    def gap(x: Array, n: Array, y: Array, guess: Array) -> Any:
        tail = Estimate().through(n, y, not lower).probability(law, guess * np.exp(x))
        return special.ndtri(np.clip(tail, 1e-300, 1 - 1e-16)) - special.ndtri(miss)

    limits = np.array(closed_form("chi-square", n, y, miss, lower, by_failure=False))
    # With no failures the chi-square limits are already the exact ones.
    some = n > 0
    if some.any():
        known = (n[some], y[some], limits[some])
        reach = 0.5 / np.sqrt(n[some])
        bracket = elementwise.bracket_root(gap, -reach, reach, args=known, maxiter=12)
        root = elementwise.find_root(gap, bracket.bracket, args=known, tolerances={"xatol": 1e-13})
        if not np.all(root.success):
            raise ValueError("this confidence limit cannot be computed accurately")
        limits[some] *= np.exp(root.x)
    return limits
