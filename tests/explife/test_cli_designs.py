"""Each kind of data and design at the command line, and printed rules typed back in."""

import json
import math
import random
import re
import shlex
from pathlib import Path

import pytest
from scipy import stats

import explife as el
from explife.analysis import groups
from explife.cli import main

FILES = {
    "failures.csv": "Hours\n40\n115\n260\n410\n",
    "withdrawn.csv": "Hours,Status,Qty\n40,F,1\n40,S,2\n115,F,1\n115,S,3\n",
    "lots.csv": "Lot,Qty,Hours,Rejects\nA,77,1000,0\nB,80,500,30\nC,45,2000,12\n",
    "log.csv": "System,Hours,Event\nA,100,F\nA,250,F\nA,500,S\nB,180,F\nB,500,S\n",
    "open.csv": "System,Hours\nA,100\nA,250\nB,180\n",
    "two.csv": "Lot,Hours,Status\nA,1,F\nA,2,F\nA,3,F\nA,9,S\nB,8,F\nB,9,S\nB,9,S\n",
}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        shown = capsys.readouterr()
        return shown.err if status else shown.out

    return run


@pytest.fixture
def ask(run):
    return lambda line: json.loads(run(f"{line} --json"))


@pytest.mark.parametrize(
    ("line", "design", "outcome"),
    [
        ("failures.csv --units 20 --duration 500", el.TypeI(20, 500), (4, 825 + 16 * 500)),
        ("failures.csv --units 20 --duration 300", el.TypeI(20, 300), (3, 415 + 17 * 300)),
        ("failures.csv --units 20 --stop-at 4", el.TypeII(20, 4), (4, 825 + 16 * 410)),
        ("failures.csv --units 9 --stop-at 5 --duration 500", el.Hybrid(9, 5, 500), (4, 3325)),
        (
            "failures.csv --units 9 --duration 500 --replace",
            el.TypeI(9, 500, replace=True),
            (4, 4500),
        ),
        ("failures.csv --removals 2,0*2,5", el.Progressive([2, 0, 0, 5]), (4, 825 + 80 + 2050)),
        (
            "failures.csv --removals 2,0,0,5 --duration 200",
            el.Progressive([2, 0, 0, 5], 200),
            (2, 1635),
        ),
        ("withdrawn.csv --removals 2,3", el.Progressive([2, 3]), (2, 580)),
        ("--failures 0 --units 77 --duration 1000", el.TypeI(77, 1000), (0, 77000)),
        ("--failures 3 --units 7 --duration 10 --replace", el.TypeI(7, 10, replace=True), (3, 70)),
        ("log.csv --system System --terminated time", el.TypeI(1, 1000, replace=True), (3, 1000)),
        ("lots.csv --failure-count Rejects", None, (42, 207000)),
    ],
)
def test_data_and_options_give_the_outcome_and_the_design(ask, line, design, outcome):
    found, expected = ask(f"analyze {line}"), el.interval(el.Outcome(*outcome), design)
    assert (found["failures"], found["total_time"]) == outcome
    assert (found["low"], found["exact"]) == (pytest.approx(expected.mean.low), design is not None)
    # Taken as lives, the lots would be far from exponential.
    assert not any("not exponential" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("failures.csv --units 20", "--duration or --stop-at"),
        ("failures.csv --units 20 --stop-at 5", "the data have fewer"),
        ("failures.csv --removals 1,1", "for 2 failures, but the data have 4"),
        ("withdrawn.csv --removals 3,2", "at time 40 are not those of the removals"),
        ("withdrawn.csv --removals 2,3 --units 9", "makes 7 units"),
        ("--failures 2 --units 77 --duration 1000", "give --total-time too"),
        ("--failures 2 --total-time 12,500 --terminated time", "no comma inside a number"),
        ("lots.csv --failure-count Rejects --duration 500", "no single lives"),
        ("lots.csv --failure-count Rejects --terminated failure", "set times"),
        ("log.csv --system System --stop-at 2", "no single lives"),
        ("open.csv --system System --terminated time --replace", "ends at a failure"),
        ("two.csv --group Lot --compare-method exact", "needs both designs"),
        ("two.csv --method bootstrap", "needs the test's design"),
        ("two.csv --method bayes", "prior must be"),
    ],
)
def test_a_mistake_is_named(run, line, message):
    assert message in run(f"analyze {line}", 2)


def test_the_other_intervals_and_statistic(ask):
    bayes = ask("analyze --failures 3 --total-time 200 --method bayes --prior 2 100")
    limits = stats.invgamma(5, scale=300).interval(0.95)
    assert [bayes[key] for key in ("low", "high", "mean")] == pytest.approx([*limits, 75])
    resampled = ask("analyze --failures 3 --total-time 90 --terminated failure --method bootstrap")
    assert resampled["low"] == pytest.approx(stats.gamma.ppf(0.025, 3, scale=10))
    design, outcome = el.TypeI(10, 1), el.Outcome(2, 9)
    found = ask(
        "analyze --failures 2 --total-time 9 --units 10 --duration 1 --conditional --theta0 9 "
        "--statistic likelihood-ratio"
    )
    test = el.mean_test(design, 9, statistic="likelihood-ratio", conditional=True)
    assert found["test"]["pvalue"] == test.pvalue(outcome)
    assert found["low"] == el.interval(outcome, design, conditional=True).mean.low


@pytest.mark.parametrize("design", ["", "--terminated time --replace"])
def test_two_samples_from_numbers(ask, design):
    found = ask(f"analyze --failures 2,9 --total-time 17877,16660 {design}")["comparison"]
    assert found["pvalue"] == pytest.approx(2 * stats.binom.cdf(2, 11, 17877 / 34537))
    assert (found["decision"], found["exact"]) == ("do not reject", bool(design))


def test_the_method_of_a_comparison(ask, monkeypatch):
    def method(options):
        return ask(f"analyze two.csv --group Lot {options}")["comparison"]["method"]

    assert [method(""), method("--duration 9"), method("--duration 9 --compare-method f")] == [
        "f",
        "exact",
        "f",
    ]
    monkeypatch.setattr(groups, "exact_is_quick", lambda *designs: False)
    assert method("--duration 9") == "binomial"


def test_exact_limits_come_from_where_a_sequential_test_ended(ask):
    table = "analyze --terminated sequential --accept 3,5 --reject 0,1"
    accepted = ask(f"{table} --failure-times 4 --total-time 9 --side lower")
    assert (accepted["failures"], accepted["total_time"], accepted["exact"]) == (0, 3, True)
    assert accepted["low"] == pytest.approx(3 / -math.log(0.05))
    rejected = ask(f"{table} --failure-times 0.5,2 --side upper")
    assert rejected["high"] == pytest.approx(0.5 / -math.log(0.95))
    assert not ask(f"{table} --failure-times 2")["exact"]


def test_demonstrating_a_reliability_within_a_duration(ask):
    line = "plan demonstration --reliability 90% --mission 50 --confidence 90% --duration 50"
    none, two = ask(f"{line} --failures 0,2")["scenarios"]
    assert none["units"] == 22  # the success run: 0.9 ** 22 < 0.1 < 0.9 ** 21
    passing = stats.poisson.cdf(2, [-n * math.log(0.9) for n in (two["units"], two["units"] - 1)])
    assert passing[0] == pytest.approx(1 - two["true_confidence"])
    assert passing[0] < 0.1 < passing[1]


@pytest.mark.parametrize(
    "line",
    [
        "power ratio --ratio 0.3 --theta2 20 --units 4 --duration 10 --method binomial",
        "power mean --theta0 2 --theta1 1 --removals 2,0,3 --duration 1 --conditional",
        "plan ratio --ratio 0.05 --theta2 10 --duration 5 --power 70% --alternative less",
        "plan demonstration --reliability 0.9 --mission 5 --duration 7",
    ],
)
def test_answers_agree_with_simulation(run, line):
    assert "Simulation agrees" in run(f"{line} --verify --reps 20000")


def test_timed_comparisons_are_drawn_at_their_second_mean(ask, monkeypatch):
    drawn, plot = [], el.plot_power

    def at_one_ratio(test, **options):
        drawn.append(plot(test, [0.3], **options).lines[-1].get_ydata()[0])

    monkeypatch.setattr(el, "plot_power", at_one_ratio)
    found = ask(
        "power ratio --ratio 0.3 --theta2 5,20 --units 3 --duration 10 --method f --plot a.svg"
    )
    assert drawn == pytest.approx([row["power"] for row in found["scenarios"]])


def column(text, name):
    return re.search(rf"^{name}  +(\S+)$", text, re.MULTILINE)[1]


@pytest.mark.parametrize(
    "line",
    [
        "plan mean --theta0 1e6 --theta1 3e5 --censoring type-i --duration 1",
        "plan mean --theta0 5e5 --theta1 2e5 --censoring type-i --units 700000",
        "power mean --theta0 1e6 --theta1 3e5 --units 3000000 --duration 1.00000049",
    ],
)
def test_a_tables_rule_keeps_its_risks(run, line):
    shown = run(line)
    units, duration, critical = (
        float(column(shown, name)) for name in ("units", "duration", "critical value")
    )
    design = el.TypeI(units, duration)
    assert f"time {column(shown, 'duration')}" in shown
    assert f"at most {column(shown, 'critical value')}" in shown
    for theta, risk in (("theta0", "size"), ("theta1", "power")):
        typed = el.sampling_distribution(design, float(column(shown, theta))).cdf(critical)
        assert typed == pytest.approx(float(column(shown, risk)), rel=1e-4)


def test_a_ratios_critical_value_keeps_its_size(run):
    shown = run("power ratio --ratio 1.001 --failures 9000000 --alternative greater")
    typed = stats.f.sf(float(column(shown, "critical value")), 18e6, 18e6)
    assert typed == pytest.approx(0.05, rel=1e-4)


def test_boundaries_keep_their_risks_when_typed_back(run, ask):
    shown = run("plan sequential --theta0 1234.5 --theta1 700 --alpha 0.001")
    rows = re.findall(r"^ +\d+ +(\S+) +([\d.]+)$", shown, re.MULTILINE)
    reject, accept = (", ".join(cells).replace("-", "0") for cells in zip(*rows, strict=True))
    typed = ask(f"power sequential --accept '{accept}' --reject '{reject}' --theta 1234.5,700")
    stated = [float(column(shown, name)) for name in ("size", "power")]
    assert [row["power"] for row in typed["scenarios"]] == pytest.approx(stated, rel=3e-5)


def test_a_demonstration_is_never_rounded_down(run):
    rng = random.Random(1)
    for _ in range(20):
        theta, units, failures = (
            round(10 ** rng.uniform(0, 8), 2),
            rng.randint(1, 99),
            rng.randint(0, 9),
        )
        shown = run(f"plan demonstration --theta {theta} --units {units} --failures {failures}")
        duration = float(re.search(r"until time ([\d.]+)", shown)[1])
        for total in (
            units * duration,
            units * float(column(shown, "duration")),
            float(column(shown, "total time")),
        ):
            assert 0.0999 < stats.poisson.cdf(failures, total / theta) <= 0.1


def test_a_solved_alpha_keeps_the_power(run, ask):
    test = "power mean --theta0 2 --theta1 1 --duration 1 --statistic count --units"
    for units in (10, 11, 12, 13):
        alpha = column(run(f"{test} {units} --power 0.8"), "alpha")
        assert ask(f"{test} {units} --alpha {alpha}")["scenarios"][0]["power"] >= 0.8


def test_only_named_files_are_written(run):
    before = set(Path().iterdir())
    run("analyze two.csv --group Lot --csv out.csv")
    run("plan sequential --theta0 5 --theta1 2 --csv plan.csv")
    assert {path.name for path in set(Path().iterdir()) - before} == {"out.csv", "plan.csv"}


def test_the_help_has_every_option_under_a_heading(run):
    sections = re.findall(r"^(\S.*):\n((?:  .*\n)+)", run("analyze --help"), re.MULTILINE)
    sizes = {heading: len(re.findall(r"^  -", text, re.MULTILINE)) for heading, text in sections}
    assert "Options" not in sizes
    assert 0 < max(sizes.values()) < 10
