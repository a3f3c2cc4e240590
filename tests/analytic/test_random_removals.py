"""Schemes whose withdraw rule gives a distribution, and rules that draw their own numbers."""

import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import explife as el
from explife.analytic.designs import censor
from explife.analytic.laws.scheme_means import scheme_expected_duration, scheme_expected_failures
from explife.analytic.lifetimes import Lives

UNITS, FAILURES, DEADLINE = 8, 4, 0.7
REMOVALS = {
    "binomial": lambda spare: stats.binom(spare, 0.3),
    "uniform": lambda spare: stats.randint(0, spare + 1),
    "newer interface": lambda spare: stats.Binomial(n=spare, p=0.3) if spare else 0,
}


def progressive(removal, times=(DEADLINE,)):
    return el.Scheme(
        UNITS,
        times=times,
        stop=lambda now: now.time or now.failures == FAILURES,
        withdraw=lambda now: removal(now.running - (FAILURES - now.failures)),
    )


def fixed_tests(removal, duration):
    """Every list of removals as a `Progressive` test, with its probability."""
    for early in itertools.product(range(UNITS - FAILURES + 1), repeat=FAILURES - 1):
        spare, chance = UNITS - FAILURES, 1.0
        if sum(early) <= spare:
            for count in early:
                chance, spare = chance * (removal(spare).pmf(count) if spare else 1), spare - count
            yield chance, el.Progressive([*early, spare], duration)


@pytest.mark.parametrize("name", REMOVALS)
def test_the_law_is_a_mixture_of_progressive_laws(name):
    scheme, thetas = progressive(REMOVALS[name]), np.array([0.05, 0.8, 300.0])
    mixture = list(fixed_tests(REMOVALS[name], DEADLINE))

    def answers(design):
        law = el.law_of(design)
        tails = [law.line_tail(el.Line(0.9, 0, 0.0), thetas, short) for short in (True, False)]
        means = el.expected_duration(design, thetas), el.expected_failures(design, thetas)
        return np.array([*tails, law.count_between(3, 3, thetas), *means])

    expected = sum(chance * answers(design) for chance, design in mixture)
    assert answers(scheme) == pytest.approx(expected, rel=1e-10, abs=0)


def test_without_a_deadline_the_law_is_gamma_and_the_duration_a_mixture():
    scheme, mixture = progressive(REMOVALS["binomial"], ()), fixed_tests(REMOVALS["binomial"], None)
    assert el.law_of(scheme).gamma_shape == FAILURES
    expected = sum(chance * el.expected_duration(design, 2.0) for chance, design in mixture)
    assert el.expected_duration(scheme, 2.0) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("times", [False, True])
def test_removals_at_times_and_at_failures_agree_with_simulation(times):
    scheme = el.Scheme(
        7,
        times=[0.3, 0.8],
        withdraw=lambda now: stats.poisson(1.5) if now.time else stats.bernoulli(0.2),
    )
    runs = el.simulate(scheme, 1.3, 100_000, rng=1, times=times)
    for values, exact in [
        (runs.failures, el.expected_failures(scheme, 1.3)),
        (runs.elapsed, el.expected_duration(scheme, 1.3)),
        (runs.failures == 0, el.expect(scheme, 1.3, lambda r: r.failures == 0)),
        (runs.mle < 1, el.expect(scheme, 1.3, lambda r: r.mle < 1)),
    ]:
        assert abs(values.mean() - exact) < 4 * values.std() / math.sqrt(len(values))


def test_the_probabilities_are_part_of_a_schemes_identity():
    one, same = (progressive(REMOVALS[name]) for name in ("binomial", "newer interface"))
    assert one == same == pickle.loads(pickle.dumps(one))
    assert one != progressive(lambda spare: stats.binom(spare, 0.3001))
    assert progressive(lambda spare: stats.binom(spare, 0.0)) == progressive(lambda spare: 0)


def test_the_data_show_how_many_were_removed():
    scheme = progressive(REMOVALS["binomial"])
    for run in el.simulate(scheme, 1.0, 20, rng=2, times=True):
        lives = Lives(run.times, run.failed, np.ones(UNITS, int))
        assert censor(scheme, lives).lives.outcome.total_time == pytest.approx(run.total_time)
    failures_only = Lives(np.array([0.1, 0.2]), np.ones(2, bool), np.ones(2, int))
    with pytest.raises(ValueError, match="must list all 8 units"):
        censor(scheme, failures_only)


@pytest.mark.parametrize(
    ("removal", "cause"),
    [
        (stats.binom(-1, 0.5), "impossible parameters"),
        (stats.randint(-1, 2), "whole numbers from 0"),
        (stats.binom(3, 0.5, loc=0.5), "whole numbers from 0"),
        (stats.expon(), "discrete scipy distribution"),
        (stats.Uniform(a=0, b=2), "whole numbers from 0"),
    ],
)
def test_a_removal_must_be_a_distribution_of_counts(removal, cause):
    with pytest.raises(ValueError, match=f"withdraw rule failed at a failure.*{cause}"):
        el.Scheme(5, withdraw=lambda now: removal)


@pytest.mark.parametrize("seed", range(10))
def test_a_rule_that_draws_random_numbers_is_refused(seed):
    rng = np.random.default_rng(seed)
    with pytest.raises(ValueError, match="two different answers.*scipy distribution"):
        el.Scheme(6, withdraw=lambda now: rng.binomial(now.running, 0.05))
    with pytest.raises(ValueError, match="two different answers"):
        el.Scheme(6, stop=lambda now: rng.random() < 0.2)


def test_each_question_costs_the_same_however_many_times_are_listed():
    times, shared = np.arange(1.0, 301), set()
    el.Scheme(1, times=times, stop=lambda now: shared.add(id(now._times)) or now.reached(300.0))
    assert len(shared) == 1


def test_the_means_of_a_scheme_too_large_for_a_law():
    scheme = el.Scheme(400, times=[1.0], stop=lambda now: now.time or now.failures == 300)
    hybrid, thetas = el.Hybrid(400, 300, 1.0), np.array([0.3, 0.72, 50.0])
    for ours, theirs in [
        (scheme_expected_duration, el.expected_duration),
        (scheme_expected_failures, el.expected_failures),
    ]:
        assert ours(scheme, thetas) == pytest.approx(theirs(hybrid, thetas), rel=1e-10)


def removing_at_a_time(removal, ends=True):
    """Six units, of which `removal` leave at time 0.4. The test ends at time 1, or at failure 2."""
    return el.Scheme(
        6,
        times=[0.4, 1.0],
        stop=lambda now: now.reached(1.0) and (ends or now.failures >= 2),
        withdraw=lambda now: removal if now.time == 0.4 else 0,
    )


CHANCES = {0: 0.5, 2: 0.3, 6: 0.2}
EARLY_REMOVAL = stats.rv_discrete(values=(list(CHANCES), list(CHANCES.values())))()


def mixed(answer, ends):
    return sum(chance * answer(removing_at_a_time(k, ends)) for k, chance in CHANCES.items())


@pytest.mark.parametrize("ends", [True, False])
@pytest.mark.parametrize(
    "life", [0.7, 9.0, el.RandomMean(stats.invgamma(4, scale=9)), stats.expon(0.6, 2)]
)
def test_means_after_a_removal_before_any_failure_are_those_of_the_mixture(life, ends):
    def means(design):
        def measure(runs):
            return {"Y": runs.total_time, "short": runs.total_time < 2.5 + runs.failures}

        return np.array(list(el.expect(design, life, measure).values()))

    assert means(removing_at_a_time(EARLY_REMOVAL, ends)) == pytest.approx(mixed(means, ends), 1e-6)


@pytest.mark.filterwarnings("ignore:this test")
@pytest.mark.parametrize("ends", [True, False])
@pytest.mark.parametrize("statistic", ["mle", "count", "locally-optimal", "likelihood-ratio"])
def test_tests_allow_for_each_way_to_end_with_no_failure(statistic, ends):
    scheme = removing_at_a_time(EARLY_REMOVAL, ends)
    test = el.mean_test(scheme, 3.0, statistic=statistic, alternative="two-sided", alpha=0.3)

    def chance(event, theta):
        return mixed(lambda design: el.expect(design, theta, event), ends)

    assert 0 < test.size <= 0.3 and str(test)
    assert test.power(1.5) == pytest.approx(chance(test.rejects, 1.5), rel=1e-7)
    greater = el.mean_test(scheme, 3.0, statistic=statistic, alternative="greater", alpha=0.12)
    observed = el.Outcome(0, 2.4)
    as_extreme = chance(lambda runs: greater.pvalue(runs) <= greater.pvalue(observed) + 1e-9, 3.0)
    assert greater.pvalue(observed) == pytest.approx(as_extreme, rel=1e-6)
    # The region is the largest within the level.
    assert greater.size == pytest.approx(
        chance(lambda runs: greater.pvalue(runs) <= 0.12, 3.0), 1e-6
    )


@pytest.mark.parametrize("ends", [True, False])
def test_intervals_allow_for_each_way_to_end_with_no_failure(ends):
    scheme = removing_at_a_time(EARLY_REMOVAL, ends)
    low = el.interval(el.Outcome(0, 2.4), scheme).mean.low
    none = mixed(lambda design: el.expect(design, low, lambda runs: runs.failures == 0), ends)
    assert none == pytest.approx(0.025, rel=1e-8)
    for method in ("exact", "chi-square"):

        def covers(runs, method=method):
            return el.interval(runs, scheme, method=method).covers(1.2)

        expected = mixed(lambda design: el.expect(design, 1.2, covers), ends)
        assert el.coverage(scheme, 1.2, method=method) == pytest.approx(expected, rel=1e-7)
    for statistic in ("mle", "locally-optimal"):
        distribution = el.sampling_distribution(scheme, 9.0, statistic=statistic)
        values, masses = distribution.atoms()
        assert masses.sum() == pytest.approx(el.law_of(scheme).count_between(0, 0, 9.0))
        assert np.array_equal(distribution.ppf(distribution.cdf(values) - masses / 2), values)


def test_what_needs_one_way_to_end_with_no_failure_is_refused():
    scheme = removing_at_a_time(EARLY_REMOVAL)
    for call in (
        lambda: el.ratio_test(scheme, scheme, method="exact").size,
        lambda: el.mean_test(scheme, 1.0, statistic=lambda runs: runs.total_time),
        lambda: el.expect((scheme, scheme), (1.0, 1.0), lambda a, b: a.mle < b.mle),
    ):
        with pytest.raises(ValueError, match="at random before its first failure"):
            call()


@pytest.mark.parametrize("theta", [1e-40, 0.7, 3e7])
def test_a_scheme_with_no_listed_time_is_a_mixture_of_gammas(theta):
    design = el.Scheme(
        3, stop=lambda now: now.failures == 2, withdraw=lambda now: stats.binom(now.running, 0.3)
    )
    # The test ends at its first failure if both survivors are then removed.
    chances, counts = np.array([0.3**2, 1 - 0.3**2]), np.array([1, 2])
    test = el.mean_test(design, theta)
    bounds = counts * test.critical_value / theta
    assert chances @ stats.gamma.cdf(bounds, counts) == pytest.approx(0.05, rel=1e-9)
    assert test.power(theta / 3) == pytest.approx(chances @ stats.gamma.cdf(3 * bounds, counts))
    assert el.expect(design, theta, lambda runs: runs.mle / theta) == pytest.approx(1, rel=1e-9)


def test_lives_with_a_threshold_take_random_removals_after_the_last_listed_time():
    design = el.Scheme(
        4,
        times=[0.3],
        stop=lambda now: now.failures == 3,
        withdraw=lambda now: 1 if now.time else stats.binom(now.running, 0.13),
    )
    life = stats.expon(0.2, 0.54)
    counts = el.simulate(design, life, reps=100_000, rng=1).failures
    exact = el.expect(design, life, lambda runs: runs.failures)
    assert exact == pytest.approx(counts.mean(), abs=4 * stats.sem(counts))


@pytest.mark.parametrize("times", [(), (0.5,)])
def test_the_size_of_a_comparison_allows_for_counts_that_stay_random(times):
    design = el.Scheme(
        5, times=times, withdraw=lambda now: 0 if now.time else stats.binom(now.running, 0.3)
    )
    test = el.ratio_test(design, el.TypeII(4, 4), alpha=0.2, method="binomial", alternative="less")
    # Neither test depends on the clock, so every common mean life gives the same size.
    assert test.size == pytest.approx(test.power(1.0, 1.0), abs=1e-7)
    runs = el.simulate((design, el.TypeII(4, 4)), (1.0, 1.0), reps=100_000, rng=1)
    assert test.size == pytest.approx(test.rejects(*runs).mean(), abs=0.004)


def test_the_size_of_a_comparison_is_one_that_some_mean_life_attains():
    design = el.Scheme(
        6,
        times=[0.5],
        stop=lambda now: now.reached(0.5),
        withdraw=lambda now: stats.randint(0, now.running + 1),
    )
    test = el.ratio_test(
        design, el.TypeII(4, 4), alpha=0.2, method="likelihood-ratio", alternative="less"
    )
    # The mean count for short lives, rounded and taken as certain, would give 0.2392.
    on_grid = max(test.power(theta, theta) for theta in np.geomspace(1e-4, 1e2, 13))
    assert test.size == pytest.approx(on_grid, abs=1e-6)
