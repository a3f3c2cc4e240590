import csv
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import explife as el
from explife.cli import main
from tests.montecarlo.cells import GRID, cell

NASTY = "=<script>$\\x$</script>"


@pytest.fixture(scope="module")
def result():
    return el.run_study(cell, GRID, reps=1, rng=1)


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def test_curves_put_exact_lines_under_simulated_points(result, ax):
    where = {"check": "power", "ending": "time", "replace": False}
    assert el.plot_coverage(result, "units", nominal=0.4, select=where, ax=ax) is ax
    drawn = [list(line.get_ydata()) for line in ax.lines]
    chosen = result.sel(where)
    assert drawn == [chosen.exact.values.tolist(), chosen.estimate.values.tolist(), [0.4, 0.4]]


def test_error_map_shows_percent_from_the_claim(result, ax):
    where = {"check": "power", "replace": False}
    el.plot_error_map(result, "units", "ending", against="alpha", select=where, ax=ax)
    expected = 100 * (result.exact.sel(where).values.T / 0.1 - 1)
    assert np.asarray(ax.images[0].get_array()) == pytest.approx(expected)


def test_deviations_are_sorted_against_the_normal(result, ax):
    points = el.plot_deviations(result, ax=ax).lines[1].get_ydata()
    assert list(points) == sorted(result.deviation.where(result.mcse > 1e-9).to_series().dropna())


@pytest.mark.parametrize(("importance", "tests"), [(False, 1), (True, 2)])
def test_the_limit_of_agreement_shares_the_false_alarm_rate_among_all_tests(ax, importance, tests):
    check = el.Check(
        el.TypeII(4, 1), 1.0, lambda runs: runs.total_time > 3, np.exp(-3), importance=importance
    )
    result = el.run_study(lambda: {"tail": check}, {}, reps=1, rng=1)
    limit = el.plot_deviations(result, ax=ax).lines[-1].get_ydata()[0]
    assert 2 * stats.norm.sf(limit) == pytest.approx(1e-4 / tests)


def test_csv_is_tidy(result, tmp_path):
    el.export_csv(result, tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert len(rows) == 24
    assert float(rows[0]["estimate"]) == result.estimate.values.flat[0]
    assert (rows[2]["check"], rows[2]["exact"], rows[2]["agrees"]) == ("estimate", "", "False")


def test_users_text_stays_text_and_the_report_opens_with_the_verdict(tmp_path):
    def wrong(label):
        return {NASTY: el.Check(el.TypeI(5, 1), 1, lambda runs: runs.failures > 2, 0.1)}

    el.run_study(wrong, {"label": [NASTY, "_b"]}, reps=1, name=NASTY, path=tmp_path / "a.nc")
    assert main(["report", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    assert re.search("<h1.*>(.*)</h1>", page)[1] == "Simulation DISAGREES with 2 of 2 exact values."
    assert "<script" not in page
    assert "could not be drawn" not in page
    assert re.findall(r'src="(.{10})', page) == ["data:image"] * 2
    assert f"\n'{NASTY},'{NASTY}," in (tmp_path / "a.csv").read_text()


def test_the_power_of_timed_samples_is_drawn_at_a_stated_second_mean(ax):
    test = el.ratio_test(el.TypeI(5, 1), el.TypeI(5, 1), method="binomial")
    with pytest.raises(ValueError, match="theta2 is needed"):
        el.plot_power(test, [0.5, 1], ax=ax)
    line = el.plot_power(test, [0.5, 1], theta2=2, ax=ax).lines[0]
    assert line.get_ydata() == pytest.approx(test.power([1, 2], 2))
