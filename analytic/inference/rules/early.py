"""Whether the data of a running test already settle its decision."""

import numpy as np

from analytic.arrays import Array, Values
from analytic.designs import Design, Hybrid, Progressive, TypeI
from analytic.inference.rules.rule import DecisionRule
from analytic.numerics.roots import first_true_each
from analytic.outcome import Outcome


def action(rule: DecisionRule, design: Design, so_far: Outcome) -> Array:
    """Every statistic is monotone in the lives, so the two extreme ends settle most cases."""
    shortest, longest = rule.law.extremes(so_far)
    with np.errstate(invalid="ignore"):
        may_end_short, may_end_long = rule.within(True, *shortest), rule.within(False, *longest)
        reject = rule.within(True, *longest) | rule.within(False, *shortest)
        could_reject = may_end_short | may_end_long
        if rule.conditional:
            # A test with no failure yet may end with none, which never rejects, or with one.
            undecided = np.logical_and(longest[0] == 0, shortest[0] > 0)
            reject = reject & ~undecided
            could_reject = could_reject | (undecided & rule.within(False, 1, longest[1]))
        reject = np.array(reject)
        if (torn := may_end_short & may_end_long & ~reject).any():
            parts = (*shortest, *longest, so_far.failures, _share_left(design, so_far))
            picked = (np.broadcast_to(part, torn.shape)[torn] for part in parts)
            reject[torn] = _steps_over_acceptance(rule, *picked)
    return np.where(reject, "reject", np.where(could_reject, "continue", "accept"))


def _steps_over_acceptance(
    rule: DecisionRule,
    most: Array,
    soonest: Array,
    least: Array,
    latest: Array,
    seen: Array,
    left: Array,
) -> Array:
    """Whether each count still open rejects outright, on one side or on the other.

    The ends run from `most` failures in the total time `soonest`, to `least` in `latest`.
    """
    law = rule.law

    def open_times(n: Array) -> tuple[Array, Array]:
        low, high = law.time_range(n)
        # A count's least total time is that of its survivors, and a share of it is yet to run.
        to_run = np.where(np.isnan(left), 0, low * left)
        if_none_fail = np.where(np.isnan(left), np.inf, soonest + law.time_range(seen)[0] * left)
        top = np.where(n == least, latest, np.minimum(latest, if_none_fail))
        return np.clip(soonest + to_run, low, high), np.clip(top, low, high)

    def can_escape_long(n: Array) -> Array:
        return ~rule.within(False, n, open_times(n)[0])

    last = np.minimum(most, 2**53).astype(np.int64)
    n = np.minimum(first_true_each(can_escape_long, least.astype(np.int64), last), last)
    return rule.within(True, n, open_times(n)[1])


def _share_left(design: Design, so_far: Outcome) -> Values:
    """Of the time to the deadline. NaN where that does not narrow the total times still open."""
    if type(design) in (TypeI, Hybrid, Progressive) and not getattr(design, "replace", False):
        assert isinstance(design, TypeI | Hybrid | Progressive)
        if design.duration is not None:
            return np.maximum(1 - so_far.elapsed / design.duration, 0)
    return np.nan
