"""The law of a staggered test by two methods that share nothing with the package's.

The finite sum expands the product over the units of exp(-z T) + u (1 - exp(-z T)) / z in powers of
u / z, and inverts each term. With m units, and B running over the sets of k <= n of them,

    P(N = n, Y <= y) = sum of (-1)**(n - k) C(m - k, n - k) exp(-a / theta) G_n((y - a) / theta),

where a is the sum of the durations outside B, and G_n is the gamma distribution function.
"""

import math
from collections import Counter
from fractions import Fraction

import mpmath as mp
import numpy as np


class FiniteSum:
    """The sum in mpmath, for up to `most` failures. It suits few units, or few distinct sums."""

    def __init__(self, durations, most=None):
        self.units, self.most = len(durations), min(most or len(durations), len(durations))
        self.shortest = min(durations)
        groups = {Fraction(time): size for time, size in Counter(map(float, durations)).items()}
        self.denominator = max(time.denominator for time in groups)
        groups = {int(time * self.denominator): size for time, size in groups.items()}
        # The number of sets B with each k and a.
        self.sets = {(0, sum(time * size for time, size in groups.items())): 1}
        for time, size in groups.items():
            larger = Counter()
            for (k, outside), ways in self.sets.items():
                for taken in range(min(size, self.most - k) + 1):
                    larger[k + taken, outside - taken * time] += ways * math.comb(size, taken)
            self.sets = larger

    def _precision(self, n, theta):
        """Enough digits to survive the cancellation, and to resolve a probability of 1e-60."""
        return mp.workdps(int(80 + n * (0.7 + math.log10(1 + theta / self.shortest))))

    def _terms(self, n):
        for (k, outside), ways in self.sets.items():
            if k <= n:
                weight = (-1) ** (n - k) * math.comb(self.units - k, n - k) * ways
                yield weight, mp.mpf(outside) / self.denominator

    def count_tails(self, n, y, theta):
        """P(N = n, Y <= y) and P(N = n, Y >= y), for n >= 1."""
        with self._precision(n, theta):
            y, theta = mp.mpf(y), mp.mpf(theta)
            total = upper = 0
            for weight, a in self._terms(n):
                survive = mp.exp(-a / theta)
                total += weight * survive
                if y > a:
                    survive = mp.exp(-y / theta) * _exponential_series(n, (y - a) / theta)
                upper += weight * survive
            return float(total - upper), float(upper)

    def density(self, n, y, theta):
        with self._precision(n, theta):
            y, theta = mp.mpf(y), mp.mpf(theta)
            h = mp.fsum(weight * (y - a) ** (n - 1) for weight, a in self._terms(n) if y > a)
            return float(h / mp.factorial(n - 1) * mp.exp(-y / theta) / theta**n)

    def estimate_tails(self, estimate, theta):
        """P(N >= 1, Y / N <= estimate), and the same with >=, over up to `most` failures."""
        counts = range(1, self.most + 1)
        return np.sum([self.count_tails(n, n * estimate, theta) for n in counts], axis=0)


def _exponential_series(terms, x):
    total = 1
    for i in range(terms - 1, 0, -1):
        total = 1 + total * x / i
    return total


def estimate_cdf_by_fourier(durations, estimate, theta):
    """P(Y / N <= estimate) by the Gil-Pelaez formula, to about 1e-13, if many units fail.

    It inverts the characteristic function of Y - estimate * N on the real line, with no tilt.
    """
    times, units = np.unique(np.asarray(durations, np.longdouble), return_counts=True)
    survive = np.exp(-times / theta)
    failures = float(units @ (1 - survive))
    deviation = np.sqrt(failures) * max(theta, estimate)
    step = 2 * np.pi / (abs(theta - estimate) * failures + 14 * deviation)
    total, omega = 0, step / 2
    while True:
        wave = survive * np.exp(1j * omega * times)
        failing = (1 - wave) / (1 - 1j * omega * theta)
        total += (
            np.exp(units @ np.log(wave + failing * np.exp(-1j * omega * estimate))).imag / omega
        )
        omega += step
        if units @ np.log(survive + abs(failing)) < -36:
            return float(0.5 - total * step / np.pi)
