import numpy as np
import pytest
from scipy import stats

import explife as el

DESIGN = el.TypeII(10, 6)


def test_critical_values_and_their_errors_are_honest():
    found = [
        el.calibrate(DESIGN, 1, lambda r: r.mle, alternative="two-sided", reps=10_000, rng=seed)
        for seed in range(200)
    ]
    truth = stats.chi2.ppf([0.025, 0.975], 12) / 12
    scores = np.array([(np.array(one.critical_value) - truth) / one.mcse for one in found])
    # Of 200 standard scores, the mean has an error of 0.07 and the deviation of 0.05.
    assert scores.mean(axis=0) == pytest.approx([0, 0], abs=0.3)
    assert scores.std(axis=0) == pytest.approx([1, 1], abs=0.2)


def test_ties_are_never_split():
    design = el.TypeI(20, 1)
    found = el.calibrate(design, 2, lambda r: r.failures, alternative="greater", alpha=0.08, rng=1)
    assert found.critical_value == stats.binom.isf(0.08, 20, 1 - np.exp(-0.5)) + 1
    assert found.simulated_size <= 0.08
    assert found.rejects(el.Outcome([11, 12], 15)).tolist() == [False, True]


@pytest.mark.parametrize(
    ("statistic", "reps", "message"),
    [
        (lambda r: r.mle * np.nan, 1000, "a number in every run"),
        (lambda r: r.mle.mean(), 1000, "shape"),
        (lambda r: r.failures, 1000, "tied"),
        (lambda r: r.mle, 50, "reps"),
    ],
)
def test_bad_input_is_named(statistic, reps, message):
    with pytest.raises(ValueError, match=message):
        el.calibrate(DESIGN, 1, statistic, reps=reps)
