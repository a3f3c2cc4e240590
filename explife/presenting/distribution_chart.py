"""A statistic's exact distribution against its normal approximation."""

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from analytic import validate
from analytic.formatting import format_percent
from analytic.inference.distribution.sampling import SamplingDistribution
from explife.presenting.drawing import axes_or_new

_NAMES = {
    "mle": "estimate of the mean life",
    "locally-optimal": "locally optimal statistic",
    "likelihood-ratio": "signed root of the likelihood-ratio statistic",
    "count": "failures",
}
# Atoms less likely than this are not drawn, and neither are such tails.
_RARE = 0.002


def plot_distribution(distribution: SamplingDistribution, *, ax: Axes | None = None) -> Axes:
    """The exact density, and the normal one that large-sample theory puts in its place.

    An atom is a bar whose area is its probability. Draws on `ax`, or on a new figure.
    """
    if not isinstance(distribution, SamplingDistribution):
        allowed = "a result of sampling_distribution"
        raise validate.invalid("distribution", type(distribution), allowed)
    centre, spread = distribution.normal_approximation()
    values, chances = distribution.atoms()
    infinite = chances[np.isinf(values)].sum()
    values, chances = values[np.isfinite(values)], chances[np.isfinite(values)]
    low, high = distribution.ppf((1 - infinite) * np.array([_RARE, 1 - _RARE]))
    x = np.linspace(min(low, centre - 3 * spread), max(high, centre + 3 * spread), 700)

    ax, density = axes_or_new(ax), distribution.pdf(x)
    if density.any():
        ax.plot(x, density, color="C0", label="exact density")
    if (drawn := (values >= low) & (values <= high)).any():
        # Neighbouring bars must not overlap.
        gaps = np.diff(values, prepend=-np.inf, append=np.inf)
        widths = np.minimum(
            np.minimum(gaps[:-1], gaps[1:]), spread if len(values) > 1 else spread / 4
        )
        bars = values[drawn], (chances / widths)[drawn], widths[drawn]
        ax.bar(*bars, color="C0", edgecolor="C0", alpha=0.35, label="exact atoms, by area")
    ax.plot(x, stats.norm.pdf(x, centre, spread), "C1--", label="normal approximation")
    label = _NAMES[distribution.statistic] + ", given a failure" * distribution.conditional
    if infinite > 1e-6:
        label += f" (infinite with probability {format_percent(infinite, 2)})"
    ax.set(xlabel=label, ylabel="density", ylim=(0, None))
    ax.legend(fontsize="small", frameon=False)
    ax.grid(True, alpha=0.25)
    return ax
