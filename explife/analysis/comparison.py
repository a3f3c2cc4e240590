"""Compare the mean lives of independent samples: two by `ratio_test`, and more all together.

Unless the user picks a method, two samples get the exact test if both designs are known and it
takes only seconds. Otherwise lives with no design get the F test, and all others the binomial.
"""

import warnings
from collections.abc import Iterable

import explife as el
from analytic.inference.comparison.cost import exact_is_quick
from analytic.inference.comparison.methods import ComparisonMethodName
from explife.analysis.estimates import Questions, bounds_record, decision
from explife.analysis.samples import Sample
from explife.presenting.terminal import JsonObject


def choose_pair(labels: list[str], questions: Questions) -> list[str] | None:
    """The labels of the two groups to compare, or None if there is no such pair."""
    if questions.compare is not None:
        # The reader makes each run of spaces in a label one space.
        by_spelling = {" ".join(label.split()): label for label in labels}
        chosen = [" ".join(str(label).split()) for label in questions.compare]
        if len(chosen) != 2 or len(by_spelling.keys() & chosen) != 2:
            raise ValueError(
                f"--compare (compare= in Python) needs two of the groups {labels[:20]}"
            )
        return [by_spelling[label] for label in chosen]
    if len(labels) != 2 and questions.compare_method is not None:
        raise ValueError(
            "--compare-method has no use until --compare picks two groups (in Python, "
            "compare_method= and compare=)"
        )
    return labels if len(labels) == 2 else None


def compare_two(a: Sample, b: Sample, questions: Questions) -> JsonObject:
    """The test of equal means, and the limits for the ratio of `a`'s mean life to `b`'s."""
    designs_known = a.design is not None and b.design is not None
    if questions.compare_method == "exact" and not designs_known:
        raise ValueError("the exact comparison needs both designs: say how the tests ended")
    if questions.compare_method is not None:
        return _ratio_test(a, b, questions, questions.compare_method)
    if not designs_known:
        have_lives = a.lives is not None and b.lives is not None
        note = "The exact test needs both designs."
        return _ratio_test(a, b, questions, "f" if have_lives else "binomial") | {"note": note}
    note = (
        "The exact test would take long; --compare-method exact runs it "
        "(compare_method='exact' in Python)."
    )
    both_failed = a.outcome.failures and b.outcome.failures and b.outcome.total_time
    if exact_is_quick(a.design, b.design, a.outcome.mle / b.outcome.mle if both_failed else 1):
        try:
            return _ratio_test(a, b, questions, "exact")
        except ValueError as error:
            # The samples are past a limit of size. Bad input raises again in the binomial test.
            note = f"The exact test is out of reach: {error}."
    return _ratio_test(a, b, questions, "binomial") | {"note": note}


def _ratio_test(
    a: Sample, b: Sample, questions: Questions, method: ComparisonMethodName
) -> JsonObject:
    # When `theta0` is given, `alternative` belongs to that test, and the comparison is two-sided.
    alternative = (questions.alternative if questions.theta0 is None else None) or "two-sided"
    # The means are equal at use conditions when the means as tested have this ratio.
    ratio0 = b.factor / a.factor
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the result says whether it is exact
        test, at_confidence = (
            el.ratio_test(
                a.design,
                b.design,
                alpha=alpha,
                alternative=alternative,
                ratio0=ratio0,
                method=method,
            )
            for alpha in (questions.alpha, 1 - questions.confidence)
        )
    pvalue, ratio = test.pvalue(a.outcome, b.outcome), None
    if a.outcome.failures or b.outcome.failures:
        ratio = bounds_record(at_confidence.interval(a.outcome, b.outcome), 1 / ratio0)
    return {
        "alternative": alternative,
        "alpha": questions.alpha,
        "method": method,
        "ratio": ratio,
        "confidence": questions.confidence,
        "pvalue": pvalue,
        "decision": decision(pvalue <= questions.alpha),
        "exact": test.exact,
    }


def compare_all(samples: Iterable[Sample], alpha: float) -> tuple[JsonObject, list[str]]:
    """The approximate test that all samples share one mean life, and its warning if it is poor."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the warning is returned instead
        test = el.equal_means_test(
            el.Outcome(one.outcome.failures, one.outcome.total_time * one.factor) for one in samples
        )
    record = {
        "statistic": test.statistic,
        "degrees_of_freedom": test.degrees_of_freedom,
        "alpha": alpha,
        "pvalue": test.pvalue,
        "decision": decision(test.pvalue <= alpha),
        "exact": False,
        "reliable": test.reliable,
    }
    return record, [test.warning] if test.warning else []
