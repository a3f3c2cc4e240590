"""The means of booleans and integers: find where they switch, and add the tails between."""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Array
from analytic.laws.base import Law
from analytic.laws.expectation.probe import Probe
from analytic.laws.expectation.survey import Survey

MOST_SWITCHES = 200_000
_INSIDE = np.arange(1, 16) / 16
# Later rounds follow one switch only, since rounding makes a comparison flicker at its edge.
_BRANCHING_ROUNDS = 4


class Switches(NamedTuple):
    """Rising in time within each row of the probe and count of the survey."""

    row: Array
    owner: Array  # the count's place in the survey
    time: Array
    after: Array


def find_switches(probe: Probe, seen: Survey) -> Switches:
    whole = np.flatnonzero(probe.whole)
    which, count, at = np.nonzero(np.diff(seen.values[whole]))
    row = whole[which]
    low, high = seen.times[count, at], seen.times[count, at + 1]
    before, after = seen.values[row, count, at], seen.values[row, count, at + 1]
    rounds = 0
    while np.any(high - low > 2 * np.spacing(high)):
        if len(row) > MOST_SWITCHES:
            probe.unsettled(
                int(np.bincount(row).argmax()), f"it jumps over {MOST_SWITCHES:,} times"
            )
        inside = low[:, None] + (high - low)[:, None] * _INSIDE
        found = probe(np.repeat(seen.n[count], len(_INSIDE)), inside.ravel())
        found = found.reshape(-1, *inside.shape)[row, np.arange(len(row))]
        times, values = np.c_[low, inside, high], np.c_[before, found, after]
        if (rounds := rounds + 1) <= _BRANCHING_ROUNDS:
            kept, at = np.nonzero(np.diff(values))
            row, count = row[kept], count[kept]
            before, after = values[kept, [at, at + 1]]
        else:
            kept, at = np.arange(len(row)), np.argmax(values != before[:, None], axis=1) - 1
        low, high = times[kept, [at, at + 1]]
    return Switches(row, count, high, after)


def step_means(
    law: Law, theta: float, seen: Survey, switches: Switches, rows: Array
) -> tuple[Array, Array]:
    """The means of those rows over the density, and of their absolute values."""
    n, (row, count, time, after) = seen.n, switches
    atom = law.atom(n, theta)
    least = np.broadcast_to(law.time_range(n)[0], n.shape)
    spread = law.count_tail(n, np.where(atom > 0, np.nextafter(least, np.inf), least), theta, False)
    below = above = np.zeros(0)
    if len(row):
        below, above = (law.count_tail(n[count], time, theta, short) for short in (True, False))
        below = np.maximum(below - atom[count], 0)

    means = np.zeros((2, len(rows)))
    for index, one in enumerate(rows):
        mine = row == one
        # Each count starts a step at its least time, and each switch starts another.
        owner = np.append(np.arange(len(n)), count[mine])
        order = np.argsort(owner, kind="stable")
        owner, value = owner[order], np.append(seen.values[one, :, 0], after[mine])[order]
        lower = np.append(np.zeros(len(n)), below[mine])[order]
        upper = np.append(spread, above[mine])[order]
        last = np.diff(owner, append=-1) != 0
        next_lower = np.where(last, spread[owner], np.roll(lower, -1))
        next_upper = np.where(last, 0, np.roll(upper, -1))
        mass = np.maximum(np.where(next_lower < upper, next_lower - lower, upper - next_upper), 0)
        means[:, index] = value @ mass, np.abs(value) @ mass
    return means[0], means[1]
