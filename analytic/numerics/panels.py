"""Gauss-Legendre panels, and integrals of log-concave functions to a relative accuracy."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from analytic.arrays import Array

SIZE = 24
_POINTS, _WEIGHTS = legendre.leggauss(SIZE)
NODES, WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2
# Values at the nodes, times this, are the coefficients of the Legendre series through them.
TO_SERIES = np.linalg.inv(legendre.legvander(_POINTS, SIZE - 1)).T

# Gauss's rule is exact to twice the degree of the series, so its error is about the square of this.
_SETTLED = 2e-7
_NEGLIGIBLE, _UNDERFLOW = 40.0, -750.0
_MOST_HALVINGS = 45

LogIntegrand = Callable[[Array, Array, Array], Array]


def areas(log_values: Array, low: Array, high: Array, log_integrand: LogIntegrand) -> Array:
    """The integral over each panel, given the integrand's logarithm at the panel's nodes.

    A panel that is too steep is halved, and `log_integrand(rows, low, high)` gives the new nodes.
    """
    total, rows = np.zeros(len(low)), np.arange(len(low))
    largest = np.full(len(low), _UNDERFLOW + _NEGLIGIBLE)
    for halvings in range(_MOST_HALVINGS + 1):
        top, log_width = log_values.max(axis=1), np.log(high - low)
        shape = np.exp(log_values - top[:, None])
        mean = shape @ WEIGHTS
        log_area = top + log_width + np.log(mean)
        np.maximum.at(largest, rows, log_area)
        rough = np.abs(shape @ TO_SERIES[:, -2:]).sum(axis=1) > _SETTLED * mean
        bound = top[rough] + log_width[rough] + _hidden_rise(log_values[rough])
        rough[rough] = bound > largest[rows[rough]] - _NEGLIGIBLE
        # A panel a few floats wide cannot be halved, and its ends are no better known.
        rough &= (high - low > 1e-14 * np.abs(high)) & (halvings < _MOST_HALVINGS)
        total += np.bincount(rows[~rough], np.exp(log_area[~rough]), len(total))
        if not rough.any():
            break
        rows, low, high = np.tile(rows[rough], 2), low[rough], high[rough]
        low, high = np.append(low, (low + high) / 2), np.append((low + high) / 2, high)
        log_values = log_integrand(rows, low, high)
    return total


def _hidden_rise(log_values: Array) -> Array:
    """How far a concave function can rise above its highest node: neighbouring gaps between
    nodes differ by less than a factor of 3."""
    peak = log_values.argmax(axis=1)[:, None]
    beside = np.take_along_axis(log_values, np.clip(peak + np.array([-1, 1]), 0, SIZE - 1), axis=1)
    return 3 * (log_values.max(axis=1) - beside.min(axis=1))
