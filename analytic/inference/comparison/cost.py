"""Knowing beforehand whether the exact method answers within seconds."""

import numpy as np

from analytic.designs import Design, Progressive
from analytic.inference.comparison.samples import is_poisson, with_density
from analytic.inference.comparison.worst_case import shortest_means
from analytic.laws import law_of

# An exact p-value and interval take about ten seconds at each of these.
_FAILURES, _FIXED_FAILURES, _PROGRESSIVE_FAILURES, _EXPECTED = 500, 5_000, 100, 200_000


def exact_is_quick(design1: Design | None, design2: Design | None, ratio: float = 1) -> bool:
    """Whether method="exact" gives a p-value at a ratio0 of 1, and an interval, in seconds.

    `ratio` is the estimate of theta1 / theta2, around which the interval is sought.
    """
    designs = design1, design2
    for design in designs:
        timed = isinstance(design, Progressive) and design.duration is not None
        if design is None or (timed and getattr(design, "failures", 0) > _PROGRESSIVE_FAILURES):
            return False
    try:
        first, second = (with_density(law_of(design), "design", "it") for design in designs)
    except ValueError:
        return False
    laws = first, second
    fixed = [law.gamma_shape is not None for law in laws]
    if all(fixed) or all(map(is_poisson, laws)):
        return True
    for law, is_fixed in zip(laws, fixed, strict=True):
        if (_FIXED_FAILURES if is_fixed else _FAILURES) < law.counts[1] < np.inf:
            return False
    if any(fixed) or all(law.counts[1] < np.inf for law in laws):
        return True
    # A count with no bound is followed down to means at which the other sample has all failed.
    return all(
        law.expected_failures(np.asarray(theta)) <= _EXPECTED
        for ratio0 in {1.0, ratio if 0 < ratio < np.inf else 1.0}
        for law, theta in zip(laws, shortest_means(laws, ratio0), strict=True)
    )
