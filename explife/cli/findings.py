"""What `explife analyze` finds, as plain data."""

import warnings
from dataclasses import dataclass

import explife as el
from analytic.inference.comparison.cost import exact_is_quick
from analytic.inference.exponentiality import misfit
from explife.cli.output import Row
from explife.cli.samples import Sample


@dataclass(frozen=True)
class Questions:
    confidence: float
    side: str
    method: str
    prior: tuple[float, float] | None
    conditional: bool
    mission: float | None
    percentile: float
    theta0: float | None
    alpha: float
    alternative: str | None
    statistic: str
    compare: tuple[str, str] | None
    compare_method: str | None


def one_sample(sample: Sample, asked: Questions) -> Row:
    outcome = sample.outcome
    if sample.design is None and (asked.conditional or asked.method == "bootstrap"):
        option = "--conditional" if asked.conditional else "--method bootstrap"
        raise ValueError(f"{option} needs the test's design, and there is none. {sample.basis}")
    found = el.interval(
        outcome,
        sample.design,
        confidence=asked.confidence,
        side=asked.side,
        method=asked.method,
        conditional=asked.conditional,
        prior=asked.prior,
    )
    result = {
        "units": sample.units,
        "failures": outcome.failures,
        "total_time": outcome.total_time,
        "mean": found.mean.estimate,
        "low": found.mean.low,
        "high": found.mean.high,
        "confidence": found.confidence,
        "side": found.side,
        "design": sample.basis,
        "method": found.method,
        "exact": found.exact,
        "rate": _bounds(found.rate),
        "percentile": {"fraction": asked.percentile, **_bounds(found.percentile(asked.percentile))},
    }
    if asked.conditional:
        result["conditional"] = True
    if asked.prior is not None:
        result["prior"] = dict(zip(("shape", "scale"), asked.prior, strict=True))
    if asked.mission is not None:
        result["reliability"] = {"time": asked.mission, **_bounds(found.reliability(asked.mission))}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if asked.theta0 is not None:
            result["test"] = _test(sample, asked.theta0, asked)
    result["warnings"] = [str(warning.message) for warning in caught] + _misfit(sample)
    return result


def _bounds(bounds: el.Bounds) -> Row:
    return {"estimate": bounds.estimate, "low": bounds.low, "high": bounds.high}


def _test(sample: Sample, theta0: float, asked: Questions) -> Row:
    # With no design, take the total time as fixed: the test that the chi-square limits invert.
    design = sample.design or el.TypeI(1, sample.outcome.total_time, replace=True)
    test = el.mean_test(
        design,
        theta0,
        alpha=asked.alpha,
        alternative=asked.alternative or "less",
        statistic=asked.statistic,
        conditional=asked.conditional,
    )
    return {
        "theta0": test.theta0,
        "alternative": test.alternative,
        "alpha": test.alpha,
        "statistic": test.statistic,
        "critical_value": test.critical_value,
        "pvalue": test.pvalue(sample.outcome),
        "decision": _decision(test.rejects(sample.outcome)),
        "exact": sample.design is not None,
    }


def _decision(rejects: bool) -> str:
    return "reject" if rejects else "do not reject"


def _misfit(sample: Sample) -> list[str]:
    if sample.lives is None or (shape := misfit(sample.lives)) is None:
        return []
    return [f"the data are not exponential: the failure rate {shape}, so these results may mislead"]


def comparison(samples: dict[str, Sample], asked: Questions) -> Row:
    """By the exact method if both designs are known and it is quick, unless told otherwise."""
    a, b = samples.values()
    known = a.design is not None and b.design is not None
    named: Row = {"groups": list(samples)}
    if asked.compare_method == "exact" and not known:
        raise ValueError("--compare-method exact needs both designs: say how the tests ended")
    if asked.compare_method is not None:
        return named | _compared(a, b, asked, asked.compare_method)
    if not known:
        of_lives = a.lives is not None and b.lives is not None
        note = "The exact test needs both designs."
        return named | _compared(a, b, asked, "f" if of_lives else "binomial") | {"note": note}
    note = "The exact test would take long; --compare-method exact runs it."
    both_failed = a.outcome.failures and b.outcome.failures and b.outcome.total_time
    if exact_is_quick(a.design, b.design, a.outcome.mle / b.outcome.mle if both_failed else 1):
        try:
            return named | _compared(a, b, asked, "exact")
        except ValueError as error:  # past one of its limits; any other fault comes again below
            note = f"The exact test is out of reach: {error}."
    return named | _compared(a, b, asked, "binomial") | {"note": note}


def _compared(a: Sample, b: Sample, asked: Questions, method: str) -> Row:
    """Two-sided unless --alternative is given and no --theta0 has a claim on it."""
    alternative = (asked.alternative if asked.theta0 is None else None) or "two-sided"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the result says whether it is exact
        test, dual = (
            el.ratio_test(a.design, b.design, alpha=alpha, alternative=alternative, method=method)
            for alpha in (asked.alpha, 1 - asked.confidence)
        )
    some = a.outcome.failures or b.outcome.failures
    pvalue = test.pvalue(a.outcome, b.outcome)
    return {
        "alternative": alternative,
        "alpha": asked.alpha,
        "method": method,
        "ratio": _bounds(dual.interval(a.outcome, b.outcome)) if some else None,
        "confidence": asked.confidence,
        "pvalue": pvalue,
        "decision": _decision(pvalue <= asked.alpha),
        "exact": test.exact,
    }
