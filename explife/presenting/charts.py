"""Charts of one test. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analytic import validate
from analytic.inference.comparison.ratio import RatioTest
from analytic.inference.mean_tests import MeanTest
from analytic.inference.sequential import SequentialTest
from explife.presenting.drawing import axes_or_new, literal


def plot_power(
    test: MeanTest | RatioTest | SequentialTest,
    at: Any = None,
    *,
    theta2: float | None = None,
    accept: bool = False,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The exact power against the mean life, or against the ratio for a test of two means.

    `at` gives the points; by default they span the curve's rise. `accept` draws the probability
    of accepting instead: the operating characteristic. `theta2` is the second mean life, on which
    the power of a test of two means depends if either sample has a deadline.
    """
    if not isinstance(test, MeanTest | RatioTest | SequentialTest):
        raise validate.invalid("test", type(test), "a test or a plan, as from mean_test")
    if theta2 is not None and not isinstance(test, RatioTest):
        raise ValueError("theta2 is only for a test of two means")
    at = _span(test, theta2) if at is None else validate.positives("at", at)
    power = _power(test, at, theta2)
    ax = axes_or_new(ax)
    (line,) = ax.plot(at, 1 - power if accept else power)
    if label is not None:
        line.set_label(literal(label).lstrip("_"))
        ax.legend(fontsize="small", frameon=False)
    ax.set_xlabel("ratio of mean lives" if isinstance(test, RatioTest) else "mean life")
    ax.set(ylabel="probability of accepting" if accept else "power", ylim=(-0.02, 1.02))
    ax.grid(True, alpha=0.25)
    return ax


def plot_sequential(
    test: SequentialTest,
    failure_times: Sequence[float] = (),
    total_time: float | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Failures against total time on test: the two boundaries, and a test's path so far."""
    if not isinstance(test, SequentialTest):
        raise validate.invalid("test", type(test), "a sequential test")
    test.decide(failure_times, total_time)  # refuses impossible data
    rows, reject = len(test.accept), np.maximum.accumulate(test.reject)
    now = max([*failure_times, total_time or 0])
    right, top = 1.08 * max(test.accept[-1], now), max(rows, len(failure_times)) + 1
    # Each count has a band around it, so that the path runs into a boundary and never along one.
    levels = np.array([*range(rows + 1), top + 1]) - 0.5
    ax = axes_or_new(ax)
    style: Any = {"step": "post", "alpha": 0.3, "lw": 0}
    ax.fill_betweenx(levels, 0, [*reject, right, right], color="C3", label="reject", **style)
    accept = [*test.accept, right, right]
    ax.fill_betweenx(levels, accept, right, color="C2", label="accept", **style)
    if now:
        counts = [*range(len(failure_times) + 1), len(failure_times)]
        path = [0, *failure_times, now]
        ax.step(path, counts, where="post", color="black", label="this test")
    ax.set(xlabel="total time on test", ylabel="failures", xlim=(0, right), ylim=(-0.5, top))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="upper left")
    return ax


def _power(test: Any, at: Any, theta2: float | None) -> Any:
    if not isinstance(test, RatioTest):
        return test.power(at)
    second = test._second_mean(theta2)
    return test.power(at * second, second)


def _span(test: Any, theta2: float | None) -> Any:
    """Points around the null, as far out as the power still changes."""
    if isinstance(test, SequentialTest):
        centre = test.accept[-1] / len(test.accept)
    else:
        centre = test.ratio0 if isinstance(test, RatioTest) else test.theta0
    outward = np.geomspace(1e-4, 2.3, 30)
    probes = centre * np.exp(np.concatenate([-outward[::-1], outward]))
    power = _power(test, probes, theta2)
    changing = np.flatnonzero(
        (np.abs(power - power[0]) > 0.004) & (np.abs(power - power[-1]) > 0.004)
    )
    low, high = (changing[0] - 1, changing[-1] + 1) if changing.size else (0, -1)
    return np.linspace(probes[low], probes[high], 150)
