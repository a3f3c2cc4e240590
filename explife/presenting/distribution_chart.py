"""The plot of a statistic's exact distribution against its normal approximation."""

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from analytic import validate
from analytic.formatting import format_percent
from analytic.inference.distribution.sampling import SamplingDistribution
from explife.presenting.drawing import axes_or_new

_AXIS_LABELS = {
    "mle": "estimate of the mean life",
    "locally-optimal": "locally optimal statistic",
    "likelihood-ratio": "signed root of the likelihood-ratio statistic",
    "count": "failures",
}
# The plot leaves out tails of this probability.
_TAIL = 0.002
# The label mentions infinite values only if they are more likely than this.
_NEGLIGIBLE = 1e-6


def plot_distribution(distribution: SamplingDistribution, *, ax: Axes | None = None) -> Axes:
    """Plot a statistic's exact density, and the normal density of large-sample theory.

    A single value that has a positive probability is drawn as a bar of that area.

    Parameters
    ----------
    distribution : SamplingDistribution
        A result of `sampling_distribution`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import explife as el
    >>> ax = el.plot_distribution(el.sampling_distribution(el.TypeII(10, 4), 2.0))
    """
    if not isinstance(distribution, SamplingDistribution):
        allowed = "a result of sampling_distribution"
        raise validate.invalid("distribution", type(distribution), allowed)
    centre, spread = distribution.normal_approximation()
    values, probabilities = distribution.atoms()
    infinite = probabilities[np.isinf(values)].sum()
    values, probabilities = values[np.isfinite(values)], probabilities[np.isfinite(values)]
    low, high = distribution.ppf((1 - infinite) * np.array([_TAIL, 1 - _TAIL]))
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
        bars = values[drawn], (probabilities / widths)[drawn], widths[drawn]
        ax.bar(*bars, color="C0", edgecolor="C0", alpha=0.35, label="exact atoms, by area")
    ax.plot(x, stats.norm.pdf(x, centre, spread), "C1--", label="normal approximation")
    label = _AXIS_LABELS[distribution.statistic] + ", given a failure" * distribution.conditional
    if infinite > _NEGLIGIBLE:
        label += f" (infinite with probability {format_percent(infinite, 2)})"
    ax.set(xlabel=label, ylabel="density", ylim=(0, None))
    ax.legend(fontsize="small", frameon=False)
    ax.grid(True, alpha=0.25)
    return ax
