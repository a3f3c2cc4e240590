"""The textbook sums in mpmath, with enough digits to survive their cancellation.

Nothing here shares code or method with the package. Times are in mean lives.
"""

import math
from functools import reduce

import mpmath as mp


def _digits(failures, hazard):
    lost = max(0, -float(mp.log10(-mp.expm1(-mp.mpf(hazard)))))
    return int(60 + failures * (0.7 + lost))


def _gamma_cdf(shape, x):
    """The gamma distribution function, for a whole-number shape."""
    if x <= 0:
        return mp.mpf(0)
    if mp.mp.dps < 2000:
        return mp.gammainc(shape, 0, x, regularized=True)
    # With more digits, mpmath's routine can take minutes. This is 1 - P(Poisson(x) < shape), with
    # extra digits for those that the subtraction loses.
    with mp.workdps(15):
        lost = int(-mp.log10(mp.gammainc(shape, 0, x, regularized=True)))
    with mp.extradps(lost + 5):
        return 1 - mp.exp(-x) * reduce(lambda rest, k: 1 + rest * x / k, range(shape - 1, 0, -1), 1)


def _joint(units, hazard, n, y):
    """P(N = n and Y <= y) at the deadline: 3.4 and 3.5 of Locally optimal test (2007)."""
    survive = mp.exp(-hazard)
    x = y - (units - n) * hazard
    if x >= n * hazard:
        inner = (1 - survive) ** n
    else:
        inner = mp.fsum(
            (-survive) ** j * mp.binomial(n, j) * _gamma_cdf(n, x - j * hazard)
            for j in range(max(0, int(mp.ceil(x / hazard))))
        )
    return mp.binomial(units, n) * survive ** (units - n) * inner


def _ended_by_failure(units, r, hazard, y, stop):
    """P(failure r ends the hybrid test, with Y <= y there), by inclusion and exclusion."""
    survive = mp.exp(-hazard)
    late = mp.fsum(
        (-1) ** (j - (units - r + 1))
        * mp.binomial(j - 1, units - r)
        * mp.binomial(units, j)
        * survive**j
        * _gamma_cdf(r, y - j * hazard)
        for j in range(units - r + 1, units + 1)
    )
    return _gamma_cdf(r, y) - late if stop == "first" else late


def tails(units, hazard, slope, offset=0, failures=None, stop=None, most=None):
    """P(Y <= offset + slope * N) and its complement, without replacement.

    `failures` and `stop` make the design hybrid. `most` ends the sum at a count beyond which the
    binomial is negligible.
    """
    most = min(most or units, units)
    extra = int((failures or 0) * mp.log10(units + 1))
    with mp.workdps(_digits(most, hazard) + extra):
        hazard, slope, offset = mp.mpf(hazard), mp.mpf(slope), mp.mpf(offset)
        first = failures if stop == "last" else 1
        last = failures - 1 if stop == "first" else most
        low = mp.fsum(_joint(units, hazard, n, offset + slope * n) for n in range(first, last + 1))
        if stop:
            low += _ended_by_failure(units, failures, hazard, offset + slope * failures, stop)
        return float(low), float(1 - low)


def fourier_tails(units, hazard, slope, offset=0):
    """The same for type I with very many failures, by Gil-Pelaez's integral on the real axis.

    Holds when the counts are too fine to show: hazard of 0.1 or more, with thousands failing.
    """
    with mp.workdps(45):
        hazard, slope, offset = mp.mpf(hazard), mp.mpf(slope), mp.mpf(offset)

        def one_unit(t):
            z = 1 - 1j * t
            return mp.exp(-hazard * z) + mp.expj(-t * slope) * (1 - mp.exp(-hazard * z)) / z

        spread = mp.sqrt(-units * mp.diff(lambda t: mp.log(one_unit(t)), 0, 2).real)

        def wave(u):
            return (one_unit(u / spread) ** units * mp.expj(-u / spread * offset)).imag / u

        area = mp.quad(wave, mp.linspace(0, 14, 15), method="gauss-legendre") / mp.pi
        return float(0.5 - area), float(0.5 + area)


def fourier_hybrid_tails(units, hazard, slope, offset, failures, stop):
    """The same for a hybrid with hundreds failing, where the finite sum takes minutes.

    Gil-Pelaez's integral, by the midpoint rule, gives the tests that the clock ends. Holds when
    units * hazard is 75 or more, so that the chance of no failure is negligible.
    """
    with mp.workdps(45):
        h, k, a = mp.mpf(hazard), mp.mpf(slope), mp.mpf(offset)
        survive = mp.exp(-h)
        counts = range(failures) if stop == "first" else range(failures, units + 1)
        ways = [mp.binomial(units, n) for n in reversed(counts)]

        def transform(t):
            z = 1 - 1j * t
            survivor = mp.exp(-h * z)
            odds = mp.expj(-t * k) * (1 - survivor) / z / survivor
            series = reduce(lambda total, way: total * odds + way, ways)
            return mp.expj(-t * a) * survivor**units * odds ** counts[0] * series

        # The rule is exact for a statistic within 2 pi / step of zero.
        reach = abs(units * (1 - survive) * (1 - k) - a) + 20 * (1 + k) * mp.sqrt(units)
        step = 2 * mp.pi / reach
        low, t = transform(mp.mpf(0)).real / 2, step / 2
        while (survive + (1 + survive) / mp.hypot(1, t)) ** units > 1e-26:
            low -= transform(t).imag / t * step / mp.pi
            t += step
    with mp.workdps(_digits(failures, hazard) + int(failures * mp.log10(units))):
        low += _ended_by_failure(units, failures, h, a + k * failures, stop)
        return float(low), float(1 - low)


def _progressive_terms(removals, hazard):
    """The law as a signed mixture: n failures, with Y a shift plus a gamma of shape n."""
    at_risk = [len(removals) - n + sum(removals[n:]) for n in range(len(removals) + 1)]
    hazard, gaps = mp.mpf(hazard), [1]
    survive = [mp.exp(-g * hazard) for g in at_risk]
    for n in range(1, len(at_risk)):
        gaps = [gap * (at_risk[n] - g) for gap, g in zip(gaps, at_risk, strict=False)]
        gaps.append(math.prod(g - at_risk[n] for g in at_risk[:n]))
        scale = mp.mpf(math.prod(at_risk[:n]))
        for gap, g, weight in zip(gaps, at_risk, survive, strict=False):
            yield n, g * hazard, scale * weight / gap


def _progressive_digits(removals, hazard):
    units = len(removals) + sum(removals)
    return _digits(len(removals), hazard) + int(len(removals) * mp.log10(units))


def progressive_tails(removals, hazard, slope):
    """P(Y <= slope * N) and its complement, by the divided difference."""
    with mp.workdps(_progressive_digits(removals, hazard)):
        terms = _progressive_terms(removals, hazard)
        low = mp.fsum(
            weight * _gamma_cdf(n, mp.mpf(slope) * n - shift) for n, shift, weight in terms
        )
        return float(low), float(1 - low)


def progressive_partial_mean(removals, hazard, slope):
    """The mean of Y / N where that is at most `slope`, counting 0 elsewhere."""
    with mp.workdps(_progressive_digits(removals, hazard)):
        total = 0
        for n, shift, weight in _progressive_terms(removals, hazard):
            room = mp.mpf(slope) * n - shift
            total += weight * (shift / n * _gamma_cdf(n, room) + _gamma_cdf(n + 1, room))
        return float(total)


def type_i_squared_error(units, hazard):
    """E (Y / N - 1)**2 given a failure, from the two moments of one truncated life."""
    with mp.workdps(60):
        hazard = mp.mpf(hazard)
        fail = -mp.expm1(-hazard)
        mean = _gamma_cdf(2, hazard) / fail
        variance = 2 * _gamma_cdf(3, hazard) / fail - mean**2
        chance, total = mp.exp(-units * hazard), 0
        for n in range(1, units + 1):
            chance *= (units - n + 1) * mp.expm1(hazard) / n
            total += chance * (variance / n + (mean + (units - n) * hazard / n - 1) ** 2)
        return float(total / -mp.expm1(-units * hazard))
