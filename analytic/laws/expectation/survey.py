"""Where a law has its probability, and a first look at a measure there."""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Array
from analytic.laws.base import Law
from analytic.laws.expectation.probe import Probe
from analytic.numerics.quantiles import gamma_quantile

MOST_COUNTS, MOST_ATOMS = 20_000, 2_000_000
# The resolution: this many total times in all, and at least so many for each count.
POINTS, POINTS_EACH = 1 << 16, 256
# A measure is read this share of the way in from an end, where it may jump or be infinite.
INSET = 1e-11
_NARROW_FROM = 100


class Survey(NamedTuple):
    """The counts `n` whose Y has a density, and the measure along the likely times of each."""

    n: Array
    low: Array
    high: Array
    times: Array  # by count and point
    values: Array  # by row of the probe, count and point
    atoms: Array  # their probabilities
    at_atoms: Array  # by row and atom
    left_out: float  # a bound on the probability of everything else
    at_rim: Array  # by row: its greatest size beside what is left out


def survey(law: Law, theta: float, probe: Probe, depth: float) -> Survey:
    """Leaves out tails of probability exp(-depth)."""
    first, last = law.likely_counts(theta, depth)
    # However unlikely, these are where an estimate or a limit turns infinite.
    fewest = np.arange(law.counts[0], min(law.counts[0] + 2, first))
    on_atoms = _within(law.atoms, fewest, first, last, MOST_ATOMS)
    n = _within(law.spread, fewest, first, last, MOST_COUNTS)
    least, most = (np.broadcast_to(end, n.shape) for end in law.time_range(n))
    low, high = _window(law, n, least, most, theta, np.exp(-depth))

    share = np.linspace(0, 1, max(POINTS // max(len(n), 1), POINTS_EACH))
    times = inset(low, high, share)
    atom_times = np.broadcast_to(law.time_range(on_atoms)[0], on_atoms.shape)
    counts = np.append(on_atoms, np.repeat(n, len(share)))
    values = probe(counts, points := np.append(atom_times, times))
    probe.require_steady(counts, points, values)

    rim: Array = np.zeros(times.shape, dtype=bool)
    rim[:, 0], rim[:, -1] = low > least, high < most
    rim = np.append(np.zeros(len(on_atoms), dtype=bool), rim)
    rim |= (counts == first) & (first > law.counts[0]) | (counts == last) & (last < law.counts[1])
    at_atoms, along = np.split(values, [len(on_atoms)], axis=1)
    return Survey(
        *(n, low, high, times, along.reshape(len(values), *times.shape)),
        atoms=law.atom(on_atoms, theta),
        at_atoms=at_atoms,
        left_out=2 * (len(n) + 1) * np.exp(-depth) * rim.any(),
        at_rim=np.abs(values[:, rim]).max(axis=1, initial=0),
    )


def inset(low: Array, high: Array, share: Array) -> Array:
    """Points across each interval, with the two ends moved just inside."""
    width = high - low
    points = low[:, None] + width[:, None] * share
    points[:, 0] += np.clip(4 * np.spacing(low), INSET * width, width / 2)
    points[:, -1] -= np.clip(4 * np.spacing(high), INSET * width, width / 2)
    return points


def _within(
    span: tuple[int, float] | None, fewest: Array, first: int, last: int, limit: int
) -> Array:
    least, most = span or (0, -1)
    first, last = max(first, least), int(min(last, most))
    if last - first >= limit:
        raise ValueError(
            f"an exact mean takes at most {limit:,} likely counts of failures, and this design "
            f"has {last - first + 1:,}; simulate it"
        )
    return np.append(fewest[(fewest >= least) & (fewest <= most)], np.arange(first, last + 1))


def _window(
    law: Law, n: Array, least: Array, most: Array, theta: float, rare: float
) -> tuple[Array, Array]:
    """In total time failures are a Poisson process, so under any design Y lies between the time
    of failure n and that of the next, which are gamma."""
    low = np.maximum(least, theta * gamma_quantile(n, rare, lower_tail=True))
    high = np.minimum(most, theta * gamma_quantile(n + 1, rare, lower_tail=False))
    if (many := (n > _NARROW_FROM) & (low < high)).any():
        ends = n[many], low[many], high[many]
        low[many], high[many] = (_narrowed(law, *ends, theta, rare, side) for side in (True, False))
    # A count that is too rare to have a window is still looked at, where its density is.
    rarest = low >= high
    low = np.where(rarest | (low - least < 1e-3 * (high - low)), least, low)
    return low, np.where(rarest, np.minimum(most, least + theta * (n + 1)), high)


def _narrowed(
    law: Law, n: Array, low: Array, high: Array, theta: float, rare: float, short: bool
) -> Array:
    """Bisect toward the time beyond which a count has the probability `rare`, or a small share of
    its own if that is less."""
    outer, inner = (low, high) if short else (high, low)
    beyond = np.minimum(rare, 1e-3 * law.count_between(n, n, np.asarray(theta)))
    for _ in range(3 + int(np.log2(n.max()) / 2)):
        middle = (outer + inner) / 2
        safe = law.count_tail(n, middle, theta, short) <= beyond
        outer, inner = np.where(safe, middle, outer), np.where(safe, inner, middle)
    return outer
