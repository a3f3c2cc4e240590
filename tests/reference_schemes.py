"""Probabilities under a scheme's rules, as finite sums in high precision.

This asks the rules itself, and shares no code with the package. Within one period, a run that
passes through states with g[0], ..., g[j] units running has the transform

    g[0] * ... * g[j - 1] / z**j * sum over i of exp(-z * g[i] * t) / prod(g[l] - g[i], l != i),

which is that of a pure-death process. Periods multiply, and a term c * exp(-z * a) / z**n
contributes c * exp(-a / theta) times the gamma distribution function at (y - a) / theta.
"""

from collections import defaultdict
from fractions import Fraction
from types import SimpleNamespace

import mpmath as mp
import numpy as np
from flint import fmpq

import explife as el


class Rules(SimpleNamespace):
    """`units`, `times`, `stop` and `withdraw`, as a user would give them."""

    def design(self):
        return el.Scheme(self.units, times=self.times, stop=self.stop, withdraw=self.withdraw)

    def left(self, failures, running, reached, time=None):
        now = SimpleNamespace(failures=failures, running=running, time=time)
        now.reached = lambda t: self.times.index(t) < reached
        return 0 if not running or self.stop(now) else max(running - int(self.withdraw(now)), 0)


def random_rules(rng, units, periods):
    """Rules with no pattern: each event stops or withdraws by a draw of its own."""
    spread = rng.choice([0.5, 3])
    times = np.cumsum(np.exp(rng.normal(0, spread, periods)))
    if rng.random() < 0.3:  # equal periods, to within rounding
        times = 0.1 * np.arange(1, periods + 1)
    times = times.tolist()
    shape = units + 1, units + 1, periods + 1, 2
    stops = rng.random(shape) < [rng.choice([0, 1.5 / units]), rng.choice([0, 0.3])]
    stops[:, :, -1, 1] |= rng.random() < 0.5
    leaving = rng.geometric(rng.choice([0.3, 0.7, 1]), shape) - 1

    def event(now):
        return now.failures, now.running, sum(map(now.reached, times)), int(now.time is not None)

    return Rules(
        units=units,
        times=times,
        stop=lambda now: stops[event(now)],
        withdraw=lambda now: leaving[event(now)],
    )


def terms(rules):
    """For each final count n, the c of each a."""
    tick = Fraction(1, max((Fraction(time).denominator for time in rules.times), default=1))
    states, start = {(0, rules.units): {0: fmpq(1)}}, 0
    for period, end in enumerate(rules.times):
        length, start = int((Fraction(end) - start) / tick), Fraction(end)
        following = defaultdict(lambda: defaultdict(fmpq))
        for (n, running), entering in states.items():
            weights = {running: fmpq(1)}
            while True:
                target = following[n, rules.left(n, running, period + 1, end)]
                for g, weight in weights.items():
                    for a, c in entering.items():
                        target[a + g * length] += c * weight
                if not running:
                    break
                n, before, running = n + 1, running, rules.left(n + 1, running - 1, period)
                weights = {g: weight * before / (running - g) for g, weight in weights.items()}
                weights[running] = fmpq(1)
                for g in list(weights)[:-1]:
                    weights[running] *= fmpq(g, g - running)
        states = following
    final = defaultdict(lambda: defaultdict(fmpq))
    for (n, running), entering in states.items():
        while running:
            n, running = n + 1, rules.left(n + 1, running - 1, len(rules.times))
        for a, c in entering.items():
            final[n][a * tick] += c
    return final


def count_tails(final, n, y, theta, digits=250):
    """P(N = n and Y <= y), and P(N = n and Y > y)."""
    with mp.workdps(digits):
        y, lower, upper = Fraction(y), mp.mpf(0), mp.mpf(0)
        for a, c in final.get(n, {}).items():
            weight = _mpf(c) * mp.exp(-_mpf(a) / theta)
            x, poisson, beyond = _mpf(y - a) / theta, mp.mpf(1), mp.mpf(a > y)
            if a <= y:
                for k in range(n):
                    beyond, poisson = beyond + poisson, poisson * x / (k + 1)
                beyond *= mp.exp(-x)
            lower, upper = lower + weight * (1 - beyond), upper + weight * beyond
        return float(lower), float(upper)


def _mpf(fraction):
    return mp.mpf(int(fraction.numerator)) / int(fraction.denominator)
