"""From a user's options to a method and its sides."""

from typing import Any

from analytic import validate
from analytic.designs import Design, Sequential
from analytic.inference.confidence import closed_form
from analytic.inference.confidence.after_sequential import AfterSequential
from analytic.inference.confidence.bootstrap import Bootstrap
from analytic.inference.confidence.closed_form import ClosedForm
from analytic.inference.confidence.inverted import Inverted
from analytic.inference.confidence.method import Method, Side
from analytic.laws import law_of

METHODS = ("exact", *closed_form.NAMES, "bootstrap")


def sides(confidence: float, side: str) -> list[Side]:
    miss = 1 - validate.fraction("confidence", confidence)
    if validate.choice("side", side, validate.SIDES) == "two-sided":
        return [Side(True, miss / 2), Side(False, miss / 2)]
    return [Side(side == "lower", miss)]


def chosen_method(
    design: Design | None, name: str, conditional: bool, prior: Any, theta: Any
) -> Method:
    name = validate.choice("method", name, METHODS)
    conditional, prior = validate.flag("conditional", conditional), _prior(name, prior)
    if design is None or isinstance(design, Sequential):
        if conditional or name == "bootstrap":
            option = "conditional=True" if conditional else "method='bootstrap'"
            raise ValueError(f"{option} needs a design that is not sequential")
        if design is not None and name == "exact":
            return AfterSequential(tuple(design.accept), tuple(design.reject))
        return ClosedForm(None, name, prior=prior)
    law = law_of(design, theta)
    if name == "bootstrap":
        return Bootstrap(law, conditional)
    if name == "exact":
        return Inverted(law, conditional)
    return ClosedForm(law, name, conditional, prior)


def _prior(method: str, prior: Any) -> tuple[float, float]:
    if method != "bayes":
        if prior is not None:
            raise validate.invalid("prior", prior, "left out unless method is 'bayes'")
        return 0.0, 0.0
    if prior is None or validate.numbers("prior", prior).shape != (2,):
        raise validate.invalid("prior", prior, "(shape, scale) of an inverse-gamma distribution")
    shape, scale = validate.positives("prior", prior).tolist()
    return shape, scale
