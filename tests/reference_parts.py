"""Probabilities over two parts, from finite sums in mpmath.

Jointly with n failures, a type-I total time is a signed mixture of shifted gamma variables
(Bartholomew 1963). The chance that one shifted gamma is below another is a finite sum too.
"""

import mpmath as mp


def type_i_terms(units, duration, theta):
    """(n, weight, shift): Y is `shift` plus theta times a gamma of shape n >= 1."""
    survive = mp.exp(-mp.mpf(duration) / theta)
    for n in range(1, units + 1):
        for k in range(n + 1):
            ways = (-1) ** k * mp.binomial(units, n) * mp.binomial(n, k)
            yield n, ways * survive ** (units - n + k), (units - n + k) * mp.mpf(duration)


def gamma_exceeds(a, b, slope, offset):
    """P(G_a > offset + slope * G_b), for independent gammas with whole shapes."""
    if offset < 0:
        return 1 - gamma_exceeds(b, a, 1 / slope, -offset / slope)
    # Fewer than `a` Poisson arrivals in all: i by `offset`, and a negative binomial j after it.
    poisson = [mp.exp(-offset) * offset**i / mp.factorial(i) for i in range(a)]
    later = [mp.binomial(b + j - 1, j) * slope**j / (1 + slope) ** (b + j) for j in range(a)]
    return mp.fsum(poisson[i] * later[j] for i in range(a) for j in range(a - i))


def mle_ratio_exceeds(first, second_of, means, ratio):
    """P(both parts have a failure, and the first MLE is above `ratio` times the second).

    The first part is the type-I test `first`, and the second is `second_of(n1)`. Each is given as
    (units, duration).
    """
    with mp.workdps(50):
        total, (theta1, theta2) = 0, map(mp.mpf, means)
        for n1, weight1, shift1 in type_i_terms(*first, theta1):
            for n2, weight2, shift2 in type_i_terms(*second_of(n1), theta2):
                factor = mp.mpf(ratio) * n1 / n2
                line = factor * theta2 / theta1, (factor * shift2 - shift1) / theta1
                total += weight1 * weight2 * gamma_exceeds(n1, n2, *line)
        return float(total)
