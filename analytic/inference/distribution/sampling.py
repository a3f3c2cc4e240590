"""The exact distribution of a test statistic, with the methods of a scipy distribution."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analytic import validate
from analytic.arrays import Array, Values, unwrap_scalar
from analytic.designs import Design
from analytic.formatting import Printable, format_number
from analytic.inference.distribution.density import density
from analytic.inference.distribution.quantile import TIE, quantile, rough_quantile
from analytic.inference.mean_tests import named_statistic
from analytic.inference.rules.regions import Count, Estimate, LikelihoodRatio, Score, Statistic
from analytic.laws import law_of
from analytic.laws.base import Law
from analytic.laws.expectation.expect import mean_under
from analytic.numerics.roots import first_true_each
from analytic.outcome import Outcome

_HUGE = 1e150


@dataclass(frozen=True, repr=False)
class SamplingDistribution(Printable):
    """A statistic's law when the mean life is `theta`. It may have both atoms and a density."""

    design: Design
    theta: float
    statistic: str
    theta0: float
    conditional: bool
    _law: Law
    _statistic: Statistic

    def cdf(self, x: Values) -> Values:
        """P(statistic <= x)."""
        return unwrap_scalar(self._tail(_points(x), below=True))

    def sf(self, x: Values) -> Values:
        """P(statistic > x), accurate however small."""
        return unwrap_scalar(self._tail(_points(x), below=False))

    def pdf(self, x: Values) -> Values:
        """The density, which leaves out the atoms."""
        x = _points(x)
        if isinstance(self._statistic, Count):
            return unwrap_scalar(np.zeros(x.shape))
        found = density(self._law, self._statistic, self.theta, np.clip(x, -_HUGE, _HUGE).ravel())
        return unwrap_scalar(found.reshape(x.shape) / self._given)

    def atoms(self) -> tuple[Array, Array]:
        """The values with a probability of their own, rising, and those probabilities.

        Those too unlikely to matter, below 1e-30, may be left out.
        """
        law, counted = self._law, isinstance(self._statistic, Count)
        least, most = (law.counts if counted else law.atoms) or (0, -1)
        first, last = law.likely_counts(self.theta, 70 - np.log(self._given))
        first, last = max(least, first, int(self.conditional)), int(min(most, last))
        validate.count("the number of atoms", max(last - first, 0), least=0)
        n = np.arange(first, last + 1)
        if counted:
            return n, law.count_between(n, n, np.asarray(self.theta)) / self._given
        values = self._statistic.of(n, law.time_range(n)[0])
        return values[::-1], law.atom(n, self.theta)[::-1] / self._given

    def ppf(self, q: Values) -> Values:
        """The least x with cdf(x) >= q."""
        q = validate.numbers("q", q)
        validate.require("q", q, (q >= 0) & (q <= 1), "a probability, from 0 to 1")
        found = np.where(q == 0, *np.array(self.support(), dtype=float))
        for below, some in (True, (q > 0) & (q <= 0.5)), (False, (q > 0.5) & (q < 1)):
            if some.any():
                found[some] = self._quantile(q[some], below)
        return unwrap_scalar(found)

    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        fewest, most = max(self._law.counts[0], int(self.conditional)), self._law.counts[1]
        if isinstance(self._statistic, Count):
            return fewest, most
        low = self._statistic.of(most, self._law.time_range(most)[0])
        return float(low), float(self._statistic.of(fewest, self._law.time_range(fewest)[1]))

    def mean(self) -> float:
        """Infinite for the MLE, unless there is always a failure or `conditional` is set."""
        return self._moment(0.0, 1)

    def var(self) -> float:
        return self._moment(self.mean(), 2)

    def std(self) -> float:
        return float(np.sqrt(self.var()))

    def normal_approximation(self) -> tuple[float, float]:
        """The mean and standard deviation of the normal law that large-sample theory uses."""
        if isinstance(self._statistic, Estimate):
            return self.theta, self.theta / float(np.sqrt(self._failures))
        if self._statistic == LikelihoodRatio(self.theta):
            return 0.0, 1.0
        return self.mean(), self.std()

    @cached_property
    def _given(self) -> float:
        some = self._law.count_between(1, np.inf, np.asarray(self.theta))
        return float(some) if self.conditional else 1.0

    @cached_property
    def _failures(self) -> float:
        return float(self._law.expected_failures(np.asarray(self.theta)))

    def _tail(self, x: Array, below: bool) -> Array:
        low, high = self.support()
        found = np.array((x >= high) if below else (x < high), dtype=float)
        if (inside := (x >= low) & (x < high) & (x > -_HUGE)).any():
            x = np.minimum(x[inside], _HUGE)
            if isinstance(self._statistic, Count):
                region = self._statistic.beyond(np.floor(x) + (not below), not below)
            else:
                region = self._statistic.beyond(self._past_ties(x), below)
            found[inside] = region.probability(self._law, self.theta, self.conditional)
        return found

    def _past_ties(self, x: Array) -> Array:
        """A few roundings above x, so that an atom at x falls below however it is computed."""
        if self._law.atoms is None:
            return x
        time = self._law.time_range(self._law.atoms[0])[0]
        size = np.abs(x) + (time if isinstance(self._statistic, Score) else 0)
        return x + 3 * np.spacing(size)

    def _quantile(self, q: Array, below: bool) -> Array:
        if isinstance(self._statistic, Count):
            ends = (np.full(len(q), int(min(end, 2**53))) for end in self.support())
            return first_true_each(lambda n: self._tail(n, True) >= q * (1 - TIE), *ends)
        theta, failures = np.full(len(q), self.theta), np.full(len(q), self._failures)
        tail = q if below else 1 - q
        start = rough_quantile(self._statistic, theta, failures, tail, below)
        return quantile(self._law, self._statistic, theta, tail, below, self.conditional, start)

    def _moment(self, centre: float, power: int) -> float:
        if self.statistic == "mle" and self._law.counts[0] == 0 and not self.conditional:
            return np.inf

        def term(runs: Outcome) -> Array:
            return (self._statistic.of(runs.failures, runs.total_time) - centre) ** power

        return mean_under(self._law, self.theta, term, _any_failure if self.conditional else None)

    def _summary(self) -> tuple[str, dict[str, Any]]:
        given = ", given at least one failure" if self.conditional else ""
        rows = {"design": self.design, "mean life": format_number(self.theta)}
        if isinstance(self._statistic, Score | LikelihoodRatio):
            rows["null mean life"] = format_number(self.theta0)
        return f"Exact distribution of the statistic {self.statistic!r}{given}", rows


def sampling_distribution(
    design: Design,
    theta: float,
    statistic: str = "mle",
    theta0: float | None = None,
    conditional: bool = False,
) -> SamplingDistribution:
    """The exact distribution of one of `mean_test`'s statistics when the mean life is `theta`.

    `theta0` is the null mean in the statistic, by default `theta`. The MLE is infinite when no unit
    fails; `conditional` leaves that outcome out.

    >>> round(sampling_distribution(TypeI(3, 125), 146).cdf(111), 5)
    0.37284
    """
    theta = validate.positive("theta", theta)
    theta0 = theta if theta0 is None else validate.positive("theta0", theta0)
    law, conditional = law_of(design, theta), validate.flag("conditional", conditional)
    chosen = named_statistic(statistic, law, theta0)
    return SamplingDistribution(design, theta, statistic, theta0, conditional, law, chosen)


def _points(x: Values) -> Array:
    x = validate.numbers("x", x)
    return validate.require("x", x, ~np.isnan(x), "a number")


def _any_failure(runs: Outcome) -> Array:
    return runs.failures > 0
