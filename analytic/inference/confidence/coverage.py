"""The true coverage of any interval method under any design: 1 less each limit's error rate."""

import numpy as np

from analytic import validate
from analytic.arrays import ArrayLike, Floats, unwrap_scalar
from analytic.designs import Design
from analytic.inference.confidence.base import requested_limits
from analytic.inference.confidence.methods import IntervalMethodName, interval_method


def coverage(
    design: Design,
    theta: ArrayLike,
    *,
    confidence: float = 0.95,
    side: validate.Side = "two-sided",
    method: IntervalMethodName = "exact",
    conditional: bool = False,
    prior: tuple[float, float] | None = None,
) -> Floats:
    r"""Compute the exact probability that `interval` holds the true mean life.

    Parameters
    ----------
    design : Design
        How the test of one sample is run. After a sequential test, `method` must be "exact".
    theta : array_like
        The true mean life.
    confidence, side, method, prior
        As for `interval`.
    conditional : bool, default False
        As for `interval`. The coverage is then given at least one failure, for every method.

    Returns
    -------
    float or ndarray
        The coverage at each `theta`.

    Notes
    -----
    For each number of failures n, a limit rises with the total time on test Y, and equals theta
    at one time. With :math:`u_n` that time for the upper limit, and :math:`l_n` for the lower,

    .. math:: \text{coverage} = 1 - \sum_n P(N = n, Y < u_n) - \sum_n P(N = n, Y > l_n).

    For exact limits each sum is the size of the test that they invert. For the parts of a
    step-stress or competing-risks test, use `expect` with `Interval.covers`.

    References
    ----------
    - RAC START sheet, for the interval in the example.

    Examples
    --------
    >>> import explife as el
    >>> design = el.TypeI(10, 20, replace=True)
    >>> round(el.coverage(design, 184, method="rac-start"), 3)
    0.903
    """
    limits, thetas = requested_limits(confidence, side), validate.positives("theta", theta)
    if design is None:
        raise validate.invalid("design", design, "given, since coverage depends on it")
    chosen = interval_method(design, method, conditional, prior, thetas)
    if chosen.law is None and not chosen.exact:
        raise validate.invalid("method", method, "'exact' after a sequential test, or simulated")
    errors = [sum(chosen.error_rate(float(one), limit) for limit in limits) for one in thetas.flat]
    return unwrap_scalar(np.clip(1 - np.reshape(errors, thetas.shape), 0, 1))
