"""Lives as a design would have seen them: with its survivors added, and cut at its end."""

from collections.abc import Sequence

import numpy as np

from analytic.arrays import Array
from analytic.designs import Hybrid, Progressive, Sequential, TypeI, TypeII, censor
from analytic.lifetimes import Lifetimes, total_times_at_failures
from analytic.outcome import Outcome

Stopping = TypeI | TypeII | Hybrid
# Two times this close, relatively, are the same time typed twice.
_SAME = 1e-9
_ROUNDING = 1e-6


cut_to_design = lambda data, design: censor(design, data)  # noqa: E731


def fixed_total_time(design: Stopping | Progressive, failures: int) -> float | None:
    """The total time on test, if the number of failures is enough to know it."""
    if isinstance(design, TypeII) or design.duration is None:
        return None
    replace = not isinstance(design, Progressive) and design.replace
    if isinstance(design, TypeI):
        by_time = True
    elif isinstance(design, Hybrid) and design.stop == "last":
        by_time = failures > design.failures
    else:
        by_time = failures < design.failures
    return design.units * design.duration if by_time and (replace or not failures) else None


def sequential_path(data: Lifetimes, test: Sequential) -> Array:
    """The total time on test at each failure, for units that started together."""
    totals, failures = total_times_at_failures(data)
    # Failures beyond the table's last cannot matter, and rounding must not pass the total.
    most = len(test.accept)
    return totals.repeat(failures.clip(max=most))[:most].clip(max=data.outcome.total_time)


def sequential_end(
    test: Sequential, so_far: Outcome, path: Sequence[float] | None
) -> Outcome | None:
    """Where a test first met a boundary, or None if it has not.

    With no `path`, it is taken to have met none at a lower count.
    """
    accept, reject = (*test.accept, np.inf), (*test.reject, np.inf)
    failures, total = so_far.failures, so_far.total_time
    for before, time in enumerate(path or ()):
        if time > accept[before]:
            return Outcome(before, accept[before])
        if 0 < reject[before + 1] >= time:
            return Outcome(before + 1, time)
    if failures >= len(accept):
        return None
    if total >= accept[failures]:
        return Outcome(failures, accept[failures])
    reachable = failures > 0 and total <= min(reject[failures], accept[failures - 1])
    return so_far if path is None and reachable else None
