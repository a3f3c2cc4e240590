"""The joint distribution of a run with two parts, (N1, Y1) and (N2, Y2), for exact means.

It is a mixture over pairs of counts. Given a pair, the two total times are independent, or equal:

- Two samples are independent, so P(n1, n2) = P(N1 = n1) P(N2 = n2).
- Under step stress, exponential lives have no memory. Given N1 = n1, the second step is an
  ordinary test of the survivors, whose law depends on n1 and not on Y1.
- Under competing risks with means theta1 and theta2, units fail at the rate 1 / theta =
  1 / theta1 + 1 / theta2. Each failure has the first cause with probability theta / theta1,
  whatever its time. So N1 is a binomial share of N, and both parts have the whole total time.

The distribution of each total time, given its count, is tabulated as piecewise Chebyshev series.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from analytic import validate
from analytic.arrays import Array, Floats, Integers, ragged_batches
from analytic.designs import CompetingRisks, Design, StepStress, part_count
from analytic.laws import law_of
from analytic.laws.base import Law
from analytic.laws.expectation import one_part
from analytic.laws.expectation.integrand import points_inside
from analytic.numerics.panels import Panels, chebyshev_basis, legendre_basis, subdivide
from analytic.numerics.special import binomial_log_pmf

# The limit on the likely pairs of counts. The cost of a mean is proportional to their number.
MAX_PAIRS = 30_000
# Each part is checked for infinite values at this many counts, however unlikely they are.
MAX_CHECKED_COUNTS = 200
# Densities and measures are both fitted by polynomials of degree 16, through nodes that include a
# panel's ends. Gauss's rule with as many nodes integrates the product of two of them exactly.
PAIR_BASIS, _GAUSS = chebyshev_basis(17), legendre_basis(17)
# A hundredth of the promised 1e-6: for the density on a panel, and ten times it for their total.
_DENSITY_RTOL = 1e-8
# A density that needs more halvings or panels than this is noisy, and then fails on its total.
_MAX_DENSITY_HALVINGS, _MAX_DENSITY_PANELS = 50, 200_000
# The scale that spreads points is interpolated between this many total times.
_SCALE_POINTS = 129


class Strata(NamedTuple):
    """The likely counts of one law. A count with both an atom and a density is two strata."""

    n: Array
    is_atom: Array
    mass: Array

    def take(self, which: Array) -> "Strata":
        return Strata(*(column[which] for column in self))


class TimeTable:
    """The distribution of the total time within each stratum, for the strata of several laws."""

    def __init__(self, groups: list[tuple[Law, Strata]], theta: float, depth: float) -> None:
        self.n, self.is_atom, _ = map(np.concatenate, zip(*(s for _, s in groups), strict=True))
        self.low, self.high, fitted, offset = np.zeros(len(self.n)), np.zeros(len(self.n)), [], 0
        for law, strata in groups:
            rows = offset + np.arange(len(strata.n))
            self.low[rows] = self.high[rows] = law.time_range(strata.n)[0]
            if len(rows := rows[~strata.is_atom]):
                n, _, mass = strata.take(~strata.is_atom)
                self.low[rows], self.high[rows], panels = fit_density(law, theta, n, mass, depth)
                fitted.append(panels._replace(row=rows[panels.row]))
            offset += len(strata.n)
        # Each atom gets a panel that is never evaluated, so that every stratum has one.
        atoms = np.flatnonzero(self.is_atom)
        unit = np.ones(len(atoms))
        fitted.append(
            Panels(atoms, 0 * unit, unit, np.outer(unit, np.eye(len(PAIR_BASIS.nodes))[0]))
        )
        panels = Panels(*map(np.concatenate, zip(*fitted, strict=True))).in_order()

        self._panels = panels
        # Complex numbers sort by their real part first, so one search finds stratum and panel.
        self._keys = panels.row + 1j * panels.low
        self._first_panel = np.searchsorted(panels.row, np.arange(len(self.n)))
        self._cdf = chebyshev.chebint(panels.fit.T, lbnd=-1) * (panels.high - panels.low) / 2
        mass = self._cdf.sum(axis=0)
        before = np.cumsum(mass) - mass
        self._cdf[0] += before - before[self._first_panel][panels.row]

        rows, even = np.arange(len(self.n))[:, None], np.linspace(0, 1, _SCALE_POINTS)
        self._scale_times = np.linspace(self.low, self.high, _SCALE_POINTS, axis=1)
        probability = self.cdf(rows, self._scale_times)
        probability[:, 0], probability[:, -1] = 0, 1
        self._scale = 2 * rows + (probability + even) / 2

    def cdf(self, stratum: Array, y: Array) -> Array:
        """P(Y <= y) within each stratum."""
        panel = self._locate(stratum, y)
        return chebyshev.chebval(self._within(panel, y), self._cdf[:, panel], tensor=False)

    def time_at(self, stratum: Array, share: Floats) -> Array:
        """The total time at a `share` of the way through a stratum's likely range.

        The share is the average of the probability below that time and of its distance along the
        range. Even shares thus leave no wide gap in either.
        """
        return np.interp(2 * stratum + share, self._scale.ravel(), self._scale_times.ravel())

    def moments(self, stratum: Array, low: Array, high: Array) -> Array:
        """The integrals from `low` to `high` of the density times each Chebyshev polynomial there.

        Their product with a function's Chebyshev coefficients is the integral of that function.
        """
        ends = np.unique(low + 1j * high, return_inverse=True)[1]
        _, distinct, copies = np.unique(
            ends * len(self.n) + stratum, return_index=True, return_inverse=True
        )
        stratum, low, high = stratum[distinct], low[distinct], high[distinct]
        first, last = self._locate(stratum, low), self._locate(stratum, np.nextafter(high, 0))
        moments, degree = np.zeros((len(low), len(PAIR_BASIS.nodes))), len(PAIR_BASIS.nodes) - 1
        for row, position in ragged_batches(last - first + 1, 1 << 11):
            panel = first[row] + position
            start = np.maximum(low[row], self._panels.low[panel])
            stop = np.minimum(high[row], self._panels.high[panel])
            y = _GAUSS.points(start, stop).T
            density = chebyshev.chebval(self._within(panel, y), self._panels.fit[panel].T, False)
            terms = density * _GAUSS.weights[:, None] * (stop - start)
            u = np.clip(2 * (y - low[row]) / (high - low)[row] - 1, -1, 1)
            pieces = np.einsum("gp,gpk->pk", terms, chebyshev.chebvander(u, degree))
            moments[row[0] : row[-1] + 1] = np.add.reduceat(pieces, np.flatnonzero(position == 0))
        return moments[copies]

    def _locate(self, stratum: Array, y: Array) -> Array:
        panel = np.searchsorted(self._keys, stratum + 1j * y, side="right") - 1
        return np.maximum(panel, self._first_panel[stratum])

    def _within(self, panel: Array, y: Array) -> Array:
        low, high = self._panels.low[panel], self._panels.high[panel]
        return np.clip(2 * (y - low) / (high - low) - 1, -1, 1)


def fit_density(
    law: Law, theta: float, n: Array, mass: Array, depth: float
) -> tuple[Array, Array, Panels]:
    """Each count's likely range, and the Chebyshev series of its conditional density on panels."""
    # No stratum has a mass below exp(-depth), so these ranges hold most of each.
    tail = np.exp(-depth) / 20
    low, high = one_part.likely_times(law, n, theta, tail)
    lines, cuts = one_part.first_cuts(law, n, low, high)
    # Toward a time of 0 the panels shrink geometrically. The density then keeps its relative
    # accuracy there, which a measure such as 1 / Y needs.
    for row in np.flatnonzero((low > 0) & (low < high / 16)):
        cuts.append(high[row] / 4 ** np.arange(1, np.log2(high[row] / low[row]) / 2))
        lines.append(np.full(len(cuts[-1]), row))

    def fit(line: Array, start: Array, stop: Array) -> Array:
        counts, y = np.broadcast_arrays(n[line, None], points_inside(start, stop, PAIR_BASIS.nodes))
        if type(law).log_density is not Law.log_density:
            return np.exp(law.log_density(counts, y, theta)) @ PAIR_BASIS.to_series
        # A user's law may give only its tails, whose derivative is the density.
        series = law.count_tail(counts, y, theta, False) @ PAIR_BASIS.to_series
        series[np.abs(series) < 1e-14 * np.abs(series[:, :1])] = 0
        slope = np.pad(chebyshev.chebder(series, axis=1), ((0, 0), (0, 1)))
        return -2 * slope / (stop - start)[:, None]

    def too_coarse(panels: Panels) -> Array:
        error = np.abs(panels.fit[:, -3:]).max(axis=1) - _DENSITY_RTOL * panels.fit[:, 0]
        return (error * (panels.high - panels.low) > tail) & (len(panels.row) < _MAX_DENSITY_PANELS)

    first = one_part.panels_between(lines, cuts)
    line, start, stop, series = subdivide(
        *first, fit, too_coarse, most_rounds=_MAX_DENSITY_HALVINGS
    )
    means = chebyshev.chebint(series, lbnd=-1, axis=1).sum(axis=1) / 2
    total = np.bincount(line, means * (stop - start), len(n))
    if not (agrees := np.abs(total - mass) <= 10 * (_DENSITY_RTOL * mass + tail)).all():
        at = agrees.argmin()
        raise ValueError(
            f"the density of {type(law).__name__} for {n[at]} failures adds up to {total[at]:.9g} "
            f"where its tails give {mass[at]:.9g}, so this mean cannot be computed accurately"
        )
    return low, high, Panels(line, start, stop, series / total[line, None])


class Pairs(NamedTuple):
    """The likely pairs of counts, and the stratum of each in the two parts' tables.

    Under competing risks there is one table, since the two total times are equal.
    """

    n1: Array
    n2: Array
    mass: Array
    tables: tuple[TimeTable, ...]
    strata: tuple[Array, ...]


@dataclass(frozen=True)
class IndependentGivenCount:
    """The second part has the law `second_law(n1)`, and is otherwise independent of the first."""

    first_law: Law
    second_law: Callable[[int], Law]
    theta1: float
    theta2: float

    def likely_pairs(self, depth: float) -> Pairs:
        first = _likely_strata(self.first_law, self.theta1, depth)
        _require_few_pairs(len(first.n))
        groups, columns, offset = [], [], 0
        for law, rows in self._by_second_law(first.n).items():
            second = _likely_strata(law, self.theta2, depth)
            second = second.take(second.mass * first.mass[rows].max() > np.exp(-depth))
            _require_few_pairs(len(rows) * len(second.n) // 2)
            mass = np.outer(first.mass[rows], second.mass)
            i, j = np.nonzero(mass > np.exp(-depth))
            columns.append((np.array(rows)[i], offset + j, mass[i, j]))
            groups.append((law, second))
            offset += len(second.n)
        i, j, mass = map(np.concatenate, zip(*columns, strict=True))
        _require_few_pairs(len(mass))
        one = TimeTable([(self.first_law, first)], self.theta1, depth)
        two = TimeTable(groups, self.theta2, depth)
        return Pairs(one.n[i], two.n[j], mass, (one, two), (i, j))

    def possible_outcomes(self) -> list[Array]:
        """N1, Y1, N2 and Y2 at a few points of every pair of counts, however unlikely."""
        n1, y1 = one_part.possible_outcomes(self.first_law, self.theta1, MAX_CHECKED_COUNTS)
        columns = []
        for law, rows in self._by_second_law(n1).items():
            n2, y2 = one_part.possible_outcomes(law, self.theta2, MAX_CHECKED_COUNTS)
            grid = np.broadcast_arrays(n1[rows, None, None], y1[rows, None], n2[:, None], y2)
            columns.append([column.ravel() for column in grid])
        return list(map(np.concatenate, zip(*columns, strict=True)))

    def _by_second_law(self, n1: Array) -> dict[Law, list[int]]:
        rows: dict[Law, list[int]] = {}
        for row, n in enumerate(n1.tolist()):
            rows.setdefault(self.second_law(n), []).append(row)
        return rows


@dataclass(frozen=True)
class BinomialSplit:
    """The failures under `law` have two causes, whose latent lives have those means."""

    law: Law
    theta1: float
    theta2: float

    def likely_pairs(self, depth: float) -> Pairs:
        theta = first_failure_mean(self.theta1, self.theta2)
        total = _likely_strata(self.law, theta, depth)
        # By Bernstein's inequality, the likely splits are within this distance of their mean.
        mean, variance = (
            total.n * theta / self.theta1,
            total.n * theta**2 / self.theta1 / self.theta2,
        )
        distance = np.sqrt(2 * depth * variance) + depth
        first = np.maximum(np.ceil(mean - distance), 0).astype(np.int64)
        splits = np.minimum(np.floor(mean + distance), total.n) - first + 1
        _require_few_pairs(splits.sum() // 4)
        stratum, position = next(ragged_batches(splits, int(splits.sum())))
        n, n1 = total.n[stratum], first[stratum] + position
        mass = total.mass[stratum] * split_pmf(n1, n, self.theta1, self.theta2)
        likely = mass > np.exp(-depth)
        _require_few_pairs(likely.sum())
        table = TimeTable([(self.law, total)], theta, depth)
        return Pairs(n1[likely], (n - n1)[likely], mass[likely], (table,), (stratum[likely],))

    def possible_outcomes(self) -> list[Array]:
        """N1, Y1, N2 and Y2 at a few points of every pair of counts, however unlikely."""
        theta, columns = first_failure_mean(self.theta1, self.theta2), []
        for n, y in zip(
            *one_part.possible_outcomes(self.law, theta, MAX_CHECKED_COUNTS), strict=True
        ):
            n1 = one_part.both_ends(0, n, MAX_CHECKED_COUNTS)[:, None]
            columns.append([column.ravel() for column in np.broadcast_arrays(n1, y, n - n1, y)])
        return list(map(np.concatenate, zip(*columns, strict=True)))


def first_failure_mean(theta1: float, theta2: float) -> float:
    """The mean of the shorter of two independent exponential lives."""
    return 1 / (1 / theta1 + 1 / theta2)


def split_pmf(n1: Array, n: Array, theta1: float, theta2: float) -> Array:
    """P(n1 of n failures have the first cause), whose chance is theta2 / (theta1 + theta2)."""
    hazard = np.log1p(theta2 / theta1)
    return np.where(n > 0, np.exp(binomial_log_pmf(n1, np.maximum(n, 1), hazard)), 1)


@dataclass(frozen=True)
class _StepNotReached(Law):
    """N = Y = 0."""

    counts = (0, 0)

    def time_range(self, failures: Integers) -> tuple[Floats, Floats]:
        return 0.0, 0.0

    def count_tail(self, failures: Array, total_time: Array, theta: Array, short: bool) -> Array:
        return 1.0 * (failures == 0) * (total_time >= 0 if short else total_time <= 0)


def _two_samples(designs: tuple[Design, ...], theta1: float, theta2: float) -> "TwoParts":
    second = law_of(designs[1], theta2)
    return IndependentGivenCount(law_of(designs[0], theta1), lambda n1: second, theta1, theta2)


def _two_steps(design: StepStress, theta1: float, theta2: float) -> "TwoParts":
    @cache
    def step_law(earlier_failures: int, step: int = 1) -> Law:
        step_design = design.step_design(step, earlier_failures)
        return _StepNotReached() if step_design is None else law_of(step_design)

    return IndependentGivenCount(step_law(0, step=0), step_law, theta1, theta2)


def _two_causes(design: CompetingRisks, theta1: float, theta2: float) -> "TwoParts":
    return BinomialSplit(law_of(design.design, first_failure_mean(theta1, theta2)), theta1, theta2)


TwoParts = IndependentGivenCount | BinomialSplit
# The joint distribution of each kind of design in parts, from the design and the two mean lives.
JOINT_DISTRIBUTIONS: dict[type, Callable[[Any, float, float], TwoParts]] = {
    tuple: _two_samples,
    list: _two_samples,
    StepStress: _two_steps,
    CompetingRisks: _two_causes,
}


def two_mean_lives(design: Any, theta: Any) -> Sequence[Any]:
    """`theta` as a pair, refusing a design in parts that does not have exactly two."""
    parts = len(design) if isinstance(design, Sequence) else part_count(design)
    lives = theta if isinstance(theta, Sequence) or np.ndim(theta) else [theta]
    if parts not in (2, None) or (parts is None and len(lives) > 2):
        raise ValueError(
            f"expect takes one design or two parts, and this has {parts or len(lives)}; simulate it"
        )
    if len(lives) != 2:
        raise validate.invalid("theta", theta, "a pair of mean lives, one for each part")
    return lives


def _likely_strata(law: Law, theta: float, depth: float) -> Strata:
    law._require_density()
    atom_n, n = one_part.likely_counts(law, theta, depth)
    mass = law.atom(atom_n, theta)
    if len(n):
        mass = np.append(mass, law.count_tail(n, one_part.density_start(law, n), theta, False))
    strata = Strata(np.append(atom_n, n), np.arange(len(mass)) < len(atom_n), mass)
    return strata.take(mass > np.exp(-depth))


def _require_few_pairs(at_least: int) -> None:
    if at_least > MAX_PAIRS:
        raise ValueError(
            f"an exact mean over two parts takes at most {MAX_PAIRS:,} likely pairs of counts, and "
            "this design has more; simulate it"
        )
