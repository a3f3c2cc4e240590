"""The mean of a user's function g of two outcomes (N1, Y1) and (N2, Y2), to a relative 1e-6.

The function is called a *measure*. The integration scheme is our own. With the pairs of counts and
the conditional densities f1 and f2 of pairs.py,

    E g = sum over (n1, n2) of P(n1, n2) times the integral of g f1(y1) f2(y2) dy2 dy1.

A pilot grid shows which total times each value of the measure depends on. With one, there is a
single integral for each pair of counts. With both, an inner integral over y2 is taken at each node
of an outer integral over y1.

Each integral runs along a *line*: a set of outcomes that differ in only one total time. As for one
part, a boolean or an integer is a step function, whose jumps are located. Any other number is
fitted by Chebyshev series on panels, which are halved until they fit, and each series is integrated
against the density. A *component* is one value of the measure, or `given`; see integrand.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from analytic.arrays import Array, ragged_batches
from analytic.laws.expectation.integrand import (
    Integrand,
    Jumps,
    MeasureFunction,
    locate_jumps,
    points_inside,
)
from analytic.laws.expectation.one_part import panels_between
from analytic.laws.expectation.pairs import PAIR_BASIS, Pairs, TimeTable, TwoParts
from analytic.numerics.panels import Panels, subdivide

# Pairs and tails of probability exp(-depth) are left out. The next depth is tried if they could
# change a mean by more than `_RTOL`.
_PAIR_TAIL_DEPTHS = (30.0, 60.0, 150.0)
# A tenth of the promised 1e-6. It is shared equally among the pairs of counts.
_RTOL = 1e-7
# The probability allowed between two neighbouring grid points, also shared among the pairs. It can
# exceed the tolerance, because a region that the grid misses fills only a small part of such a gap.
_GAP_RTOL = 30 * _RTOL
# The signs of a number may cancel, so its tolerance applies to this share of its mean size.
_PAIR_CANCELLATION = 1e-2
# The tables hold probabilities to about 1e-14, so a rarer `given` would miss the promise.
MIN_GIVEN = 1e-7
# The grid has this many gaps on each starting panel. Single integrals get more panels, being cheap.
_GAPS_PER_PANEL, _EXTRA_PANELS = 8, 4
# Even in an unlikely pair, a jump is located to within this share of a gap in the grid.
_MAX_BRACKET = 1e-3
# A series whose last terms are this small against its first has reached the noise in the values.
_NOISE_RTOL = 1e-8
# Enough halvings to settle a power singularity at 0. Halving more panels in one round than this,
# or than four times the starting number, is a sign of noise.
_MAX_LINE_HALVINGS, _MAX_HALVED_PANELS = 270, 20_000
# A grid that barely catches a narrow feature is made this many times finer. A single integral is
# tried with so many grids, and a double one until a pair has so many points or outer panels.
_REFINEMENT, _MAX_ATTEMPTS, _MAX_GRID_POINTS, _MAX_OUTER_PANELS = 8, 3, 5_000, 500
_TOO_NARROW = "its features are too narrow or too many to resolve over two parts; simulate it"
# Lines are integrated in batches with about this many grid points, which bounds the memory.
_POINTS_PER_BATCH = 1 << 17

# `function(line, y)` has a row for each component, and a column for each point.
LineFunction = Callable[[Array, Array], Array]


class PairGrid(NamedTuple):
    """Total times along numbered lines, sorted by line and then by time."""

    line: Array
    time: Array

    def take(self, lines: Array) -> "PairGrid":
        """The points of those lines, which may repeat, with the lines numbered afresh."""
        start, stop = (np.searchsorted(self.line, lines, side) for side in ("left", "right"))
        line, position = _ragged(stop - start)
        return PairGrid(line, self.time[start[line] + position])


class _Pilot(NamedTuple):
    """What the pilot grid shows about each component of the integrand."""

    varies_with: Array  # by total time and component
    size: Array  # roughly the integral of the absolute value
    largest: Array  # the sum over the pairs of the greatest absolute value
    is_probability: Array
    corner_values: Array  # by component and pair, the value at the first point


def mean_of_two(
    parts: TwoParts, measure: MeasureFunction, given: MeasureFunction | None = None
) -> Any:
    """The mean of `measure` where `given` holds: a float, or a dict of floats."""
    integrand = Integrand(measure, given)
    pairs = parts.likely_pairs(_PAIR_TAIL_DEPTHS[0])
    integrand.require_finite(*parts.possible_outcomes())
    for depth in _PAIR_TAIL_DEPTHS:
        pairs = pairs if depth == _PAIR_TAIL_DEPTHS[0] else parts.likely_pairs(depth)
        pilot = _pilot(integrand, pairs)
        chance_given = max(pilot.size[0], MIN_GIVEN)
        scale = np.where(pilot.is_probability, chance_given, pilot.size)
        if not (heavy := np.exp(-depth) * pilot.largest > _RTOL * scale).any():
            break
    else:
        integrand.refuse(heavy.argmax(), "it grows so fast in the tail that its mean may diverge")

    scale = np.where(pilot.is_probability, scale, _PAIR_CANCELLATION * scale)
    tolerance = _RTOL * np.outer(scale, 1 / pairs.mass) / len(pairs.mass)
    by_pair = pilot.corner_values.copy()
    # Components that depend on the same total times are integrated together. Those that depend
    # on neither keep the values that the pilot grid found.
    for varies_with in np.unique(pilot.varies_with, axis=1).T:
        components = np.flatnonzero((varies_with == pilot.varies_with.T).all(axis=1))
        integrals = _Integrals(integrand, components, pairs, tolerance[components])
        if varies_with.sum() == 1:
            by_pair[components] = integrals.single(int(varies_with.argmax()))
        elif varies_with.sum() == 2:
            by_pair[components] = integrals.double()
    if (totals := by_pair @ pairs.mass)[0] < MIN_GIVEN:
        raise ValueError(
            f"given is never true, or too rarely to condition on: over two parts its probability "
            f"must be at least {MIN_GIVEN:g}"
        )
    return integrand.conditional_means(totals)


def _starting_panels(pairs: Pairs) -> Array:
    """For each pair, along each total time. Likelier pairs get more, and so a finer resolution.

    A pair that is certain has 24, one of probability 1e-2 has 4, and one below 6e-7 has 1. The
    pilot grid then has about 40,000 points for one pair, and a few hundred for each of many.
    """
    panels = np.ceil(np.maximum(6 * pairs.mass**0.125, 24 * np.sqrt(pairs.mass))).astype(np.int64)
    return panels if len(pairs.tables) == 2 else _EXTRA_PANELS * panels


def _even_grid(pairs: Pairs, part: int, gaps: Array) -> PairGrid:
    """A line for each pair, across one part's likely total times. An atom is a single point."""
    table, stratum = pairs.tables[part], pairs.strata[part]
    pair, position = _ragged(np.where(table.is_atom[stratum], 1, gaps + 1))
    low, high = points_inside(table.low, table.high, np.array([0.0, 1.0]))[stratum[pair]].T
    return PairGrid(pair, np.clip(table.time_at(stratum[pair], position / gaps[pair]), low, high))


def _pilot(integrand: Integrand, pairs: Pairs) -> _Pilot:
    """Evaluate the integrand on the product of the two parts' grids, for every pair."""
    gaps, sizes, times, weights = _GAPS_PER_PANEL * _starting_panels(pairs), [], [], []
    for part, (table, stratum) in enumerate(zip(pairs.tables, pairs.strata, strict=True)):
        pair, y = _even_grid(pairs, part, gaps)
        # A point's weight is the probability of the smaller gap beside it. So an end has none,
        # and a measure that is singular there cannot inflate its own tolerance.
        steps = np.diff(table.cdf(stratum[pair], y), prepend=1, append=0)
        weight = np.maximum(np.minimum(steps[:-1], steps[1:]), 0)
        weights.append(np.where(table.is_atom[stratum[pair]], 1, weight))
        sizes.append(np.bincount(pair))
        times.append(y)
    starts, points = [np.cumsum(size) - size for size in sizes], np.prod(sizes, axis=0)
    # A step along the first total time passes over all the points of the second.
    strides = [points // sizes[0], np.ones_like(points)][: len(sizes)]

    summaries: list[tuple[Any, ...]] = []
    for pair, position in ragged_batches(points, 2 * _POINTS_PER_BATCH):
        # Each point's place along each total time, in its pair's grid and then among all the times.
        index = [position // k[pair] % size[pair] for k, size in zip(strides, sizes, strict=True)]
        at = [start[pair] + i for start, i in zip(starts, index, strict=True)]
        outcomes = pairs.n1[pair], times[0][at[0]], pairs.n2[pair], times[-1][at[-1]]
        known, values = len(integrand.is_integer), integrand(*outcomes)
        if summaries and len(values) > known:  # the measure's keys have only now been seen
            return _pilot(integrand, pairs)
        if not summaries:
            integrand.require_repeatable(values, *outcomes)
        # For each total time, the point one step back along it, or the point itself at the start.
        previous = (
            np.arange(len(pair)) - k[pair] * (i > 0) for k, i in zip(strides, index, strict=True)
        )
        weight = np.prod([w[point] for w, point in zip(weights, at, strict=True)], axis=0)
        corners, size = np.flatnonzero(position == 0), np.abs(values)
        summaries.append(
            (
                [(values != values.take(point, axis=1)).any(axis=1) for point in previous],
                size @ (weight * pairs.mass[pair]),
                np.maximum.reduceat(size, corners, axis=1),
                values[:, corners],
            )
        )
    varies, rough_sizes, maxima, corner_values = zip(*summaries, strict=True)
    largest = np.hstack(maxima)
    return _Pilot(
        varies_with=np.any(varies, axis=0),
        size=np.sum(rough_sizes, axis=0),
        largest=largest.sum(axis=1),
        is_probability=integrand.is_integer & (largest.max(axis=1) <= 1),
        corner_values=np.hstack(corner_values),
    )


@dataclass(frozen=True)
class _Integrals:
    """The means of some `components` of the integrand, given each pair of counts.

    `tolerance` is the error allowed on one panel or at one jump, by component and pair.
    """

    integrand: Integrand
    components: Array
    pairs: Pairs
    tolerance: Array

    def single(self, part: int) -> Array:
        """For components that depend on only that part's total time."""
        pairs, other = self.pairs, len(self.pairs.tables) - 1 - part
        any_time = pairs.tables[other].time_at(pairs.strata[other], 0.5)

        def function(pair: Array, y: Array) -> Array:
            times = {0: y, 1: y} if part == other else {part: y, other: any_time[pair]}
            return self._values(pair, times[0], times[1])

        panels = _starting_panels(pairs) * (1 if part == other else _EXTRA_PANELS)
        edges, lines = _even_grid(pairs, part, panels), np.arange(len(panels))
        # A lone point differs from both its neighbours. A feature that narrow in one pair may lie
        # between two points in another.
        for attempt in range(_MAX_ATTEMPTS):
            # The extra gaps shift the points, so that a chance zero at one of them does not recur.
            gaps = _REFINEMENT**attempt * _GAPS_PER_PANEL * panels + attempt
            grid = _even_grid(pairs, part, gaps)
            means, lone = self._along_lines(function, part, lines, grid, edges)
            if not len(lone.line):
                return means
        self._refuse(0, _TOO_NARROW)

    def double(self) -> Array:
        """For components that depend on both total times.

        A region such as a wedge or an ellipse narrows to a tip, where it can pass between the
        points of the inner grid. Near a tip it covers a single point of some line. The grid is
        then made finer around that point, and the pair is integrated again.
        """
        pairs, panels = self.pairs, _starting_panels(self.pairs)
        grid, edges = (_even_grid(pairs, 1, k * panels) for k in (_GAPS_PER_PANEL, 1))
        outer_edges = self._outer_edges(panels)
        lone_points: list[PairGrid] = []
        to_repeat = np.ones(len(panels), dtype=bool)

        def inner_integral(pair: Array, y1: Array) -> Array:
            # A pair that will be integrated again is left at 0, which ends its outer integral.
            result, lines = np.zeros((len(self.components), len(pair))), ~to_repeat[pair]
            pair, y1 = pair[lines], y1[lines]
            result[:, lines], lone = self._along_lines(
                lambda line, y2: self._values(pair[line], y1[line], y2), 1, pair, grid, edges
            )
            to_repeat[lone.line] = True
            lone_points.append(lone)
            return result

        means = np.zeros(self.tolerance.shape)
        while len(todo := np.flatnonzero(to_repeat)):
            to_repeat[:] = False
            means[:, todo] = self.quadrature(
                lambda line, y1: inner_integral(todo[line], y1),
                part=0,
                pair=todo,
                rows=np.arange(len(self.components)),
                cuts=[outer_edges.take(todo)],
            )
            grid = self._refined(
                grid, PairGrid(*map(np.concatenate, zip(*lone_points, strict=True)))
            )
            lone_points.clear()
        return means

    def _outer_edges(self, panels: Array) -> PairGrid:
        """The starting panels in y1, cut at the jumps along a low, a middle and a high y2.

        A jump that does not move with y2 is a jump of the inner integral. One that does move makes
        a kink in the inner integral where it leaves the range of y2.
        """
        pair, y2 = _even_grid(self.pairs, 1, np.full(len(panels), 2))
        grid = _even_grid(self.pairs, 0, _EXTRA_PANELS * _GAPS_PER_PANEL * panels).take(pair)

        def levels(line: Array, y1: Array) -> Array:
            return self._levels(self._values(pair[line], y1, y2[line]))

        jumps = locate_jumps(levels, *grid, levels(*grid), self._refuse)
        edges = _merged(_even_grid(self.pairs, 0, panels), PairGrid(pair[jumps.line], jumps.time))
        if np.bincount(edges.line).max() > _MAX_OUTER_PANELS:
            self._refuse(0, _TOO_NARROW)
        return edges

    def _refined(self, grid: PairGrid, lone: PairGrid) -> PairGrid:
        """The inner grid, with the two gaps on each side of a lone point subdivided."""
        at = np.searchsorted(grid.line + 1j * grid.time, lone.line + 1j * lone.time)
        at = np.unique(np.clip(at[:, None] + np.arange(-2, 2), 0, max(len(grid.line) - 2, 0)))
        at = at[grid.line[at] == grid.line[at + 1]]
        times = np.linspace(grid.time[at], grid.time[at + 1], _REFINEMENT + 1, axis=1)[:, 1:-1]
        grid = _merged(grid, PairGrid(np.repeat(grid.line[at], _REFINEMENT - 1), times.ravel()))
        if len(at) and np.bincount(grid.line).max() > _MAX_GRID_POINTS:
            self._refuse(0, _TOO_NARROW)
        return grid

    def _along_lines(
        self, function: LineFunction, part: int, pair: Array, grid: PairGrid, edges: PairGrid
    ) -> tuple[Array, PairGrid]:
        """The mean along each line, and the lone points: those that differ from both neighbours.

        Line i crosses the total times of `part` in `pair[i]`. `grid` and `edges` give each pair's
        points and the ends of its starting panels.
        """
        table, means = self.pairs.tables[part], np.zeros((len(self.components), len(pair)))
        lone_points = [PairGrid(pair[:0], grid.time[:0])]
        is_step = self.integrand.is_integer[self.components]
        for rows, _ in ragged_batches(np.bincount(grid.line)[pair], _POINTS_PER_BATCH):
            lines = np.arange(rows[0], rows[-1] + 1)
            stratum, points = self.pairs.strata[part][pair[lines]], grid.take(pair[lines])

            def in_batch(line: Array, y: Array, first: int = lines[0]) -> Array:
                return function(first + line, y)

            levels = self._levels(in_batch(*points))
            # The jumps of a real number become the ends of panels, so they are located exactly.
            width = np.minimum(self.tolerance[:, pair[lines]], _MAX_BRACKET) * is_step[:, None]
            jumps = locate_jumps(
                lambda line, y: self._levels(in_batch(line, y)),
                *points,
                levels,
                self._refuse,
                width,
            )
            first_levels = levels[:, np.searchsorted(points.line, np.arange(len(lines)))]
            means[:, lines] = sum_over_jumps(table, stratum, first_levels, jumps)
            if len(reals := np.flatnonzero(~is_step)):
                is_cut = ~is_step[jumps.component]
                cuts = [edges.take(pair[lines]), PairGrid(jumps.line[is_cut], jumps.time[is_cut])]
                means[reals[:, None], lines] = self.quadrature(
                    in_batch, part, pair[lines], reals, cuts
                )

            lone = _lone_points(table, stratum, points, levels, self._lone_gap[pair[lines]])
            lone_points.append(PairGrid(pair[lines][lone.line], lone.time))
        return means, PairGrid(*map(np.concatenate, zip(*lone_points, strict=True)))

    def quadrature(
        self, function: LineFunction, part: int, pair: Array, rows: Array, cuts: list[PairGrid]
    ) -> Array:
        """The means along lines of those `rows` of a function that is smooth between `cuts`."""
        table, stratum = self.pairs.tables[part], self.pairs.strata[part][pair]
        tolerance = self.tolerance[rows[:, None], pair] + np.finfo(float).tiny
        means = np.zeros(tolerance.shape)
        if len(atoms := np.flatnonzero(table.is_atom[stratum])):
            means[:, atoms] = function(atoms, table.low[stratum[atoms]])[rows]

        def fit(line: Array, low: Array, high: Array) -> Array:
            """Return each integral and its error over the tolerance, shaped (panels, 2, rows)."""
            y = points_inside(low, high, PAIR_BASIS.nodes)
            values = function(np.repeat(line, y.shape[1]), y.ravel())[rows].reshape(-1, *y.shape)
            series, moments = values @ PAIR_BASIS.to_series, table.moments(stratum[line], low, high)
            error = np.abs(series[..., -2:]).sum(axis=-1) - _NOISE_RTOL * np.abs(series[..., 0])
            with np.errstate(over="ignore"):
                excess = np.maximum(error, 0) * moments[:, 0] / tolerance[:, line]
            return np.array([np.einsum("cpk,pk->cp", series, moments), excess]).transpose(2, 0, 1)

        def too_coarse(panels: Panels) -> Array:
            coarse = panels.fit[:, 1].max(axis=1) > 1
            coarse &= panels.high - panels.low > 8 * np.spacing(panels.high)
            return coarse & (coarse.sum() <= max(_MAX_HALVED_PANELS, 4 * len(first[0])))

        first = panels_between(*map(list, zip(*cuts, strict=True)))
        if len(first[0]):
            panels = subdivide(*first, fit, too_coarse, most_rounds=_MAX_LINE_HALVINGS)
            if (unsettled := (panels.fit[:, 1] > 1).any(axis=0)).any():
                self._refuse(
                    rows[unsettled.argmax()],
                    "its integral does not settle. The mean may diverge, or the values may be "
                    "too noisy",
                )
            means += [np.bincount(panels.row, one, len(pair)) for one in panels.fit[:, 0].T]
        return means

    @property
    def _lone_gap(self) -> Array:
        """For each pair, the probability between grid points that needs no further refinement."""
        return _GAP_RTOL / self.pairs.mass / len(self.pairs.mass)

    def _values(self, pair: Array, y1: Array, y2: Array) -> Array:
        return self.integrand(self.pairs.n1[pair], y1, self.pairs.n2[pair], y2)[self.components]

    def _levels(self, values: Array) -> Array:
        """Step functions that jump where the values do: an integer, or whether a real is not 0.

        The second finds the edge of `given`, and of any event that a number is multiplied by.
        """
        is_step = self.integrand.is_integer[self.components]
        return values if is_step.all() else np.where(is_step[:, None], values, values != 0)

    def _refuse(self, row: int, why: str) -> NoReturn:
        self.integrand.refuse(self.components[row], why)


def sum_over_jumps(table: TimeTable, stratum: Array, first_values: Array, jumps: Jumps) -> Array:
    """The means of step functions: the first value, plus each jump times the chance beyond it."""
    beyond = 1 - table.cdf(stratum[jumps.line], jumps.time)
    means = first_values.copy()
    np.add.at(means, (jumps.component, jumps.line), (jumps.after - jumps.before) * beyond)
    return means


def _lone_points(
    table: TimeTable, stratum: Array, grid: PairGrid, levels: Array, gap: Array
) -> PairGrid:
    """The points whose level differs from the one on both sides, where the grid is over `gap`."""
    changes = (levels[:, 1:] != levels[:, :-1]) & (grid.line[1:] == grid.line[:-1])
    component, left = np.nonzero(changes[:, 1:] & changes[:, :-1])
    left = left[levels[component, left] == levels[component, left + 2]]
    below, above = table.cdf(stratum[grid.line[left]], grid.time[np.array([left, left + 2])])
    lone = left[(above - below) / 2 > gap[grid.line[left]]] + 1
    return PairGrid(grid.line[lone], grid.time[lone])


def _merged(*grids: PairGrid) -> PairGrid:
    points = np.unique(np.concatenate([line + 1j * time for line, time in grids]))
    return PairGrid(points.real.astype(np.int64), points.imag)


def _ragged(lengths: Array) -> tuple[Array, Array]:
    """For rows of those lengths laid end to end, each entry's row and its position in that row."""
    row = np.repeat(np.arange(len(lengths)), lengths)
    return row, np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row]
