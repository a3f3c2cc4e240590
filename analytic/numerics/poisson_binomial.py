"""The number of failures N among independent units that fail with different probabilities.

This is the Poisson binomial distribution. The units come in groups, and a unit of group j fails
with the probability p_j = 1 - exp(-hazard_j). P(N = n) is the coefficient of u**n in the product of
(1 - p_j + p_j u)**units_j over the groups. The polynomials are multiplied in pairs. All their
coefficients are positive, so even the smallest probabilities keep their relative accuracy.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from analytic.arrays import Array
from analytic.numerics.special import binomial_log_pmf, probability_between

# Probabilities below this are dropped, just before they would underflow.
SMALLEST_PROBABILITY = 1e-300


@dataclass(frozen=True, eq=False)
class CountDistribution:
    """P(N = first), P(N = first + 1), and so on. Any other count is negligible."""

    first: int
    probabilities: Array

    def between(self, least: Array, most: Array) -> Array:
        """P(least <= N <= most), from the cumulative sums that cancel less."""
        padded = np.concatenate([[0], self.probabilities, [0]])
        below, from_here = np.cumsum(padded), np.cumsum(padded[::-1])[::-1]

        def split(n: Array) -> tuple[Array, Array]:
            index = np.clip(np.ceil(n) - self.first, 0, len(self.probabilities)).astype(int)
            return below[index], from_here[index + 1]

        return probability_between(split, least, np.floor(most) + 1)

    def likelier_than(self, threshold: float) -> tuple[Array, Array]:
        """The counts whose probabilities exceed `threshold`, and those probabilities."""
        (kept,) = (self.probabilities > threshold).nonzero()
        return self.first + kept, self.probabilities[kept]


def count_distribution(units: Array, hazards: Array) -> CountDistribution:
    """The whole distribution of N, for any number of failures."""
    # By Bernstein's inequality, a count this far from its mean is less likely than 1e-320.
    mean = -units * np.expm1(-hazards)
    reach = 40 * np.sqrt(mean * np.exp(-hazards)) + 500
    firsts = np.maximum(np.ceil(mean - reach), 0)
    lengths = (np.minimum(np.floor(mean + reach), units) - firsts + 1).astype(int)
    ends = np.cumsum(lengths)
    group = np.repeat(np.arange(len(units)), lengths)
    failures = np.arange(ends[-1]) - (ends - lengths - firsts)[group]
    binomials = np.exp(binomial_log_pmf(failures, units[group], hazards[group]))

    first = int(firsts.sum())
    laws = [binomials[start:end] for start, end in np.transpose([ends - lengths, ends]).tolist()]
    while len(laws) > 1:
        pairs = zip(laws[::2], laws[1::2], strict=False)
        laws = [np.convolve(*pair) for pair in pairs] + laws[len(laws) // 2 * 2 :]
        for index, law in enumerate(laws):
            if law[0] < SMALLEST_PROBABILITY or law[-1] < SMALLEST_PROBABILITY:
                kept = np.flatnonzero(law >= SMALLEST_PROBABILITY)
                first, laws[index] = first + int(kept[0]), law[kept[0] : kept[-1] + 1]
    return CountDistribution(first, laws[0])


def binomial_polynomials(units: Array, p: Array, log_q: Array, degree: int) -> Array:
    """The coefficients of (q + p u)**units up to a small `degree`, along a new first axis."""
    powers = np.arange(min(degree, int(units.max())) + 1).reshape(-1, *[1] * p.ndim)
    return special.binom(units, powers) * p**powers * np.exp(np.maximum(units - powers, 0) * log_q)


def multiply_polynomials(polynomials: Array, degree: int) -> Array:
    """Many products of polynomials at once, each up to `degree`.

    `polynomials` is indexed by the power, the factor and the product; the result by the power and
    the product.
    """
    while (factors := polynomials.shape[1]) > 1:
        pairs, (length, _, products) = factors // 2, polynomials.shape
        size = min(2 * length - 1, degree + 1)
        merged = np.zeros((size, factors - pairs, products), polynomials.dtype)
        left, right = polynomials[:, :pairs], polynomials[:, -pairs:]
        for power in range(length):
            merged[power : power + length, :pairs] += left[power] * right[: size - power]
        merged[:length, pairs:] = polynomials[:, pairs:-pairs]  # the odd one out, if any
        polynomials = merged
    return polynomials[:, 0]
