"""Lives as a design would have seen them: with its survivors added, and cut at its end."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytic.arrays import Array
from analytic.designs import Hybrid, Progressive, Sequential, TypeI, TypeII
from analytic.formatting import format_number, pluralize
from analytic.lifetimes import Lifetimes, Lives, total_times_at_failures
from analytic.outcome import Outcome

Stopping = TypeI | TypeII | Hybrid
# Two times this close, relatively, are the same time typed twice.
_SAME = 1e-9
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Cut:
    """`shortened` of the listed units ran past `end`, and `added` survivors were not listed.

    The design `holds` unless some survivors left before its end.
    """

    lives: Lives
    end: float
    shortened: int
    added: int
    holds: bool


def cut_to_design(data: Lifetimes, design: Stopping | Progressive) -> Cut:
    """For a design without replacement. If only failures are listed, the other units survived."""
    listed = int(data.counts.sum())
    if listed > design.units or (listed < design.units and not data.failed.all()):
        raise ValueError(
            f"the test has {pluralize(design.units, 'unit')}, but the data hold {listed:,} units"
        )
    if isinstance(design, Progressive):
        return _withdrawn(data, design)
    end = _end(data, design)
    lives = _joined(
        (np.minimum(data.times, end), data.failed & (data.times <= end), data.counts),
        ([end], [False], [design.units - listed]),
    )
    holds = not (lives.times[~lives.failed] < end * (1 - _SAME)).any()
    by_failure = not isinstance(design, TypeI) and end != getattr(design, "duration", None)
    if holds and by_failure and lives.outcome.failures > (last := getattr(design, "failures", 0)):
        raise ValueError(f"failure {last} is tied with the next, so the test's end is unclear")
    shortened = int(data.counts[data.times > end * (1 + _SAME)].sum())
    return Cut(lives, end, shortened, design.units - listed, holds)


def _end(data: Lifetimes, design: Stopping) -> float:
    if isinstance(design, TypeI):
        return design.duration
    times, counts = data.times[data.failed], data.counts[data.failed]
    order = times.argsort()
    reached = times[order][counts[order].cumsum() >= design.failures]
    end = float(reached[0]) if reached.size else np.inf
    if isinstance(design, Hybrid):
        end = (max if design.stop == "last" else min)(end, design.duration)
    if end == np.inf:
        raise ValueError(
            f"the test was to run until failure {design.failures}, but the data have fewer"
        )
    return end


def _withdrawn(data: Lifetimes, design: Progressive) -> Cut:
    """The failures' times fix every other. Survivors that are listed must agree with them."""
    deadline = np.inf if design.duration is None else design.duration
    seen = data.failed & (data.times <= deadline)
    failures = int(data.counts[seen].sum())
    if failures > design.failures or (failures < design.failures and deadline == np.inf):
        raise ValueError(
            f"the removals are for {pluralize(design.failures, 'failure')}, but the data have "
            f"{failures:,}"
        )
    times = np.sort(np.repeat(data.times[seen], data.counts[seen]))
    removals = np.array(design.removals[:failures], np.int64)
    end = float(times[-1]) if failures == design.failures else deadline
    lives = _joined(
        (times, np.ones(failures, bool), np.ones(failures, np.int64)),
        (times, np.zeros(failures, bool), removals),
        ([end], [False], [design.units - failures - removals.sum()]),
    )
    added = design.units - int(data.counts.sum())
    if not added:
        given = np.sort(np.repeat(np.minimum(data.times, end), data.counts))
        due = np.sort(np.repeat(lives.times, lives.counts))
        if (wrong := ~np.isclose(given, due, rtol=_ROUNDING, atol=0)).any():
            time = format_number(min(given[wrong][0], due[wrong][0]))
            raise ValueError(
                f"the survivors that left at time {time} are not those of the removals"
            )
    return Cut(lives, end, int(data.counts[data.times > end * (1 + _SAME)].sum()), added, True)


def _joined(*parts: tuple[Array | list[float], Array | list[bool], Array | list[int]]) -> Lives:
    times, failed, counts = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return Lives(times[counts > 0], failed[counts > 0], counts[counts > 0])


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
