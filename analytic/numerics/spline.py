"""The law of a sum of a few truncated lives, by quadrature with positive terms only.

The density of n lives is (rate / (1 - exp(-rate)))**n * exp(-rate * u) * M(u), where M is the
cardinal B-spline of order n. Between integers, M is a polynomial whose Bernstein coefficients
are not negative, so nothing cancels. The textbook sum expands the same M in powers, and does.
"""

from functools import cache

import numpy as np
from scipy import special

from analytic.arrays import Array
from analytic.numerics.truncated import log_mass

MOST_LIVES = 24
_PIECES = np.arange(MOST_LIVES)
_BATCH = 512


def spline_tail(lives: Array, x: Array, rate: Array, below: bool) -> Array:
    """P(sum <= x) or P(sum >= x), for 0 < x < lives <= MOST_LIVES."""
    batches = (slice(start, start + _BATCH) for start in range(0, len(x), _BATCH))
    return np.concatenate([_tail(lives[at].astype(int), x[at], rate[at], below) for at in batches])


def spline_height(lives: Array, x: Array) -> Array:
    """M(x), for 0 < x < lives <= MOST_LIVES."""
    piece = x.astype(int)
    into = (x - piece)[:, None]
    return _evaluate(_coefficients()[lives.astype(int), piece], into, 1 - into)[:, 0]


def _tail(lives: Array, x: Array, rate: Array, below: bool) -> Array:
    steepest = rate.max()
    nodes, weights, heights = _rule(24 if steepest < 5 else 48 if steepest < 80 else 128)
    piece = x.astype(int)
    into = x - piece
    log_scale = -lives * log_mass(rate)

    rates, which = np.unique(rate, return_inverse=True)
    masses = np.tensordot(weights * np.exp(-rates[:, None] * nodes), heights, (1, 2))
    whole = masses[which, lives] * np.exp(log_scale[:, None] - rate[:, None] * _PIECES)
    inside = piece[:, None] > _PIECES if below else piece[:, None] < _PIECES

    length = into if below else 1 - into
    if below:
        t = length[:, None] * nodes
        rest = 1 - t
    else:
        rest = length[:, None] * nodes
        t = into[:, None] + length[:, None] * nodes[::-1]
    decay = np.exp((log_scale - rate * piece)[:, None] - rate[:, None] * t)
    part = (_evaluate(_coefficients()[lives, piece], t, rest) * decay * weights).sum(axis=1)
    return (whole * inside).sum(axis=1) + part * length


def _evaluate(coefficients: Array, t: Array, rest: Array) -> Array:
    """The sum of c[i] * t**i * rest**(degree - i), by Horner's rule."""
    total, power = coefficients[..., :1] * np.ones_like(t), t.copy()
    for i in range(1, MOST_LIVES):
        total *= rest
        total += coefficients[..., i : i + 1] * power
        power *= t
    return total


@cache
def _rule(size: int) -> tuple[Array, Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1], and every spline piece at those nodes."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    nodes = (nodes + 1) / 2
    return nodes, weights / 2, _evaluate(_coefficients(), nodes, nodes[::-1])


@cache
def _coefficients() -> Array:
    """Indexed by order, piece and power, all raised to one degree so that orders can be mixed."""
    table = np.zeros((MOST_LIVES + 1, MOST_LIVES, MOST_LIVES))
    bernstein = np.ones((1, 1))
    for order in range(1, MOST_LIVES + 1):
        scaled = bernstein * special.binom(order - 1, np.arange(order))
        lift = special.binom(MOST_LIVES - order, np.arange(MOST_LIVES - order + 1))
        table[order, :order] = [np.convolve(row, lift) for row in scaled]
        # The next spline is this one averaged over a window of length 1.
        following = np.zeros((order + 1, order + 1))
        following[:-1, 1:] += np.cumsum(bernstein, axis=1)
        following[1:, :-1] += np.cumsum(bernstein[:, ::-1], axis=1)[:, ::-1]
        bernstein = following / order
    return table
