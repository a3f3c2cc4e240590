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


def test_two_samples_give_the_f_distribution():
    designs = DESIGN, el.TypeII(4, 3)
    found = el.calibrate(designs, (2, 2), lambda a, b: a.mle / b.mle, reps=50_000, rng=1)
    assert found.critical_value == pytest.approx(stats.f.ppf(0.05, 12, 6), abs=5 * found.mcse)
    assert found.rejects(el.Outcome(6, [1, 6]), el.Outcome(3, 3)).tolist() == [True, False]
    with pytest.raises(ValueError, match="number of outcomes"):
        found.rejects(el.Outcome(6, 1))
    with pytest.raises(ValueError, match="one for each of 2 designs"):
        el.calibrate(designs, 1, lambda a, b: a.mle / b.mle)


def test_a_statistic_of_times_is_calibrated_in_blocks():
    blocks = []

    def first_failure(runs):
        blocks.append(runs.times.size)
        return runs.times[:, 0]

    found = el.calibrate(el.TypeII(100, 5), 1, first_failure, reps=35_000, rng=1, times=True)
    assert found.critical_value == pytest.approx(-np.log(0.95) / 100, abs=5 * found.mcse)
    assert blocks == [10**6] * 3 + [500_000]
    assert found.rejects(el.TimedOutcome([3, 1e-5], True)) is True
