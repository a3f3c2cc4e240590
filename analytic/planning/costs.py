"""What a design costs on average."""

import numpy as np

from analytic import validate
from analytic.arrays import Values, unwrap_scalar
from analytic.designs import Design, TypeII
from analytic.inference.sequential import SequentialTest
from analytic.laws import law_of


def expected_failures(design: Design, theta: Values) -> Values:
    """The mean number of failures when the mean life is `theta`."""
    if isinstance(design, SequentialTest):
        return design.expected_failures(theta)
    thetas = validate.positives("theta", theta)
    return unwrap_scalar(law_of(design, thetas).expected_failures(thetas))


def expected_duration(design: Design, theta: Values, *, method: str = "exact") -> Values:
    """The mean clock time of the test when the mean life is `theta`.

    `method="logarithmic"` is the approximation theta * ln((n + 0.5) / (n - r + 0.5)) of
    PASS 405, for a type-II test without replacement.

    >>> expected_duration(TypeII(10, 5, replace=True), 4.0)
    2.0
    """
    thetas = validate.positives("theta", theta)
    if validate.choice("method", method, ("exact", "logarithmic")) == "exact":
        return unwrap_scalar(law_of(design, thetas).expected_duration(thetas))
    if not isinstance(design, TypeII) or design.replace:
        allowed = "a TypeII without replacement for method='logarithmic'"
        raise validate.invalid("design", design, allowed)
    return unwrap_scalar(
        thetas * np.log1p(design.failures / (design.units - design.failures + 0.5))
    )
