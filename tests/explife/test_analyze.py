"""`analyze` in Python, and the engineers' questions that it answers at the command line."""

import csv
import io
import json
import math
import shlex
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import mpmath
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import explife as el
from explife.analysis.figure import kaplan_meier
from explife.cli import main

FILES = {
    "timed.csv": "Hours,Status\n3,F\n8,F\n15,F\n20,S\n20,S\n",
    "two.csv": "Lot,Hours,Status\nA,1,F\nA,2,F\nA,3,F\nA,9,S\nB,8,F\nB,9,S\nB,9,S\n",
    "modes.csv": "Hours,Status,Mode\n100,F,Seal\n300,F,Seal\n200,F,Bearing\n1000,S,\n",
    "ages.csv": "id,entry,exit,event\n1,60,65,1\n2,70,72,0\n3,55,58,1\n",
    "lot.csv": "Qty,Hours,Rejects\n10,1000,8\n",
    "oven.csv": "Lot,Temp,Qty,Hours,Rejects\nA,125,77,1000,0\nB,125,77,1000,1\nC,150,45,500,0\n",
    "factors.csv": "Hours,Status,AF\n3,F,2\n8,F,5\n20,S,2\n20,S,5\n",
    "blank.csv": "Hours,Status,AF\n3,F,2\n8,F,\n20,S,2\n",
    "fleet.csv": "Installed,Failed on\n2024-01-01,2024-01-11\n2024-01-21,\n2024-01-31,\n",
    "trial.csv": "Days,Status,Possible\n10,F,30\n5,S,20\n8,S,8\n",
    "spaced.csv": "Supplier,Life\u00a0hours,Note\nAcme\u00a0Ltd,120,no\u00a0leak\nBolt,75,\n",
}
QUALIFICATION = "--failures 0 --units 360 --duration 2000 --side lower --confidence 60%"
ARRHENIUS = "--activation-energy 0.4 --use-temperature 25"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        return capsys.readouterr()

    return run


@pytest.fixture
def ask(run):
    return lambda line: json.loads(run(f"{line} --json").out)


def factor(energy, use, test):
    """The Arrhenius factor, with CODATA's value of Boltzmann's constant."""
    kelvin = [mpmath.mpf(celsius) + mpmath.mpf("273.15") for celsius in (use, test)]
    return float(
        mpmath.exp(energy / mpmath.mpf("8.617333262e-5") * (1 / kelvin[0] - 1 / kelvin[1]))
    )


def test_python_and_the_command_give_the_same(run, ask):
    line = "analyze two.csv --group Lot --duration 9 --theta0 5 --predict 40 --compare-method f"
    data, designs = el.read_life_data("two.csv", group="Lot"), [el.TypeI(4, 9), el.TypeI(3, 9)]
    result = el.analyze(data, designs, theta0=5, predict=40, compare_method="f")
    assert f"{result}\n" == run(line).out
    assert result.to_dict() == ask(line)
    by_word = el.analyze(data, "time", theta0=5, predict=40, compare_method="f")
    assert by_word.to_dict() == result.to_dict()


def test_a_design_that_cannot_censor_is_refused_and_not_guessed(run):
    hybrid = el.Hybrid(5, 3, 10)

    @dataclass(frozen=True)
    class Own(el.Design):
        units: int = 5
        failures: int = 3

        def law(self):
            return el.law_of(hybrid)

    with pytest.raises(ValueError, match="does not say how it censors"):
        el.analyze(el.read_life_data("timed.csv"), Own())
    own, built_in = (el.analyze(el.Outcome(2, 41), d).to_dict() for d in (Own(), hybrid))
    assert (own["low"], own["exact"]) == (built_in["low"], True)


def test_a_design_needs_only_a_law():
    class Own:
        def law(self):
            return el.law_of(el.TypeII(3, 3))

    low = el.analyze(el.Outcome(3, 50), Own()).to_dict()["low"]
    assert low == pytest.approx(100 / stats.chi2.ppf(0.975, 6))


def test_lives_are_censored_by_a_scheme(run):
    scheme = el.Scheme(5, times=[10], stop=lambda now: now.reached(10) or now.failures == 3)
    result = el.analyze(el.read_life_data("timed.csv"), scheme).to_dict()
    expected = el.interval(el.Outcome(2, 41), el.Hybrid(5, 3, 10)).mean
    assert (result["failures"], result["total_time"], result["exact"]) == (2, 41, True)
    assert (result["low"], result["high"]) == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("data", "design", "keywords", "message"),
    [
        ([3, 5], None, {}, "data must be"),
        (el.Outcome([1, 2], 5), None, {}, "one test"),
        (el.Outcome(1, 5), "tme", {}, "did you mean 'time'"),
        (el.Outcome(1, 5), el.mean_test(el.TypeII(1, 1), 2), {}, "design must be"),
        ([el.Outcome(1, 5)] * 2, el.CompetingRisks(el.TypeII(2, 2)), {}, "use interval"),
        (el.Outcome(1, 5), ["time", "time"], {}, "a list of 1"),
        ({"a": el.Outcome(1, 5)}, {"b": "time"}, {}, "keyed by the groups"),
        (el.Outcome(1, 5), None, {"failure_times": [1]}, "sequential"),
        (el.Outcome(1, 5), None, {"statistic": "count"}, "without theta0"),
        (el.Outcome(1, 5), None, {"alternative": "greater"}, "without theta0"),
        (el.Outcome(1, 5), None, {"acceleration": "AF"}, "read_life_data"),
        (el.read_life_data([3, 5]), 5, {}, "design must be"),
        (el.read_life_data([3, 5]), "time", {}, "in Python, a TypeI"),
        (el.read_life_data([3, 5]), "staggered", {}, "follow_up="),
        ([el.Outcome(0, 9)] * 2, [el.sequential_test(accept=[9], reject=[0])] * 2, {}, "alone"),
        (el.Outcome(1, 5), None, {"mission": -3, "acceleration": 2}, "mission .* got -3"),
    ],
)
def test_bad_input_in_python(data, design, keywords, message):
    with pytest.raises(ValueError, match=message):
        el.analyze(data, design, **keywords)


def test_a_pvalue_that_underflows_is_not_printed_as_zero(run):
    one = run("analyze --failures 900 --total-time 9 --terminated failure --theta0 50").out
    three = "analyze --failures 900,900,900 --total-time 9,9e4,9 --terminated failure"
    many = run(f"{three} --theta0 50 --compare 1 2").out
    assert "p < 1e-12" in one
    assert many.count("< 1e-12") == 4
    assert "p = 0" not in one + many


def test_csv_on_a_windows_screen_has_one_carriage_return(run, monkeypatch):
    screen = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(screen, "utf-8", newline="\r\n"))
    assert main(["analyze", "timed.csv", "--csv", "-"]) == 0
    assert screen.getvalue().count(b"\r") == screen.getvalue().count(b"\r\n") == 2


@pytest.mark.parametrize("stream", ["stderr", "stdout"])
def test_the_command_runs_without_a_stream(run, monkeypatch, stream):
    monkeypatch.setattr(sys, stream, None)
    assert main(["analyze", "lot.csv", "--failure-count", "Rejects"]) == 0
    assert main(["analyze", "missing.csv"]) == 2
    assert main(shlex.split("plan demonstration --theta 5 --verify --reps 10000")) == 0


def test_a_no_break_space_prints_as_a_space(run):
    shown = run("analyze spaced.csv --group Supplier --status none").out
    assert "Acme Ltd" in shown and "'Life hours'" in shown
    assert "'Life hours'" in run("analyze spaced.csv --time Age", 2).err
    assert "'no leak'" in run("analyze spaced.csv --time Note", 2).err


def test_modes_share_the_time_and_are_not_compared(ask):
    result = ask("analyze modes.csv --mode Mode --duration 250")
    modes = {mode["group"]: mode for mode in result["groups"]}
    assert {mode["total_time"] for mode in modes.values()} == {800}
    assert (modes["Seal"]["failures"], modes["Seal"]["exact"]) == (1, False)
    assert modes["Seal"]["low"] == pytest.approx(1600 / stats.chi2.ppf(0.975, 4))
    together = result["all_modes"]
    assert (together["failures"], together["total_time"], together["exact"]) == (2, 800, True)
    assert result["comparison"] is None
    assert "equal_means" not in result
    replaced = ask("analyze modes.csv --mode Mode --terminated time --replace")
    assert all(mode["exact"] for mode in replaced["groups"])
    with pytest.raises(ValueError, match="not separate samples"):
        el.analyze(el.read_life_data("modes.csv", mode="Mode").groups)


def test_a_test_with_replacement_that_lists_no_survivor_warns():
    with pytest.warns(UserWarning, match="total time may be too short"):
        el.analyze(el.read_life_data([3, 5]), "time-with-replacement")


def test_ages_at_entry(ask):
    assert ask("analyze ages.csv --start entry --end exit")["mean"] == 5


def test_a_lot_with_many_failures_warns_unless_they_were_replaced(run):
    line = "analyze lot.csv --failure-count Rejects"
    assert run(line).err.count(f"{-1000 / math.log(0.2):.4g}") == 1
    assert not run(f"{line} --terminated time --replace").err
    with pytest.warns(UserWarning, match="overstates"):
        el.analyze(el.read_life_data("lot.csv", failure_count="Rejects"))


def test_a_tie_at_the_deadline_is_unclear_only_if_the_test_stops_first():
    data = el.read_life_data([9, 30, 30, 67])
    with pytest.raises(ValueError, match="failure 2 is tied"):
        el.analyze(data, el.Hybrid(4, 2, 30))
    assert el.analyze(data, el.Hybrid(4, 2, 30, stop="last")).to_dict()["failures"] == 3


def test_arrhenius_against_mpmath():
    expected = [factor(0.7, 55, test) for test in (-40, 55, 125)]
    assert el.arrhenius(0.7, use=55, test=[-40, 55, 125]) == pytest.approx(expected, rel=1e-9)


def test_a_qualification_in_fit(ask):
    stress = f"{ARRHENIUS} --rate fit --side lower --confidence 60% --test-temperature"
    result = ask(f"analyze {QUALIFICATION} {stress} 125 --time-unit hours")
    assert result["scaled_rate"]["high"] == pytest.approx(25.5, abs=0.01)
    assert result["exact"]
    lots = ask(f"analyze oven.csv --failure-count Rejects {stress} Temp")
    hours = 154_000 * factor(0.4, 25, 125) + 22_500 * factor(0.4, 25, 150)
    assert lots["scaled_rate"]["high"] == pytest.approx(1e9 * stats.chi2.ppf(0.6, 4) / 2 / hours)


@pytest.mark.parametrize(
    ("rate", "unit", "expected"),
    [
        ("percent-per-year", "days", 100 * 365 * 3 / 2000),
        ("per-100-years", "years", 100 * 3 / 2000),
        ("per-100-years", "months", 1200 * 3 / 2000),
        ("per-million-hours", "minutes", 60e6 * 3 / 2000),
    ],
)
def test_rates(rate, unit, expected):
    result = el.analyze(el.Outcome(3, 2000), rate=rate, time_unit=unit).to_dict()
    assert result["scaled_rate"]["estimate"] == pytest.approx(expected)


def numbers(record, skip=("acceleration", "design")):
    if isinstance(record, dict):
        record = [value for key, value in record.items() if key not in skip]
    if isinstance(record, list | tuple):
        return [number for value in record for number in numbers(value)]
    return [record]


@pytest.mark.parametrize(
    "keywords",
    [
        {"statistic": "mle", "alternative": "two-sided"},
        {"statistic": "locally-optimal"},
        {"statistic": "count", "method": "bayes", "prior": (2, 30)},
        {"statistic": "likelihood-ratio"},
    ],
)
@pytest.mark.filterwarnings("ignore:this test cannot reject")
def test_one_factor_is_a_change_of_the_unit_of_time(keywords):
    keywords |= {"theta0": 90, "mission": 5, "predict": 400, "rate": "fit", "time_unit": "h"}
    tested = el.analyze(el.Outcome(2, 41), el.Hybrid(5, 4, 10), acceleration=7, **keywords)
    in_use = el.analyze(el.Outcome(2, 287), el.Hybrid(5, 4, 70), **keywords)
    assert numbers(tested.to_dict()) == pytest.approx(numbers(in_use.to_dict()))


def test_groups_are_compared_at_use_conditions(run):
    lives, stressed = {"Hours": [3, 8, 20, 1, 2], "Lot": list("AAABB")}, {"AF": [2, 2, 2, 9, 9]}
    tested = el.read_life_data(lives | stressed, group="Lot", acceleration="AF")
    in_use = el.read_life_data(lives | {"Hours": [6, 16, 40, 9, 18]}, group="Lot")
    first, second = (el.analyze(data).to_dict()["comparison"] for data in (tested, in_use))
    assert numbers(first) == pytest.approx(numbers(second))
    assert first["pvalue"] == pytest.approx(2 * stats.f.sf(62 / 3 / 13.5, 6, 4))


@pytest.mark.parametrize(
    ("options", "outcome", "design"),
    [
        ("--duration 10", (2, 116), el.Staggered([20, 50, 20, 50])),
        ("--stop-at 2", (2, 102), el.TypeII(2, 2)),
        ("--terminated time --replace", (2, 186), el.TypeI(1, 186, replace=True)),
        ("--stop-at 3 --duration 10", (2, 116), None),
    ],
)
def test_a_factor_for_each_row(ask, options, outcome, design):
    result = ask(f"analyze factors.csv --acceleration AF {options}")
    assert (result["failures"], result["total_time"]) == outcome
    assert result["exact"] == (design is not None)
    assert result["low"] == pytest.approx(el.interval(el.Outcome(*outcome), design).mean.low)


def test_unequal_factors_keep_the_gamma_total_of_a_type_ii_test():
    factors, rng = np.array([1, 1, 5, 30]), np.random.default_rng(1)
    lives = rng.exponential(size=(50_000, 4)) / factors
    totals = np.minimum(lives, np.sort(lives)[:, [1]]) @ factors
    assert stats.kstest(totals, stats.gamma(2).cdf).pvalue > 1e-3


def test_sequential_boundaries_are_at_use_conditions():
    test = el.sequential_test(accept=[30, 50], reject=[0, 10])
    result = el.analyze(el.Outcome(1, 9), test, failure_times=[2], acceleration=10).to_dict()
    assert (result["sequential"]["action"], result["total_time"]) == ("accept", 50)
    assert result["acceleration"]["tested_time"] == 5


def test_a_rounded_time_to_accept_ends_a_sequential_test():
    test = el.sequential_test(accept=[10 / 3, 16 / 3], reject=[0, 1])
    typed, true = (el.analyze(el.Outcome(1, y), test).to_dict() for y in (5.333333, 16 / 3))
    assert typed["exact"] and typed == true


def test_a_demonstration_under_stress(run, ask):
    line = f"plan demonstration --theta 1e7 --units 231 {ARRHENIUS} --test-temperature 125"
    (plan,) = ask(line)["scenarios"]
    assert plan["duration"] == pytest.approx(-1e7 * math.log(0.1) / 231 / factor(0.4, 25, 125))
    assert "under stress" in plan["summary"]
    (plan,) = ask("plan demonstration --theta 1000 --duration 10 --acceleration 4")["scenarios"]
    assert (plan["units"], plan["true_confidence"]) == (58, pytest.approx(1 - math.exp(-2.32)))


def test_a_lower_bound_on_the_mean_bounds_the_failures_from_above(run):
    line = "analyze --failures 5 --total-time 1320 --terminated failure --predict 734 --side lower"
    (row,) = csv.DictReader(run(f"{line} --csv -").out.splitlines())
    assert int(row["prediction_high"]) == stats.nbinom.ppf(0.95, 5, 1320 / 2054)
    assert (row["prediction_low"], row["prediction_exact"]) == ("0", "True")


def test_three_groups_get_the_overall_test(run, ask):
    result = ask("analyze --failures 14,19,25 --total-time 500,400,600")
    expected = stats.power_divergence([14, 19, 25], np.array([5, 4, 6]) * 58 / 15, lambda_=0)
    assert result["equal_means"]["pvalue"] == pytest.approx(expected.pvalue)
    assert not result["warnings"]
    few = run("analyze --failures 1,0,2 --total-time 500,400,600")
    assert "approximate (chi-square)" in few.out
    assert few.err.count("warning") == 1


def test_staggered_entry(ask):
    line = "analyze fleet.csv --start Installed --end 'Failed on' --as-of 2024-01-31"
    field, exact = ask(line), ask(f"{line} --terminated staggered")
    assert "--terminated staggered" in field["design"]
    assert field["low"] == pytest.approx(40 / stats.chi2.ppf(0.975, 4))
    # The last unit started on the day of the reading, and has no follow-up.
    expected = el.interval(el.Outcome(1, 20), el.Staggered([30, 10])).mean
    assert (exact["low"], exact["exact"]) == (pytest.approx(expected.low), True)
    broken = ask("analyze trial.csv --follow-up Possible --terminated staggered")
    assert (broken["exact"], broken["total_time"]) == (False, 23)
    assert "left early" in broken["design"]
    assert "staggered" not in ask("analyze trial.csv --follow-up Possible")["design"]


def test_a_follow_up_is_described_truly():
    lives = {"Hours": [3, 5], "Possible": [9, 9]}
    complete = el.read_life_data(lives, time="Hours", follow_up="Possible")
    assert "not exact if watching was to end" in str(el.analyze(complete))
    assert "cut at their own durations" in str(el.analyze(complete, el.Staggered([9, 4])))


def test_a_staggered_plan_has_the_power_that_power_mean_finds(ask):
    trial = "mean --theta0 5 --theta1 1 --accrual 2 --follow-up 1"
    (plan,) = ask(f"plan {trial} --censoring staggered --power 70%")["scenarios"]
    fewer, same = ask(f"power {trial} --units {plan['units'] - 1},{plan['units']}")["scenarios"]
    assert fewer["power"] < 0.7 <= same["power"] == pytest.approx(plan["power"])


def test_the_figure_has_kaplan_meier_under_the_fit(run):
    result = el.analyze(el.read_life_data("timed.csv"), acceleration=10)
    (ax,) = result.plot(figure=Figure()).axes
    fit, steps = (line.get_xydata() for line in ax.lines)
    assert steps == pytest.approx(np.array([[0, 1], [30, 0.8], [80, 0.6], [150, 0.4], [200, 0.4]]))
    assert fit[-1] == pytest.approx([200, math.exp(-200 / 220)])
    assert ax.get_xlabel() == "time at use conditions (hours)"
    run("analyze modes.csv --mode Mode --plot modes.svg")
    assert "Seal: 2 of 4 units failed" in Path("modes.svg").read_text()


def test_kaplan_meier_against_scipy():
    rng = np.random.default_rng(1)
    times, failed, counts = rng.integers(0, 9, 30), rng.random(30) < 0.6, rng.integers(1, 4, 30)
    ages, surviving = kaplan_meier(el.LifeData(times, failed, counts), np.zeros(30))
    units = stats.CensoredData.right_censored(times.repeat(counts), ~failed.repeat(counts))
    assert surviving[1:] == pytest.approx(stats.ecdf(units).sf.evaluate(ages[1:]))


@pytest.mark.parametrize(("mode", "design"), [(None, None), (None, "staggered"), ("Mode", None)])
def test_late_entry_is_drawn_by_age(mode, design):
    ages = {"entry": [60, 58, 55, 56], "exit": [65, 72, 58, 66], "event": [1, 0, 1, 0]}
    table = ages | {"Mode": ["wear", "", "wear", ""], "Possible": [9, 14, 9, 10]}
    data = el.read_life_data(table, start="entry", end="exit", follow_up="Possible", mode=mode)
    ax = el.analyze(data, design).plot(figure=Figure()).axes[0]
    fit, steps = (line.get_xydata() for line in ax.lines)
    # Two units are at risk at age 58, since a third enters only then, and three are at 65.
    expected = [[55, 1], [58, 1 / 2], [65, 1 / 3], [66, 1 / 3], [72, 1 / 3]]
    assert steps == pytest.approx(np.array(expected))
    assert fit[-1] == pytest.approx([72, math.exp(-17 / 16)])
    assert ax.get_xlabel() == "age"


def test_totals_are_drawn_as_intervals():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        result = el.analyze({"$a$": el.Outcome(3, 200), "b": el.Outcome(0, 90)})
    ax = Figure().add_subplot()
    result.plot(ax=ax)
    first = result.to_dict()["groups"][0]
    assert ax.lines[0].get_xdata().tolist() == [first["low"], first["high"]]
    assert [line.get_marker() for line in ax.lines].count(">") == 1
    assert ax.get_yticklabels()[0].get_text() == r"\$a\$ (3 failed)"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{QUALIFICATION} --rate fit", "--time-unit"),
        (f"{QUALIFICATION} {ARRHENIUS} --test-temperature -300", "absolute zero"),
        (f"{QUALIFICATION} {ARRHENIUS} --test-temperature 125 --acceleration 5", "not both"),
        (f"{QUALIFICATION} {ARRHENIUS}", "--test-temperature"),
        (f"{QUALIFICATION} --acceleration 0", "positive"),
        (f"{QUALIFICATION} --acceleration AF", "needs a FILE"),
        (f"{QUALIFICATION} --predict -1", "predict must be"),
        ("blank.csv --acceleration AF", "line 3"),
        ("factors.csv --acceleration AF --activation-energy 0.4", "not both"),
        ("timed.csv --rate fit --time-unit days", "the data are in hours"),
        ("timed.csv --terminated staggered", "--follow-up"),
        ("modes.csv --mode Mode --compare Seal Bearing", "not failure modes"),
        ("ages.csv --start entry --end exit --duration 4", "entered late"),
    ],
)
def test_bad_input_gets_one_line(run, line, message):
    shown = run(f"analyze {line}", 2)
    assert (shown.out, shown.err.count("\n")) == ("", 1)
    assert message in shown.err
