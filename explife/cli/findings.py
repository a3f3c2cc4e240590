"""What `explife analyze` finds, as plain data."""

import warnings
from dataclasses import asdict, dataclass
from typing import Any

import explife as el
from explife.cli.designs import Sample
from explife.cli.output import Row


@dataclass(frozen=True)
class Questions:
    confidence: float
    side: str
    method: str
    mission: float | None
    percentile: float
    theta0: float | None
    alpha: float
    alternative: str | None
    statistic: str


def one_sample(sample: Sample, asked: Questions) -> Row:
    outcome, design = sample.outcome, sample.design
    found = el.interval(
        outcome, design, confidence=asked.confidence, side=asked.side, method=asked.method
    )
    result = {
        "units": getattr(sample.data, "units", None),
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
    if asked.mission is not None:
        result["reliability"] = {"time": asked.mission, **_bounds(found.reliability(asked.mission))}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if asked.theta0 is not None:
            result["test"] = _test(sample, asked.theta0, asked)
    result["warnings"] = [str(warning.message) for warning in caught] + _misfit(sample)
    return result


def _bounds(bounds: Any) -> Row:
    return {name: getattr(bounds, name) for name in ("estimate", "low", "high")}


def _test(sample: Sample, theta0: float, asked: Questions) -> Row:
    # With no design, take the total time as fixed: the test that the chi-square limits invert.
    design = sample.design or el.TypeI(1, sample.outcome.total_time, replace=True)
    test = el.mean_test(
        design,
        theta0,
        alpha=asked.alpha,
        alternative=asked.alternative or "less",
        statistic=asked.statistic,
    )
    return {
        **{name: getattr(test, name) for name in ("theta0", "alternative", "alpha", "statistic")},
        "critical_value": test.critical_value,
        "pvalue": test.pvalue(sample.outcome),
        "decision": _decision(test.rejects(sample.outcome)),
        "exact": sample.design is not None,
    }


def _decision(rejects: bool) -> str:
    return "reject" if rejects else "do not reject"


def _misfit(sample: Sample) -> list[str]:
    if sample.data is None:
        return []
    from analytic.inference.exponentiality import misfit

    if (shape := misfit(sample.data)) is None:
        return []
    return [f"the data are not exponential: the failure rate {shape}, so these results may mislead"]


def comparison(samples: dict[str, Sample], asked: Questions) -> Row:
    """Two-sided unless --alternative is given and no --theta0 has a claim on it."""
    (first, a), (second, b) = samples.items()
    alternative = (asked.alternative if asked.theta0 is None else None) or "two-sided"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the result says whether it is exact
        test = el.ratio_test(a.design, b.design, alpha=asked.alpha, alternative=alternative)
        dual = el.ratio_test(
            a.design, b.design, alpha=1 - asked.confidence, alternative=alternative
        )
    result = {"groups": [first, second], "alternative": alternative, "alpha": asked.alpha}
    result["ratio"] = None
    if a.outcome.failures or b.outcome.failures:
        result["ratio"] = _bounds(dual.interval(a.outcome, b.outcome))
    return result | {
        "pvalue": test.pvalue(a.outcome, b.outcome),
        "decision": _decision(test.rejects(a.outcome, b.outcome)),
        "exact": test.exact,
    }


def sequential_decision(test: Any, outcome: Any, failure_times: Any) -> Row:
    so_far = (outcome,) if failure_times is None else (failure_times, outcome.total_time)
    return asdict(test.decide(*so_far)) | {"path_known": failure_times is not None}
