"""Sequential tests on the axis of total time, where failures are a Poisson process."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from analytic import validate
from analytic.arrays import Array, Values, unwrap_scalar
from analytic.designs import Sequential
from analytic.formatting import (
    Decision,
    Printable,
    digits_that_keep_risks,
    format_number,
    round_as_printed,
)
from analytic.numerics.special import poisson_log_pmf
from analytic.outcome import Outcome, as_outcome


@dataclass(frozen=True, repr=False)
class SequentialTest(Printable, Sequential):
    """Boundaries with their exact properties. `simulate` takes it as a design."""

    def power(self, theta: Values) -> Values:
        """The probability of rejecting when the mean life is `theta`."""
        return unwrap_scalar(self._properties(theta)[..., 0])

    def expected_failures(self, theta: Values) -> Values:
        return unwrap_scalar(self._properties(theta)[..., 2])

    def expected_total_time(self, theta: Values) -> Values:
        # Wald's identity: each failure costs one mean life on average.
        return unwrap_scalar(self._properties(theta)[..., 2] * np.asarray(theta))

    def rejects(self, outcome: Outcome) -> Values:
        """The decision of a finished test."""
        action = np.asarray(self.decide(as_outcome("outcome", outcome)).action)
        if np.any(action == "continue"):
            raise ValueError("outcome is between the boundaries, so the test has not ended")
        return unwrap_scalar(action == "reject")

    def decide(
        self, so_far: Outcome | Sequence[float], total_time: float | None = None
    ) -> Decision:
        """Accept, reject or continue, and for how long.

        `so_far` is the total time on test at each failure, and `total_time` the total now (by
        default, at the last failure). The first boundary met decides. An `Outcome` serves
        instead for a test that is known to have met none before.
        """
        if isinstance(so_far, Outcome):
            if total_time is not None:
                raise validate.invalid("total_time", total_time, "None when so_far is an Outcome")
            n = validate.counts("failures", so_far.failures, most=len(self.accept)).astype(int)
            return self._decide(n, np.asarray(so_far.total_time))
        times = validate.times("the failure times", so_far)
        if times.ndim != 1 or np.any(np.diff(times) < 0):
            raise validate.invalid(
                "the failure times", so_far, "total times on test, in rising order"
            )
        last = times[-1] if times.size else 0.0
        now = validate.times("total_time", last if total_time is None else total_time)
        if validate.single("total_time", now) < last:
            raise validate.invalid(
                "total_time", total_time, f"at least the last failure's, {last:g}"
            )
        for before, time in enumerate(times):
            if time > self.accept[before]:
                return Decision("accept", 0.0)
            if before + 1 == len(self.accept) or 0 < self.reject[before + 1] >= time:
                return Decision("reject", 0.0)
        remaining = max(self.accept[times.size] - float(now), 0.0)
        return Decision("continue" if remaining else "accept", remaining)

    def _decide(self, n: Array, y: Array) -> Decision:
        accept, reject = np.append(self.accept, np.inf)[n], np.append(self.reject, np.inf)[n]
        rejected = (y <= reject) & (reject > 0)
        # Where the boundaries overlap, a test that ran up to the accept time was never rejected.
        rejected &= y < accept
        action = np.where(rejected, "reject", np.where(y >= accept, "accept", "continue"))
        return Decision(
            unwrap_scalar(action), unwrap_scalar(np.where(action == "continue", accept - y, 0.0))
        )

    def _properties(self, theta: Values) -> Array:
        thetas = validate.positives("theta", theta)
        walks = [
            operating_characteristics(np.array(self.accept), np.array(self.reject), one)
            for one in thetas.flat
        ]
        return np.reshape(walks, (*thetas.shape, 3))

    def _summary(self) -> tuple[str, dict[str, Any]]:
        digits = boundary_digits(self)
        width = digits + 6
        rows = {"failures": f"{'reject up to':>{width}}  {'accept at':>{width}}"}
        for k, (reject, accept) in enumerate(zip(self.reject, self.accept, strict=True)):
            low = format_number(reject, digits) if reject else "-"
            rows[str(k)] = f"{low:>{width}}  {format_number(accept, digits):>{width}}"
        rows[str(len(self.accept))] = f"{'always':>{width}}"
        return "Sequential test, in total time on test", rows

    @property
    def _stated_means(self) -> tuple[float, ...]:
        """Where the risks are stated. A bare table has only the mean life along its slope."""
        return (self.accept[-1] / len(self.accept),)


def boundary_digits(test: SequentialTest, *means: float) -> int:
    """The digits that its boundaries need to keep its risks, and its power at `means`."""
    means = (*test._stated_means, *means)

    def rejection(digits: int) -> list[float]:
        accept, reject, typed = (
            np.array([round_as_printed(time, digits) for time in times])
            for times in (test.accept, test.reject, means)
        )
        return [operating_characteristics(accept, reject, mean)[0] for mean in typed]

    return digits_that_keep_risks(rejection, test.power(means))


def sequential_test(*, accept: Sequence[float], reject: Sequence[float]) -> SequentialTest:
    """A sequential test from a table of boundaries in total time on test.

    With k failures it accepts at `accept[k]`. Failure k rejects if it comes at a total time up
    to `reject[k]`; use 0 where it cannot. Failure number `len(accept)` always rejects.

    >>> test = sequential_test(accept=[2.62, 4.24, 5.86, 6.48], reject=[0, 0, 0.62, 2.24])
    >>> round(test.power(1.0), 5)
    0.83458
    """
    return SequentialTest(accept, reject)


def operating_characteristics(
    accept: Array, reject: Array, theta: float
) -> tuple[float, float, float]:
    """P(reject), P(accept) and the mean number of failures.

    Between neighbouring boundary times, the counts that continue are a fixed range. Their
    probabilities are carried across by a Poisson convolution, so every term is positive.
    """
    # Failure k + 1 follows failure k, so a reject time below an earlier one never applies.
    reject = np.maximum.accumulate(reject)
    ends = np.unique(np.concatenate([accept, reject[(reject > 0) & (reject < accept[-1])]]))
    means = np.diff(ends, prepend=0) / theta
    lows, highs = np.searchsorted(accept, ends), np.searchsorted(reject, ends)
    jumps = np.arange(max((highs - lows).max(), 1))
    # Evenly spaced boundaries have only a few distinct gaps.
    means, which = np.unique(means, return_inverse=True)
    exactly = np.exp(poisson_log_pmf(jumps, means[:, None]))
    more_than = special.gammainc(jumps + 1, means[:, None])
    counted = np.cumsum(more_than, axis=1)

    alive = np.zeros(len(accept))
    alive[0] = 1
    rejected = failures = 0.0
    for low, high, gap in zip(lows.tolist(), highs.tolist(), which.tolist(), strict=True):
        if (width := high - low) > 0:
            running = alive[low:high]
            rejected += running[::-1] @ more_than[gap, :width]
            failures += running[::-1] @ counted[gap, :width]
            alive[low:high] = np.convolve(running, exactly[gap, :width])[:width]
    return min(rejected, 1.0), float(alive.sum()), failures
