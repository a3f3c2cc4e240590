"""Two-sample probabilities by routes that share no code and no method with the package.

`by_sums` writes each law as a signed mixture of shifted gammas, in mpmath, and suits a dozen
failures. `by_transforms` inverts characteristic functions, and suits dozens to hundreds.
"""

from collections import defaultdict
from functools import cache
from itertools import accumulate, product

import mpmath as mp
import numpy as np
from scipy import special, stats

import explife as el


def tail(method, n1, n2, log_odds, second):
    """The p-value against "less" by its definition, where `second` is the second design."""
    x, n = special.expit(log_odds), np.maximum(n1, 1)
    if method == "likelihood-ratio":
        rest, both = special.expit(-log_odds), n + n2
        half = special.rel_entr(n, both * x) + special.rel_entr(n2, both * rest)
        found = special.ndtr(np.sign(x - n / both) * np.sqrt(2 * np.maximum(half, 0)))
    else:
        fixed = getattr(second, "duration", None) is None
        found = special.betainc(n, np.maximum(n2 + (method == "binomial" and not fixed), 1), x)
    return np.where(n1 > 0, found, 1)


def edge(method, n1, n2, level, second):
    low, high = np.full((2, *np.broadcast(n1, n2).shape), 60.0) * np.reshape([-1, 1], (2, 1, 1))
    for _ in range(56):
        middle = (low + high) / 2
        rejects = tail(method, n1, n2, middle, second) <= level
        low, high = np.where(rejects, middle, low), np.where(rejects, high, middle)
    return np.where(n1 > 0, np.exp(low), 0)


def power(route, designs, means, method, alpha, alternative, ratio0=1):
    sides = {"less": [1], "greater": [-1], "two-sided": [1, -1]}[alternative]
    level = alpha / len(sides)
    return sum(route(designs[::s], means[::s], method, level, ratio0**s) for s in sides)


def by_sums(designs, means, method, level, ratio0):
    with mp.workdps(60 + 2 * sum(round(np.log10(2 + d.units)) * _most(d) for d in designs)):
        first, second = (
            _terms(design, mp.mpf(x)) for design, x in zip(designs, means, strict=True)
        )
        counts = (np.arange(max(n for n, _, _ in terms) + 1) for terms in (first, second))
        k = edge(method, next(counts)[:, None], next(counts), level, designs[1]) * ratio0
        scale, total = mp.mpf(means[1]) / means[0], 0
        for ((n1, a, c1), w1), ((n2, b, c2), w2) in product(first.items(), second.items()):
            if n1:
                slope = scale * k[n1, n2]
                total += w1 * w2 * _at_most(a, b, slope * c2 - c1, slope)
        _negative_binomial.cache_clear()
        return float(total)


def _most(design):
    return min(design.units, 15)


def _terms(design, theta):
    """The weight of each (count, shape, shift) in the law of Y / theta. Shape 0 is an atom."""
    r = getattr(design, "failures", None)
    if getattr(design, "duration", None) is None:
        return {(r, r, 0): 1}
    hazard, terms = design.duration / theta, {}
    if getattr(design, "replace", False):
        mean = design.units * hazard
        for n in range(max(int(mean + 9 * mp.sqrt(mean) + 15), (r or 0) + 1)):
            terms[n, 0, mean] = mp.exp(-mean) * mean**n / mp.factorial(n)
    else:
        removals = getattr(design, "removals", [0] * design.units)
        at_risk = [len(removals) - n + sum(removals[n:]) for n in range(len(removals) + 1)]
        for n in range(len(at_risk)):
            for g in at_risk[: n + 1]:
                gaps = mp.fprod(other - g for other in at_risk[: n + 1] if other != g)
                terms[n, n, g * hazard] = mp.fprod(at_risk[:n]) * mp.exp(-g * hazard) / gaps
    if not isinstance(design, el.Hybrid):
        return terms
    # A test with n < r failures at the deadline would need r - n more lives to reach r.
    last = design.stop == "last"
    hybrid = defaultdict(int, {key: w for key, w in terms.items() if (key[0] >= r) == last})
    hybrid[r, r, 0] += not last
    for (n, shape, shift), weight in terms.items():
        if n < r:
            hybrid[r, shape + r - n, shift] += weight if last else -weight
    return hybrid


def _at_most(a, b, gap, slope):
    """P(G_a <= gap + slope * G_b): that a Poisson and a negative binomial count reach a."""
    if gap < 0:
        return 1 - _at_most(b, a, -gap / slope, 1 / slope)
    poisson = accumulate(range(1, a), lambda p, i: p * gap / i, initial=mp.exp(-gap))
    return 1 - mp.fdot(zip(poisson, _negative_binomial(a, b, slope), strict=False))


@cache
def _negative_binomial(a, b, slope):
    """Its distribution function at a - 1, ..., 0."""
    p = slope / (1 + slope)
    masses = accumulate(range(1, a), lambda m, i: m * p * (b + i - 1) / i, initial=(1 - p) ** b)
    return list(accumulate(masses))[:a][::-1]


def by_transforms(designs, means, method, level, ratio0):
    """Gil-Pelaez's integral for each pair of counts, by the midpoint rule. No replacement."""
    first, second = (_parts(design, x) for design, x in zip(designs, means, strict=True))
    k = edge(method, first[0][:, None], second[0], level, designs[1]) * ratio0 * means[1] / means[0]
    total = 0.0
    for row, column in product(*map(range, k.shape)):
        (_, p1, mean1, sd1, wave1), (_, p2, mean2, sd2, wave2) = (
            [part[at] for part in parts] for parts, at in ((first, row), (second, column))
        )
        gap, sd = k[row, column] * mean2 - mean1, np.hypot(sd1, k[row, column] * sd2)
        if abs(gap) > 10 * sd or p1 * p2 < 1e-15:
            total += p1 * p2 * (gap > 0)
            continue
        # The rule is exact for a statistic within 2 pi / step of zero.
        halves = np.arange(80) + 0.5
        t = halves * 2 * np.pi / (30 * sd)
        waves = wave1(-t) * wave2(k[row, column] * t)
        total += p1 * p2 / 2 + np.sum(waves.imag / halves) / np.pi
    return total


def _parts(design, theta):
    """For each likely count: itself, its probability, Y's mean and deviation, and its transform."""
    r, m = getattr(design, "failures", None), design.units
    if isinstance(design, el.TypeII):
        waves = {r: lambda t: (1 - 1j * t) ** -r}
    else:
        hazard = design.duration / theta

        def mixture(n, survivors, log_ways):
            def wave(t):
                z = 1 - 1j * t[:, None]
                logs = log_ways + n * np.log(-np.expm1(-hazard * z) / z) - survivors * hazard * z
                return np.exp(logs).sum(axis=1)

            return wave

        n = np.arange(m + 1)
        n = n[stats.binom.pmf(n, m, -np.expm1(-hazard)) > 1e-14]
        if r:
            n = n[(n >= r) == (design.stop == "last")]
        waves = {one: mixture(one, m - one, _log_ways(m, one)) for one in n.tolist()}
        if r:
            # Failure r is early if at most m - r units outlive the deadline, run one at a time.
            j = np.arange(20 * m)
            j = j[stats.nbinom.pmf(j, r, -np.expm1(-hazard)) > 1e-17]
            j = j[(j > m - r) == (design.stop == "last")]
            by_failure = mixture(r, j, _log_ways(r + j - 1, j))
            by_clock = waves.get(r, lambda t: 0)
            waves[r] = lambda t: by_clock(t) + by_failure(t)
    rows = []
    for n, wave in waves.items():
        mass, near = wave(np.array([0, 1e-4]))
        if mass.real > 1e-14:
            log = np.log(near / mass)
            rows.append((n, mass.real, log.imag * 1e4, np.sqrt(-2 * log.real) * 1e4, wave))
    counts, *others = zip(*rows, strict=True)
    return np.array(counts), *others


def _log_ways(total, chosen):
    return -np.log(total + 1) - special.betaln(chosen + 1, total - chosen + 1)
