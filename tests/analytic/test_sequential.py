import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import explife as el

TEST = el.sequential_test(accept=[2.62, 4.24, 5.86, 6.48], reject=[0, 0, 0.62, 2.24])


def test_a_published_plan():
    # Risks of a plan in GJB 899A, which prints three digits.
    accept = [2.8, 4.18, 5.58, 6.96, 8.34, 9.74, 9.74, 9.74]
    test = el.sequential_test(accept=accept, reject=[0, 0, 0.7, 2.08, 3.46, 4.86, 6.24, 7.62])
    assert test.power([2, 1]) == pytest.approx([0.223, 1 - 0.225], abs=7e-4)


def test_flat_boundaries_are_the_curtailed_poisson_test():
    test, count = el.sequential_test(accept=[9] * 6, reject=[0] * 6), stats.poisson(9 / 2)
    assert test.power(2) == pytest.approx(count.sf(5))
    assert test.expected_failures(2) == pytest.approx(count.sf(np.arange(6)).sum())


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(0, 2), st.floats(0, 6)), min_size=1, max_size=7))
def test_any_table_matches_simulation(rows):
    steps, reject = np.transpose(rows)
    test = el.sequential_test(accept=0.5 + np.cumsum(steps), reject=[0, *reject[1:]])
    runs = el.simulate(test, 1.3, 20_000, rng=1)
    assert stats.binomtest(int(test.rejects(runs).sum()), 20_000, test.power(1.3)).pvalue > 1e-6
    error = runs.total_time.mean() - test.expected_total_time(1.3)
    assert abs(error) < 5 * stats.sem(runs.total_time)


@settings(max_examples=25)
@given(st.floats(1.4, 60), st.floats(0.001, 0.4), st.floats(0.001, 0.4))
def test_plans_keep_both_risks(theta0, alpha, beta):
    plan = el.sequential_plan(theta0, 1, alpha=alpha, beta=beta)
    assert plan.power(theta0) <= alpha
    assert plan.power(1) >= 1 - beta - 1e-15


def test_the_plan_saves_time_and_walds_is_named():
    assert el.sequential_plan(5, 2).expected_total_time(5) <= 0.56 * 41.337
    wald = el.sequential_plan(5, 2, method="wald")
    assert wald.accept[0] == pytest.approx(np.log(19) / 0.3)
    assert "approximate" in wald.summary
    assert f"{1 - wald.power(2):.2%}" in wald.summary


@pytest.mark.parametrize(
    ("failure_times", "now", "action", "remaining"),
    [
        ([], 1, "continue", 1.62),
        ([], 2.62, "accept", 0),
        ([0.1, 0.62], None, "reject", 0),
        ([0.1, 0.7], 1, "continue", 4.86),
        ([0.1, 0.2, 5], 9, "reject", 0),  # it ended at the second failure
        ([3, 3.1, 3.2, 3.3], None, "accept", 0),  # it ended before the first
        ([1, 2, 3, 6], None, "reject", 0),
    ],
)
def test_the_first_boundary_met_decides(failure_times, now, action, remaining):
    decision = TEST.decide(failure_times, now)
    assert (decision.action, decision.remaining) == (action, pytest.approx(remaining))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: el.sequential_test(accept=[2, 1], reject=[0, 0]), r"accept\[1\]"),
        (lambda: el.sequential_test(accept=[1, 2], reject=[0]), "as long as accept"),
        (lambda: el.sequential_test(accept=[], reject=[]), "a list of 1 to"),
        (lambda: TEST.decide([2, 1]), "rising order"),
        (lambda: TEST.decide([1, 2], 1.5), "at least the last"),
        (lambda: TEST.rejects(el.Outcome(1, 1)), "has not ended"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_typed_total_near_the_time_to_accept_is_that_time():
    test = el.sequential_test(accept=np.arange(4, 8) / 3, reject=[0, 0, 1 / 7, 2 / 3])
    typed, exact = el.Outcome(0, 1.333333), el.Outcome(0, 4 / 3)
    assert test.decide(typed) == test.decide([], 1.333333) == el.Decision("accept", 0.0)
    assert test.rejects(typed) is False
    assert el.interval(typed, test).mean == el.interval(exact, test).mean
    assert test.decide(el.Outcome(0, 1.3333)).action == "continue"
    # Rounding can carry a rejection just past its boundary. Only a finished test must be one.
    assert test.rejects(el.Outcome(3, 0.6666667)) is True
    assert test.decide(el.Outcome(3, 0.6666667)).action == "continue"
