"""Curtailment: whether the data of a running test already make its decision certain.

The test can still end in many outcomes. The shortest-lived has every running unit fail at once,
and the longest-lived has none fail. Every statistic is monotone in the lives, so a one-sided
decision is certain exactly when those two agree. A two-sided test can also be certain to reject
when they reject in opposite tails, if no outcome that it can still reach lies between the tails.
"""

import numpy as np

from analytic.arrays import Array
from analytic.inference.rules.decision_rule import DecisionRule
from analytic.inference.rules.support import MAX_COUNT
from analytic.numerics.roots import first_true_each
from analytic.outcome import Outcome


def early_decision(rule: DecisionRule, so_far: Outcome) -> Array:
    """For each run, "reject" or "accept" if that is certain, and otherwise "continue"."""
    shortest, longest = rule.law._extreme_outcomes(so_far)
    in_tail = rule.rejects_in_tail
    with np.errstate(invalid="ignore"):
        lower_possible, upper_possible = in_tail(True, *shortest), in_tail(False, *longest)
        certain = in_tail(True, *longest) | in_tail(False, *shortest)
        possible = lower_possible | upper_possible
        if rule.conditional:
            # A test with no failure yet may end with none, which never rejects, or with one.
            first_failure_open = np.logical_and(longest[0] == 0, shortest[0] > 0)
            certain = certain & ~first_failure_open
            possible = possible | (first_failure_open & in_tail(False, 1, longest[1]))
        certain = np.array(certain)
        if (either_tail := lower_possible & upper_possible & ~certain).any():
            state = (*shortest, *longest, so_far.failures, rule.law._share_of_time_left(so_far))
            selected = (np.broadcast_to(part, certain.shape)[either_tail] for part in state)
            certain[either_tail] = _cannot_accept(rule, *selected)
    return np.where(certain, "reject", np.where(possible, "continue", "accept"))


def _cannot_accept(
    rule: DecisionRule,
    most: Array,
    least_time: Array,
    fewest: Array,
    greatest_time: Array,
    failures_so_far: Array,
    share_left: Array,
) -> Array:
    """Whether every count that a two-sided test can still reach lies wholly in one of its tails.

    The reachable outcomes run from `most` failures in `least_time` to `fewest` in `greatest_time`.
    `share_left` is the share of the clock time still to run, or NaN if that does not narrow them.
    It is enough to examine the least count that is not wholly in the upper tail.
    """
    law, unknown = rule.law, np.isnan(share_left)

    def reachable_times(n: Array) -> tuple[Array, Array]:
        low, high = law.time_range(n)
        # A count's least total time is that of its survivors, and a share of it is yet to run.
        earliest = least_time + np.where(unknown, 0, low * share_left)
        running = law.time_range(failures_so_far)[0]
        if_none_fail = np.where(unknown, np.inf, least_time + running * share_left)
        latest = np.where(n == fewest, greatest_time, np.minimum(greatest_time, if_none_fail))
        return np.clip(earliest, low, high), np.clip(latest, low, high)

    def leaves_upper_tail(n: Array) -> Array:
        return ~rule.rejects_in_tail(False, n, reachable_times(n)[0])

    last = np.minimum(most, MAX_COUNT).astype(np.int64)
    n = np.minimum(first_true_each(leaves_upper_tail, fewest.astype(np.int64), last), last)
    return rule.rejects_in_tail(True, n, reachable_times(n)[1])
