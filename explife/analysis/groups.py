"""Prepare each sample, and gather the results for several groups in one document.

A sample is prepared by censoring it to its design, applying any acceleration, and checking whether
its data call for a warning.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from analytic.formatting import quoted
from analytic.inference.exponentiality import rate_warning_phrase
from analytic.outcome import Outcome
from explife.analysis.comparison import choose_pair, compare_all, compare_two
from explife.analysis.estimates import Questions, estimate
from explife.analysis.samples import Sample, SampleData, StatedDesign, has_replacement, make_sample
from explife.analysis.use_conditions import Acceleration, at_use_conditions
from explife.presenting.terminal import JsonObject
from explife.reading.life_data import lot_warning, scale_times


def prepare(data: SampleData, design: StatedDesign, stress: Acceleration) -> Sample:
    """The sample under its design, at use conditions, and with its warnings."""
    sample = at_use_conditions(make_sample(data, design), data, stress)
    if isinstance(data, Outcome):
        return sample
    sample, factors = check_fit(sample), stress.factors(data)
    rescaled = data if factors is None else scale_times(data, factors)
    # A table of lots counts failed units for the full time, which is right only with replacement.
    if not has_replacement(design) and (warning := lot_warning(rescaled)):
        return replace(sample, warnings=(*sample.warnings, warning))
    return sample


def check_fit(sample: Sample) -> Sample:
    """`sample`, with a warning if its lives are plainly not exponential."""
    # The check needs ages. With late entry, `lives` holds only the time for which each was watched.
    if (
        sample.lives is None
        or sample.entry_ages is not None
        or not (trend := rate_warning_phrase(sample.lives))
    ):
        return sample
    warning = (
        f"the data are not exponential: the failure rate {trend}, so these results may mislead"
    )
    return replace(sample, warnings=(*sample.warnings, warning))


def analyze_groups(
    groups: Mapping[str, SampleData],
    designs: list[StatedDesign],
    stress: Acceleration,
    questions: Questions,
) -> tuple[list[Sample], JsonObject]:
    """Estimate each independent sample, compare a pair, and test more than two for one mean."""
    samples = {}
    for (label, data), design in zip(groups.items(), designs, strict=True):
        with naming_group(label):
            samples[label] = prepare(data, design, stress)
    pair = choose_pair(list(samples), questions)
    document = estimate_each(samples, questions, "group")
    if pair is not None:
        first, second = (samples[label] for label in pair)
        document["comparison"] = {"groups": pair} | compare_two(first, second, questions)
    if len(samples) > 2:
        document["equal_means"], warnings = compare_all(samples.values(), questions.alpha)
        document["warnings"] += warnings
    return list(samples.values()), document


def estimate_each(samples: dict[str, Sample], questions: Questions, noun: str) -> JsonObject:
    """The document for several samples. Its warnings call each a "group" or a "mode", by `noun`."""
    results = []
    for label, sample in samples.items():
        with naming_group(label):
            results.append({"group": label} | estimate(sample, questions))
    warnings = [f"{noun} {one['group']}: {text}" for one in results for text in one["warnings"]]
    return {"groups": results, "comparison": None, "warnings": warnings}


@contextmanager
def naming_group(label: str | None) -> Iterator[None]:
    """Begin the message of any ValueError with the group's label, if there is one."""
    try:
        yield
    except ValueError as error:
        raise ValueError(error if label is None else f"group {quoted(label)}: {error}") from None
