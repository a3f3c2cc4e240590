"""The exact mean, or probability, of a user's own measure."""

from typing import Any

import numpy as np

from analytic import validate
from analytic.arrays import Array
from analytic.designs import Design
from analytic.laws import law_of
from analytic.laws.base import Law
from analytic.laws.expectation.probe import Measure, Probe
from analytic.laws.expectation.quadrature import integrals
from analytic.laws.expectation.steps import find_switches, step_means
from analytic.laws.expectation.survey import Survey, survey

# Tails of probability exp(-depth) are left out, unless the mean is small or the measure large.
_DEPTHS = (36.0, 150.0, 690.0)
_NEGLIGIBLE, _SMALLEST = 1e-11, 1e-280


def expect(design: Design, theta: float, measure: Measure, given: Measure | None = None) -> Any:
    """The exact mean of `measure(runs)` under exponential lives of mean `theta`.

    The measure is the function that a `Check` takes, and may use `runs.failures`,
    `runs.total_time` and `runs.mle`. A boolean gives a probability, and a dict gives a dict. With
    `given`, the mean is over the runs where `given(runs)` is true.

    The relative error is below 1e-8; where signs cancel, it is below 1e-10 of the mean absolute
    value. The measure is first read at 65,536 total times, and at least 256 for each count of
    failures, evenly spread over the likely ones. A feature that lies wholly between two neighbours
    can be missed.

    >>> round(expect(TypeI(3, 125), 146, lambda r: r.mle, given=lambda r: r.failures > 0), 4)
    166.5372
    """
    if isinstance(design, tuple | list):
        raise ValueError("expect takes one design; simulate a measure of several samples")
    if hasattr(theta, "cdf"):
        raise ValueError("theta must be a number: exact means are for exponential lives only")
    theta = validate.positive("theta", theta)
    return mean_under(law_of(design, theta), theta, measure, given)


def mean_under(law: Law, theta: float, measure: Measure, given: Measure | None = None) -> Any:
    probe = Probe(measure, given)
    for depth in _DEPTHS:
        seen = survey(law, theta, probe, depth)
        means, sizes = _means(law, theta, probe, seen)
        beyond = seen.left_out * np.maximum(seen.at_rim, _typical(seen))
        if np.all(beyond <= _NEGLIGIBLE * sizes):
            break
    if means[0] < _SMALLEST / _NEGLIGIBLE:
        raise ValueError("given is never true, or too rarely to condition on")
    if (heavy := beyond > _NEGLIGIBLE * sizes + _SMALLEST * _typical(seen)).any():
        probe.unsettled(
            int(heavy.argmax()), "it grows so fast in the tail that its mean may diverge"
        )
    found = (means[1:] / means[0]).tolist()
    return dict(zip(probe.keys, found, strict=True)) if probe.is_dict else found[0]


def _means(law: Law, theta: float, probe: Probe, seen: Survey) -> tuple[Array, Array]:
    """For each row of the probe, its mean and that of its absolute value."""
    sums = np.zeros((2, len(probe.whole)))
    if len(seen.n):
        switches = find_switches(probe, seen)
        # A number that the count alone decides needs no density.
        stepped = probe.whole | np.all(seen.values == seen.values[..., :1], axis=(1, 2))
        sums[:, stepped] = step_means(law, theta, seen, switches, np.flatnonzero(stepped))
        if not stepped.all():
            rows = np.append(0, np.flatnonzero(~stepped))
            found = np.array(integrals(law, theta, probe, seen, switches, rows))
            if not abs(found[0, 0] - sums[0, 0]) <= 3e-9 * sums[0, 0] + seen.left_out:
                raise ValueError(
                    f"the density of {type(law).__name__} adds up to {found[0, 0]:.12g} where its "
                    f"tails give {sums[0, 0]:.12g}, so this mean cannot be computed accurately"
                )
            sums[:, ~stepped] = found[:, 1:]
    return sums[0] + seen.at_atoms @ seen.atoms, sums[1] + np.abs(seen.at_atoms) @ seen.atoms


def _typical(seen: Survey) -> Array:
    """The size of each row where it is not 0, and 1 if it always is."""
    rows = np.abs(np.hstack([seen.at_atoms, seen.values.reshape(len(seen.values), -1)]))
    found = [row[row > 0] for row in rows]
    return np.array([np.median(row[:: len(row) // 99 + 1]) if len(row) else 1.0 for row in found])
