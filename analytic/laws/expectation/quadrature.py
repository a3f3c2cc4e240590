"""The means of real numbers: adaptive Clenshaw-Curtis quadrature against each count's density."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from analytic.arrays import Array, ragged_batches
from analytic.laws.base import Law
from analytic.laws.expectation.probe import Probe
from analytic.laws.expectation.steps import Switches
from analytic.laws.expectation.survey import Survey, inset

# The nodes include a panel's ends, so that no jump can hide beside an edge.
_SIZE = 33
_POINTS = chebyshev.chebpts2(_SIZE)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _SIZE - 1)).T
_WEIGHTS = _TO_SERIES[:, ::2] @ (1 / (1 - np.arange(0, _SIZE, 2) ** 2))

# On the sum of the panels' errors, and on one panel against its own size, where noise may remain.
_TOLERANCE, _NOISE = 1e-9, 1e-9
# Where signs cancel, the tolerance applies to this share of the mean absolute value.
_CANCELLING = 1e-3
# With more failures than this, the density is so smooth that its knots do not show.
_KNOTS_UP_TO = 12
_MOST_HALVINGS, _MOST_NEW_PANELS = 270, 60_000


class _Panels(NamedTuple):
    owner: Array  # the count's place in the survey
    low: Array
    high: Array
    sums: Array  # the integral, that of the absolute value and the error; then by row and panel


def integrals(
    law: Law, theta: float, probe: Probe, seen: Survey, switches: Switches, rows: Array
) -> tuple[Array, Array]:
    """The means of those rows over the density, and of their absolute values."""

    def measured(count: Array, low: Array, high: Array) -> _Panels:
        y = inset(low, high, (_POINTS + 1) / 2)
        n = np.repeat(seen.n[count], _SIZE)
        density = np.exp(law.log_density(n, y.ravel(), theta)).reshape(y.shape)
        values = probe(n, y.ravel())[rows].reshape(len(rows), *y.shape)
        terms = values * (density * (high - low)[:, None])
        error = np.abs(terms @ _TO_SERIES[:, -4:]).max(axis=-1)
        error += _unseen(seen, rows, count, low, high, values @ _TO_SERIES) * density.max(axis=1)
        return _Panels(
            count, low, high, np.array([terms @ _WEIGHTS, np.abs(terms) @ _WEIGHTS, error])
        )

    panels = measured(*_first_panels(law, seen, switches))
    most_panels = _MOST_NEW_PANELS + 20 * len(panels.owner)
    for halvings in range(_MOST_HALVINGS + 1):
        count, low, high, sums = panels
        mean, size = sums[:2].sum(axis=-1)
        allowed = _TOLERANCE * np.maximum(np.abs(mean), _CANCELLING * size)
        error = np.where(sums[2] <= _NOISE * sums[1], 0, sums[2])
        if not (unsettled := ~(error.sum(axis=1) <= allowed)).any():
            return mean, size
        rough = np.any(error[unsettled] > allowed[unsettled, None] / len(count), axis=0)
        rough &= high - low > 8 * np.spacing(high)
        if not rough.any() or halvings == _MOST_HALVINGS or len(count) > most_panels:
            break
        middle = (low + high)[rough] / 2
        halves = measured(
            np.tile(count[rough], 2), np.append(low[rough], middle), np.append(middle, high[rough])
        )
        panels = _Panels(
            *(np.append(old[..., ~rough], new, -1) for old, new in zip(panels, halves, strict=True))
        )
    row = np.flatnonzero(unsettled)[0]
    worst = error[row].argmax()
    probe.unsettled(
        rows[row],
        f"its integral does not settle near failures = {seen.n[count[worst]]}, total_time = "
        f"{low[worst]:.9g}. The mean may diverge, or the values may be too noisy",
    )


def _first_panels(law: Law, seen: Survey, switches: Switches) -> tuple[Array, Array, Array]:
    """Each count's window in quarters, and cut at knots and wherever `given` switches."""
    quarters = np.linspace(seen.low, seen.high, 5, axis=1)
    given = switches.row == 0
    count = [np.repeat(np.arange(len(seen.n)), 5), switches.owner[given]]
    edges = [quarters.ravel(), switches.time[given]]
    for index in np.flatnonzero(seen.n <= _KNOTS_UP_TO):
        knots = np.clip(law.knots(int(seen.n[index])), seen.low[index], seen.high[index])
        count.append(np.full(len(knots), index))
        edges.append(knots)
    owner, edge = np.concatenate(count), np.concatenate(edges)
    order = np.lexsort((edge, owner))
    owner, edge = owner[order], edge[order]
    starts = np.flatnonzero((np.diff(owner) == 0) & (np.diff(edge) > 0))
    return owner[starts], edge[starts], edge[starts + 1]


def _unseen(
    seen: Survey, rows: Array, count: Array, low: Array, high: Array, series: Array
) -> Array:
    """The area between the measure's series on each panel and the values that the survey saw.

    The survey is finer than the nodes, so this finds a feature that falls between them.
    """
    last = seen.times.shape[1] - 1
    step = (seen.high - seen.low)[count] / last
    first = np.clip(np.floor((low - seen.low[count]) / step + 1e-6) + 1, 1, last).astype(int)
    stop = np.clip(np.ceil((high - seen.low[count]) / step - 1e-6), 1, last).astype(int)
    area = np.zeros((len(rows), len(count)))
    for panel, position in ragged_batches(np.maximum(stop - first, 0)):
        at = count[panel], first[panel] + position
        u = (2 * seen.times[at] - (low + high)[panel]) / (high - low)[panel]
        basis = chebyshev.chebvander(u, _SIZE - 1)
        for index, row in enumerate(rows):
            gap = np.einsum("pk,pk->p", basis, series[index, panel]) - seen.values[row][at]
            area[index] += np.bincount(panel, np.abs(gap), len(count))
    return area * np.minimum(step, high - low)
