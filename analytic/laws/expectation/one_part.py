"""The exact mean of a measure g of one outcome (N, Y).

With f(n, y) the joint density, and a(n) the total time at the atom of count n,

    E g = sum over n of [ P(atom n) g(n, a(n)) + the integral of g(n, y) f(n, y) dy ].

The measure is first evaluated on a pilot grid over the likely outcomes. A boolean or an integer is
a step function of y: its jumps are located, and the law's own tails give the probability of each
step. Any other number is integrated against f by adaptive Clenshaw-Curtis quadrature.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from analytic.arrays import Array, ragged_batches
from analytic.laws.base import Law
from analytic.laws.expectation.integrand import (
    Integrand,
    Jumps,
    MeasureFunction,
    locate_jumps,
    points_inside,
)
from analytic.numerics.panels import Panels, chebyshev_basis, subdivide
from analytic.numerics.quantiles import gamma_quantile
from analytic.numerics.roots import bisect

# The limits on the likely counts that have a density, and on those that have only an atom.
MAX_COUNTS, MAX_ATOMS = 20_000, 2_000_000
# The resolution: the pilot grid has this many points in all, and at least so many for each count.
PILOT_POINTS, PILOT_POINTS_PER_COUNT = 1 << 16, 256
# With more failures than this, the density is so smooth that its knots need no cut of their own.
MAX_COUNT_WITH_KNOTS = 12
# Tails of probability exp(-depth) are left out. The next depth is tried if they could change the
# mean by more than `_TRUNCATION_RTOL`. The last depth is the end of the range of floats.
_TAIL_DEPTHS = (36.0, 150.0, 690.0)
_TRUNCATION_RTOL = 1e-11
# Integrals below this have lost digits to underflow.
_UNDERFLOW = 1e-280
# A tenth of the promised 1e-8. It bounds the sum of the panels' errors, and an error this small
# against a panel's own integral is taken to be rounding noise.
_QUADRATURE_RTOL = 1e-9
# Where signs cancel, that tolerance applies to this share of the mean absolute value.
_CANCELLATION = 1e-3
# A law's density and its tails are each within 1e-9, so their totals must agree to about this.
_DENSITY_TOTAL_RTOL = 3e-9
# Enough halvings to settle a power singularity at 0, and few enough panels to refuse noise quickly.
_MAX_HALVINGS, _MAX_NEW_PANELS = 270, 60_000
# Above this count, the gamma bounds on Y can be far wider than its likely range under a deadline.
_MAX_COUNT_WITH_GAMMA_BOUNDS = 100
# The nodes include a panel's ends, so that no jump can lie unseen beside one.
_QUADRATURE_BASIS = chebyshev_basis(33)


class _PilotGrid(NamedTuple):
    """The integrand on the atoms, and from `low` to `high` for each count `n` with a density."""

    n: Array
    low: Array
    high: Array
    times: Array  # by count and point
    values: Array  # by component, count and point
    atom_mass: Array
    atom_values: Array  # by component and atom
    typical: Array  # for each component, its usual size where it is not 0
    omitted_mass: float  # a bound on the probability of the outcomes beyond the grid
    boundary_size: Array  # for each component, its greatest size next to those outcomes


def mean_under(
    law: Law, theta: float, measure: MeasureFunction, given: MeasureFunction | None = None
) -> Any:
    """The mean of `measure` where `given` holds: a float, or a dict of floats."""
    integrand = Integrand(measure, given)
    law._require_density()
    n, times = possible_outcomes(law, theta, MAX_COUNTS)
    integrand.require_finite(np.repeat(n, times.shape[1]), times.ravel())
    for depth in _TAIL_DEPTHS:
        pilot = _pilot_grid(law, theta, integrand, depth)
        integrals, sizes = _integrals(law, theta, integrand, pilot)
        omitted = pilot.omitted_mass * np.maximum(pilot.boundary_size, pilot.typical)
        if np.all(omitted <= _TRUNCATION_RTOL * sizes):
            break
    if integrals[0] < _UNDERFLOW / _TRUNCATION_RTOL:
        raise ValueError("given is never true, or too rarely to condition on")
    if (heavy := omitted > _TRUNCATION_RTOL * sizes + _UNDERFLOW * pilot.typical).any():
        integrand.refuse(heavy.argmax(), "it grows so fast in the tail that its mean may diverge")
    return integrand.conditional_means(integrals)


def possible_outcomes(law: Law, theta: float, limit: int) -> tuple[Array, Array]:
    """The possible counts, however unlikely, and a row of three total times for each.

    Past `limit` counts, only the least and the greatest are taken. An endless range of counts is
    cut where its probabilities underflow.
    """
    least, most = law.counts
    last = int(most) if most < np.inf else law.likely_counts(theta, _TAIL_DEPTHS[-1])[1]
    n = both_ends(least, last, limit)
    low, high = (np.broadcast_to(end, n.shape) for end in law.time_range(n))
    width = np.where(high < np.inf, high - low, 2 * theta * (n + 1))
    possible = (width > 0) | ~np.isnan(law._atom_time(n))
    return n[possible], (low[:, None] + width[:, None] * [0.001, 0.5, 0.999])[possible]


def both_ends(first: int, last: int, limit: int) -> Array:
    """The integers from `first` to `last`, less those in the middle if there are over `limit`."""
    steps = np.arange(min(limit // 2, last - first + 1))
    return np.union1d(first + steps, last - steps)


def likely_counts(law: Law, theta: float, depth: float) -> tuple[Array, Array]:
    """The likely counts that have an atom, and those that have a density."""
    first, last = law.likely_counts(theta, depth)
    ranges = []
    for span, limit in ((law.atoms, MAX_ATOMS), (law.spread, MAX_COUNTS)):
        least, most = span or (0, -1)
        start, stop = max(first, least), int(min(last, most)) + 1
        if stop - start > limit:
            raise ValueError(
                f"an exact mean takes at most {limit:,} likely counts of failures, and this design "
                f"has {stop - start:,}; simulate it"
            )
        ranges.append(np.arange(start, stop))
    return ranges[0], ranges[1]


def likely_times(law: Law, n: Array, theta: float, tail: float) -> tuple[Array, Array]:
    """For each count, the total times below and above which it has a probability of `tail` or less.

    In total time, failures are a Poisson process. So under any design, Y lies between the time of
    failure n and that of failure n + 1, which are gamma.
    """
    least, most = law.time_range(n)
    low = np.maximum(least, theta * gamma_quantile(n, tail, lower_tail=True))
    high = np.minimum(most, theta * gamma_quantile(n + 1, tail, lower_tail=False))
    if (many := (n > _MAX_COUNT_WITH_GAMMA_BOUNDS) & (low < high)).any():
        k, ends, steps = n[many], (low[many], high[many]), 3 + int(np.log2(n.max()) / 2)
        # A rare count keeps all but a thousandth of its own probability.
        cut = np.minimum(tail, 1e-3 * law.count_between(k, k, np.asarray(theta)))
        low[many], _ = bisect(
            lambda y: law.count_tail(k, y, theta, True) <= cut, *ends, steps=steps
        )
        high[many], _ = bisect(
            lambda y: law.count_tail(k, y, theta, False) <= cut, *ends[::-1], steps=steps
        )
    return low, high


def density_start(law: Law, n: Array) -> Array:
    """The least total time of each count, or the next float if there is an atom at the least."""
    least = np.asarray(law.time_range(n)[0])
    return np.where(np.isnan(law._atom_time(n)), least, np.nextafter(least, np.inf))


def panels_between(lines: list[Array], cuts: list[Array]) -> tuple[Array, Array, Array]:
    """The line, the low end and the high end of each panel between a line's successive cuts."""
    line, cut = np.concatenate(lines), np.concatenate(cuts)
    order = np.lexsort((cut, line))
    line, cut = line[order], cut[order]
    starts = np.flatnonzero((np.diff(line) == 0) & (np.diff(cut) > 0))
    return line[starts], cut[starts], cut[starts + 1]


def first_cuts(law: Law, n: Array, low: Array, high: Array) -> tuple[list[Array], list[Array]]:
    """For `panels_between`: each count's range in quarters, and cut at its density's knots."""
    lines, cuts = [np.repeat(np.arange(len(n)), 5)], [np.linspace(low, high, 5, axis=1).ravel()]
    for line in np.flatnonzero(n <= MAX_COUNT_WITH_KNOTS):
        cuts.append(np.clip(law.knots(int(n[line])), low[line], high[line]))
        lines.append(np.full(len(cuts[-1]), line))
    return lines, cuts


def _pilot_grid(law: Law, theta: float, integrand: Integrand, depth: float) -> _PilotGrid:
    atom_n, n = likely_counts(law, theta, depth)
    first, last = np.append(atom_n, n).min(), np.append(atom_n, n).max()
    n = n[np.broadcast_to(np.less(*law.time_range(n)), n.shape)]
    least, most = (np.broadcast_to(end, n.shape) for end in law.time_range(n))
    low, high = likely_times(law, n, theta, np.exp(-depth))
    # A range that nearly reaches the least time is taken to it, where a singularity would be. A
    # count too rare to have a likely range is evaluated where its density is greatest.
    too_rare = low >= high
    low = np.where(too_rare | (low - least < 1e-3 * (high - low)), least, low)
    high = np.where(too_rare, np.minimum(most, least + theta * (n + 1)), high)

    size = max(PILOT_POINTS // max(len(n), 1), PILOT_POINTS_PER_COUNT)
    times = points_inside(low, high, np.linspace(0, 1, size))
    counts, points = np.append(atom_n, np.repeat(n, size)), np.append(law._atom_time(atom_n), times)
    values = integrand(counts, points)
    integrand.require_repeatable(values, counts, points)

    cut_off: Array = np.zeros(times.shape, dtype=bool)
    cut_off[:, 0], cut_off[:, -1] = low > least, high < most
    boundary = np.append(np.zeros(len(atom_n), dtype=bool), cut_off)
    boundary |= (counts == first) & (first > law.counts[0])
    boundary |= (counts == last) & (last < law.counts[1])
    nonzero = (np.abs(row[row != 0]) for row in values)
    return _PilotGrid(
        *(n, low, high, times, values[:, len(atom_n) :].reshape(len(values), *times.shape)),
        atom_mass=law.atom(atom_n, theta),
        atom_values=values[:, : len(atom_n)],
        typical=np.array([np.median(x[:: len(x) // 99 + 1]) if len(x) else 1.0 for x in nonzero]),
        omitted_mass=2 * (len(n) + 1) * np.exp(-depth) * boundary.any(),
        boundary_size=np.abs(values[:, boundary]).max(axis=1, initial=0),
    )


def _integrals(law: Law, theta: float, integrand: Integrand, pilot: _PilotGrid) -> Array:
    """The integral of each component, and that of its absolute value."""
    totals = np.zeros((2, len(pilot.values)))
    if len(pilot.n):
        integers = np.flatnonzero(integrand.is_integer)
        jumps = locate_jumps(
            lambda line, y: integrand(pilot.n[line], y)[integers],
            np.repeat(np.arange(len(pilot.n)), pilot.times.shape[1]),
            pilot.times.ravel(),
            pilot.values[integers].reshape(len(integers), -1),
            lambda component, why: integrand.refuse(integers[component], why),
        )
        jumps = jumps._replace(component=integers[jumps.component])
        # A number that depends on the count alone is a step function too, and needs no density.
        is_step = integrand.is_integer | np.all(pilot.values == pilot.values[..., :1], axis=(1, 2))
        totals[:, is_step] = sum_over_steps(law, theta, pilot, jumps, np.flatnonzero(is_step))
        if not is_step.all():
            # P(given) is computed by both routes, which checks the density against the tails.
            components = np.append(0, np.flatnonzero(~is_step))
            integrals = quadrature(law, theta, integrand, pilot, jumps, components)
            by_density, by_tails = integrals[0, 0], totals[0, 0]
            if (
                not abs(by_density - by_tails)
                <= _DENSITY_TOTAL_RTOL * by_tails + pilot.omitted_mass
            ):
                raise ValueError(
                    f"the density of {type(law).__name__} adds up to {by_density:.12g} where its "
                    f"tails give {by_tails:.12g}, so this mean cannot be computed accurately"
                )
            totals[:, ~is_step] = integrals[:, 1:]
    return totals + np.array([pilot.atom_values, np.abs(pilot.atom_values)]) @ pilot.atom_mass


def sum_over_steps(
    law: Law, theta: float, pilot: _PilotGrid, jumps: Jumps, components: Array
) -> Array:
    """The integrals of step functions and of their absolute values: the sums of value * mass."""
    # A step starts at each count's least time, and another at each jump.
    component, line = (x.ravel() for x in np.meshgrid(components, np.arange(len(pilot.n))))
    value = np.append(pilot.values[component, line, 0], jumps.after)
    start = np.append(density_start(law, pilot.n)[line], jumps.time)
    component, line = np.append(component, jumps.component), np.append(line, jumps.line)
    order = np.lexsort((start, line, component))
    component, line, start, value = (x[order] for x in (component, line, start, value))
    lower, upper = (law.count_tail(pilot.n[line], start, theta, side) for side in (True, False))
    # A step's probability is a difference of tails, taken on the side where it cancels less.
    next_lower, next_upper = np.roll(lower, -1), np.roll(upper, -1)
    mass = np.maximum(np.where(next_lower < upper, next_lower - lower, upper - next_upper), 0)
    is_last = (np.diff(line, append=-1) != 0) | (np.diff(component, append=-1) != 0)
    terms = value * np.where(is_last, upper, mass)
    return np.array([np.bincount(component, x)[components] for x in (terms, np.abs(terms))])


def quadrature(
    law: Law, theta: float, integrand: Integrand, pilot: _PilotGrid, jumps: Jumps, components: Array
) -> Array:
    """The integrals of those components against the density, and of their absolute values."""

    def fit(line: Array, low: Array, high: Array) -> Array:
        """By panel, then the integral, that of the absolute value and the error, by component."""
        y, n = (
            points_inside(low, high, _QUADRATURE_BASIS.nodes),
            np.repeat(pilot.n[line], len(_QUADRATURE_BASIS.nodes)),
        )
        density = np.exp(law.log_density(n, y.ravel(), theta)).reshape(y.shape)
        values = integrand(n, y.ravel())[components].reshape(-1, *y.shape)
        terms = values * (density * (high - low)[:, None])
        size = np.abs(terms) @ _QUADRATURE_BASIS.weights
        misfit = _misfit(
            pilot, components, Panels(line, low, high, values @ _QUADRATURE_BASIS.to_series)
        )
        error = np.abs(terms @ _QUADRATURE_BASIS.to_series[:, -4:]).max(
            axis=-1
        ) + misfit * density.max(axis=1)
        error[error <= _QUADRATURE_RTOL * size] = 0
        return np.array([terms @ _QUADRATURE_BASIS.weights, size, error]).transpose(2, 0, 1)

    def excess_error(panels: Panels) -> Array:
        """Each panel's share of the allowed error, in the components whose total is too large."""
        integral, size, error = panels.fit.sum(axis=0)
        allowed = _QUADRATURE_RTOL * np.maximum(np.abs(integral), _CANCELLATION * size)
        return panels.fit[:, 2] / np.where(error <= allowed, np.inf, allowed + _UNDERFLOW)

    def too_coarse(panels: Panels) -> Array:
        can_halve = panels.high - panels.low > 8 * np.spacing(panels.high)
        can_halve &= len(panels.row) <= _MAX_NEW_PANELS + 20 * len(first[0])
        return can_halve & np.any(excess_error(panels) > 1 / len(panels.row), axis=1)

    lines, cuts = first_cuts(law, pilot.n, pilot.low, pilot.high)
    in_given = jumps.component == 0
    first = panels_between([*lines, jumps.line[in_given]], [*cuts, jumps.time[in_given]])
    panels = subdivide(*first, fit, too_coarse, most_rounds=_MAX_HALVINGS)
    if (excess := excess_error(panels)).any():
        panel, component = np.unravel_index(excess.argmax(), excess.shape)
        integrand.refuse(
            components[component],
            f"its integral does not settle near failures = {pilot.n[panels.row[panel]]}, "
            f"total_time = {panels.low[panel]:.9g}. The mean may diverge, or the values may be "
            "too noisy",
        )
    return panels.fit[:, :2].sum(axis=0)


def _misfit(pilot: _PilotGrid, components: Array, panels: Panels) -> Array:
    """The area between the measure's Chebyshev series on each panel and its pilot values.

    The pilot grid is finer than the nodes, so this detects a feature that lies between them.
    """
    line, low, high, series = panels
    last = pilot.times.shape[1] - 1
    step = (pilot.high - pilot.low)[line] / last
    # Only the grid points strictly inside a panel count, since the measure may jump at its ends.
    first = np.clip(np.floor((low - pilot.low[line]) / step + 1e-6) + 1, 1, last).astype(int)
    stop = np.clip(np.ceil((high - pilot.low[line]) / step - 1e-6), 1, last).astype(int)
    area = np.zeros((len(components), len(line)))
    for panel, position in ragged_batches(np.maximum(stop - first, 0)):
        at = line[panel], first[panel] + position
        u = (2 * pilot.times[at] - (low + high)[panel]) / (high - low)[panel]
        polynomials = chebyshev.chebvander(u, series.shape[-1] - 1)
        for index, component in enumerate(components):
            fitted = np.einsum("pk,pk->p", polynomials, series[index, panel])
            area[index] += np.bincount(panel, abs(fitted - pilot.values[component][at]), len(line))
    return area * np.minimum(step, high - low)
