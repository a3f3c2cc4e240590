"""The table of interval methods, and the choice of one from a user's options.

To add a method, write a subclass of `IntervalMethod` (of `ClosedForm`, if its limits have a
formula), enter it in `INTERVAL_METHODS`, and add its name to the type `IntervalMethodName`.
"""

from typing import Any, Literal, TypeAlias

import numpy as np

from analytic import validate
from analytic.designs import Design, design_method
from analytic.inference.confidence import closed_form, from_mle
from analytic.inference.confidence.base import IntervalMethod
from analytic.laws import law_of
from analytic.laws.base import Law
from analytic.outcome import Outcome

INTERVAL_METHODS: dict[str, type[IntervalMethod]] = {
    "exact": from_mle.Exact,
    "chi-square": closed_form.ChiSquare,
    "rac-start": closed_form.RacStart,
    "likelihood-ratio": closed_form.LikelihoodRatioLimits,
    "wald": closed_form.Wald,
    "log-wald": closed_form.LogWald,
    "bayes": closed_form.Bayes,
    "bootstrap": from_mle.Bootstrap,
}
# For type checkers only. A test keeps it equal to the table.
IntervalMethodName: TypeAlias = Literal[
    "exact", "chi-square", "rac-start", "likelihood-ratio", "wald", "log-wald", "bayes", "bootstrap"
]


def interval_method(
    design: Design | None, name: str, conditional: bool, prior: Any, theta: Any
) -> IntervalMethod:
    """The method of that name, applied to `design`. A user's own law is checked at `theta`."""
    method = INTERVAL_METHODS[validate.choice("method", name, INTERVAL_METHODS)]
    conditional, law = validate.flag("conditional", conditional), law_if_any(design, theta)
    if method.is_bayesian:
        if prior is None or validate.numbers("prior", prior).shape != (2,):
            allowed = "(shape, scale) of an inverse-gamma distribution"
            raise validate.invalid("prior", prior, allowed)
        prior = tuple(validate.positives("prior", prior).tolist())
    elif prior is not None:
        raise validate.invalid("prior", prior, "left out unless method is 'bayes'")
    if name == "exact" and not conditional and (own := design_method(design, "_exact_limits")):
        return own()
    if law is None and (conditional or method.needs_law):
        option = "conditional=True" if conditional else f"method={name!r}"
        raise ValueError(f"{option} needs a design that is not sequential and has an exact law")
    return method(law, conditional, prior or (0.0, 0.0))


def law_if_any(design: Design | None, theta: Any) -> Law | None:
    """The design's law. It is None with no design, or one that has exact limits of its own."""
    if design is None or design_method(design, "_exact_limits"):
        return None
    return law_of(design, theta)


def method_for_outcome(
    outcome: Outcome, design: Any, name: str, conditional: bool, prior: Any
) -> tuple[str, IntervalMethod]:
    """The method for one sample's data, and its name. With no design, "exact" is "chi-square"."""
    name = validate.choice("method", name, INTERVAL_METHODS)
    name = "chi-square" if design is None and name == "exact" else name
    validate.positives("total_time", outcome.total_time)
    n, y = (np.ravel(part)[:1] for part in (outcome.failures, outcome.total_time))
    return name, interval_method(design, name, conditional, prior, y / np.maximum(n, 1))
