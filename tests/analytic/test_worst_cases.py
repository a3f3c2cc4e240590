"""Worst probabilities and coverages, against closed forms and dense grids."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import explife as el
from benchmarks import accuracy_pairs
from explife.analytic.inference.worst_case import bounds, probability

TYPE_I = el.TypeI(20, 1.0)
# The mean lives at which that test expects 16 failures, and 0.02.
FEW_TO_MANY = -1 / np.log(0.2), -1 / np.log(0.999)


def assert_is_greatest(worst, value, theta):
    assert worst.value == pytest.approx(value, rel=1e-7)
    assert worst.theta == pytest.approx(theta, rel=1e-4)
    assert value <= worst.bound <= value * (1 + 1e-6)


def test_a_count_is_likeliest_where_it_is_expected():
    worst = el.greatest_probability(TYPE_I, (0.1, 50), lambda runs: runs.failures == 7)
    assert_is_greatest(worst, stats.binom.pmf(7, 20, 0.35), -1 / np.log(0.65))


def test_the_higher_of_two_narrow_peaks_is_found_with_unbounded_counts():
    design = el.TypeI(1, 1.0, replace=True)
    worst = el.greatest_probability(
        design, (1 / 500, 1 / 250), lambda runs: np.isin(runs.failures, [300, 450])
    )
    assert_is_greatest(worst, stats.poisson.pmf(300, 300), 1 / 300)


@pytest.mark.parametrize("low", [2000.0, 3000.0])
def test_a_tiny_probability_keeps_its_digits_at_the_end_of_the_range(low):
    worst = el.greatest_probability(el.TypeII(5, 3), (low, 3000), lambda runs: runs.mle < 1)
    assert_is_greatest(worst, stats.gamma.cdf(3 / low, 3), low)


def test_two_samples_keep_their_ratio():
    designs = el.TypeI(1, 6.0, replace=True), el.TypeI(1, 1.0, replace=True)
    worst = el.greatest_probability(
        designs, (0.5, 2), lambda a, b: a.failures + b.failures == 4, ratio=3
    )
    assert_is_greatest(worst, stats.poisson.pmf(4, 4), 0.75)


@pytest.mark.parametrize("failures", [1, 4, 30, 400])
def test_both_inequalities_hold_for_a_gamma_probability(failures):
    def chance(theta):
        return np.diff(stats.gamma.cdf(failures / theta * [[1], [1.01]], failures), axis=0)[0]

    width = 5 / np.sqrt(failures)
    x, degree = np.linspace(-1, 1, 501), probability._DEGREE
    exact = chance(means := np.exp(width * x / 2))
    assert exact.max() <= bounds.bound_between(exact[[0, -1]], means[0], means[-1], failures)
    nodes = np.polynomial.chebyshev.chebpts2(degree + 1)
    fitted = np.polynomial.Chebyshev.fit(nodes, chance(np.exp(width * nodes / 2)), degree)
    error = probability.interpolation_error(np.array([width]), np.array([failures]))
    assert np.abs(fitted(x) - exact).max() <= error[0] < 0.1


def proven_size(test, low, high):
    """The size over a range, from the test's own power, which is much quicker than `expect`."""
    samples = [(el.law_of(test.design1), test.ratio0), (el.law_of(test.design2), 1)]
    return probability.maximum_with_bound(
        lambda means: test.power(test.ratio0 * means, means), samples, low, high
    )


@pytest.mark.parametrize("seed", [1, 2, 6])
def test_the_size_of_the_exact_two_sample_test_is_proven(seed):
    rng = np.random.default_rng([31, seed])
    test, options = accuracy_pairs.drawn_test(rng, accuracy_pairs.few(rng, most=5), "exact")
    worst = proven_size(test, 0.01, 1000)
    assert worst.bound <= test.size * (1 + 1e-6) + 1e-17
    assert worst.bound <= options["alpha"] * (1 + 1e-6)


def test_the_likelihood_ratio_interval_is_worst_just_below_the_limit_for_no_failures():
    worst = el.lowest_coverage(TYPE_I, FEW_TO_MANY, method="likelihood-ratio")
    assert worst.theta == pytest.approx(2 * 20 / stats.chi2.isf(0.05, 1), rel=2e-9)
    assert worst.value == pytest.approx(0.823, abs=5e-4)
    assert worst.value - 1e-6 <= worst.bound <= worst.value


def test_walds_interval_is_worst_where_one_failure_first_excludes_the_mean_life():
    worst = el.lowest_coverage(el.TypeI(20, 1.0, replace=True), (1.25, 1000), method="wald")
    expected_failures = 1 / (1 + stats.norm.isf(0.025))
    assert worst.value == pytest.approx(np.exp(-expected_failures), abs=1e-8)


@pytest.mark.parametrize(
    ("design", "options"),
    [
        (el.TypeI(6, 1.0), {"method": "bootstrap", "confidence": 0.8}),
        (el.TypeI(6, 1.0), {"method": "log-wald", "conditional": True}),
        (el.TypeI(3, 1.0, replace=True), {"side": "upper"}),
        (el.TypeII(6, 3), {"method": "bayes", "prior": (2, 3)}),
        (el.TypeII(6, 3), {"method": "wald"}),
        (el.Hybrid(5, 2, 1.0, stop="last", replace=True), {"method": "likelihood-ratio"}),
        (el.Staggered([1, 2, 4]), {"method": "rac-start", "side": "lower"}),
    ],
)
def test_no_mean_life_on_a_grid_is_worse(design, options):
    worst = el.lowest_coverage(design, (0.7, 9), **options)
    assert worst.value == pytest.approx(el.coverage(design, worst.theta, **options), abs=1e-9)
    on_grid = el.coverage(design, np.geomspace(0.7, 9, 20), **options).min()
    assert worst.value - 1e-6 <= worst.bound <= min(worst.value, on_grid)


def test_a_search_that_stops_early_on_a_plateau_still_has_a_true_bound(monkeypatch):
    monkeypatch.setattr("explife.analytic.inference.worst_case.coverage._MAX_COST", 2_000)
    worst = el.lowest_coverage(el.Hybrid(20, 2, 1.0), (0.01, 0.1), method="chi-square")
    assert worst.value - 0.02 < worst.bound < worst.value - 1e-5


@pytest.mark.parametrize(
    ("design", "theta", "event", "options", "message"),
    [
        (TYPE_I, 1.0, np.isinf, {}, "theta must be a range"),
        (TYPE_I, (2, 1), np.isinf, {}, "theta must be a range"),
        (TYPE_I, (0, 1), np.isinf, {}, "theta must be"),
        (TYPE_I, (1, np.inf), np.isinf, {}, "theta must be"),
        (TYPE_I, (1, 2), True, {}, "event must be a function"),
        (TYPE_I, (1, 2), lambda runs: runs.failures, {}, "event must give one boolean"),
        (TYPE_I, (1, 2), np.isinf, {"ratio": 2}, "ratio must be left out"),
        ((TYPE_I,) * 3, (1, 2), np.isinf, {}, "design must be one design, or a pair"),
        (el.TypeII(10**6, 10**6), (1e-9, 1e9), np.isinf, {}, "theta must be a narrower range"),
    ],
)
def test_bad_input_is_refused(design, theta, event, options, message):
    with pytest.raises(ValueError, match=message):
        el.greatest_probability(design, theta, event, **options)


def test_the_plot_shows_the_jump_and_marks_the_lowest_point(monkeypatch):
    monkeypatch.setattr("explife.presenting.coverage_curve._POINTS", 40)
    ax, design = Figure().add_subplot(), el.TypeI(1, 20.0, replace=True)
    el.plot_coverage(design, (30, 90), method="wald", nominal=0.9, ax=ax)
    (curve, point, _), expected_failures = ax.lines, 1 / (1 + stats.norm.isf(0.05))
    assert point.get_xydata()[0] == pytest.approx([20 / expected_failures, curve.get_ydata().min()])
    assert np.diff(curve.get_ydata()).min() < -0.25


def test_crowded_mean_lives_have_the_coverage_that_each_has_alone():
    design, theta = el.TypeI(300, 1.0), np.linspace(2.0, 2.02, 40)
    alone = [el.coverage(design, one, method="log-wald") for one in theta[::13]]
    assert el.coverage(design, theta, method="log-wald")[::13] == pytest.approx(alone, rel=1e-12)
