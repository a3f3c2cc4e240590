"""One sample's law at one mean life, as piecewise polynomials that are quick to evaluate."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from analytic.arrays import Array
from analytic.inference.comparison.panels import TERMS, panels
from analytic.laws.base import Law


def _powers(series: Array) -> Array:
    powers = legendre.leg2poly(series)
    return np.pad(powers, (0, TERMS + 1 - len(powers)))


_DENSITY = np.array([_powers(term)[:TERMS] for term in np.eye(TERMS)]).T
_INTEGRAL = np.array([_powers(legendre.legint(term, lbnd=-1)) for term in np.eye(TERMS)]).T


class Table(NamedTuple):
    """A row for each likely count. Its atom lies at its first cut, and its panels between cuts.

    Rows are padded with their last cut, and end in a panel with no density that has no end.
    Panels are numbered row by row, and their polynomials are in powers of -1 <= t <= 1.
    """

    counts: Array
    mass: Array
    atom: Array
    cuts: Array
    middle: Array
    half: Array
    density_powers: Array
    below_powers: Array

    @property
    def fixed_time(self) -> bool:
        """Whether the total time is all but sure."""
        return bool(np.all(self.cuts == self.cuts[0, 0]))

    def density(self, panel: Array, y: Array) -> Array:
        """The density at `y`, whose last axis runs along `panel`."""
        return self._evaluate(self.density_powers, panel, y)

    def below(self, panel: Array, y: Array) -> Array:
        """The probability of the panel's count with a total time of at most `y`."""
        return self._evaluate(self.below_powers, panel, y)

    def _evaluate(self, powers: Array, panel: Array, y: Array) -> Array:
        t = np.clip((y - self.middle[panel]) / self.half[panel], -1, 1)
        total = np.zeros(t.shape)
        for power in powers[::-1]:
            total *= t
            total += power[panel]
        return total


@lru_cache(maxsize=256)
def table(law: Law, theta: float, tolerance: float) -> Table:
    """Each count and each panel is right to about `tolerance`."""
    n, mass = _likely(law, theta, tolerance)
    first, last = law.spread or (0, -1)
    spread = (n >= first) & (n <= last)
    atom = np.where(spread, 0.0, mass)
    if law.atoms and (both := spread & (n >= law.atoms[0]) & (n <= law.atoms[1])).any():
        atom[both] = law.atom(n[both], theta)
    found = panels(law, theta, n, mass - atom, tolerance)

    # Running sums along each row would lose small masses if they ran across rows.
    place = _places(found.row)
    masses = np.zeros((len(n), place.max(initial=0) + 1))
    masses[found.row, place] = np.abs(found.mass)
    up_to = atom[:, None] + masses.cumsum(axis=1)
    onward = masses[:, ::-1].cumsum(axis=1)[:, ::-1]
    before = np.hstack([atom[:, None], up_to])[found.row, place]
    matters = np.minimum(up_to, onward)[found.row, place] > tolerance / 4
    found, before = found.take(matters), before[matters]

    place = _places(found.row)
    width = place.max(initial=-1) + 2
    cuts = np.zeros((len(n), width))
    cuts[:, 0] = law.time_range(n)[0]
    cuts[found.row, place], cuts[found.row, place + 1] = found.low, found.high
    cuts = np.maximum.accumulate(cuts, axis=1)

    at, total = found.row * width + place, up_to[:, -1]
    middle, half = cuts.flatten(), np.full(cuts.size, theta)
    middle[at], half[at] = (found.low + found.high) / 2, (found.high - found.low) / 2
    terms = TERMS if len(at) else 0
    density, below = np.zeros((terms, cuts.size)), np.zeros((terms + 1, cuts.size))
    below[0] = np.repeat(total, width)
    if terms:
        density[:, at] = _DENSITY @ found.series.T / half[at]
        below[:, at] = _INTEGRAL @ found.series.T
        below[0, at] += before
    return Table(n, total, atom, cuts, middle, half, density, below)


def _likely(law: Law, theta: float, tolerance: float) -> tuple[Array, Array]:
    """The counts that are not negligible, and their probabilities."""

    def between(least: float, most: float) -> tuple[Array, Array]:
        n = np.arange(int(max(least, law.counts[0])), int(min(most, law.counts[1])) + 1)
        return n, law.count_tail(n, np.zeros(len(n)), np.full(len(n), theta), False)

    if law.counts[1] - law.counts[0] <= 600:
        n, mass = between(*law.counts)
    else:
        # Most counts vary no more than a Poisson count does, which spares a search.
        mean, depth = float(law.expected_failures(np.asarray(theta))), -np.log(tolerance)
        reach = np.sqrt(2 * mean * depth) + depth
        n, mass = between(mean - reach, mean + reach)
        if mass.sum() < 1 - 1e-10:
            n, mass = between(*law.likely_counts(theta, depth))
    kept = mass > tolerance / 100
    return n[kept], mass[kept]


def _places(rows: Array) -> Array:
    """Each entry's place among the equal ones, for sorted `rows`."""
    return np.arange(len(rows)) - np.searchsorted(rows, rows)
