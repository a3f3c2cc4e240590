import numpy as np
import pytest
from scipy import stats

import explife as el


def sample(units, censoring, shape=1, tries=5000):
    """Weibull lives, which are exponential at a shape of 1."""
    rng = np.random.default_rng(1)
    lives = rng.weibull(shape, (tries, units))
    lives = lives.round(1) if censoring == "rounded" else lives
    ends = {
        "type I": 0.7,
        "type II": np.sort(lives)[:, [units // 2]],
        "random": rng.exponential(1, lives.shape),
    }.get(censoring, np.inf)
    return el.TimedOutcome(np.minimum(lives, ends), lives <= ends)


@pytest.mark.parametrize("censoring", ["complete", "type I", "type II", "random", "rounded"])
@pytest.mark.parametrize("units", [15, 150])
def test_false_alarms_are_rare(units, censoring):
    # 1% is promised, and 5,000 tries have an error of 0.14%.
    assert np.mean(el.rate_warning(sample(units, censoring)) != "") < 0.01 + 3 * 0.0014


@pytest.mark.parametrize(("shape", "warning"), [(0.4, "falls"), (2.5, "rises")])
def test_plain_misfit_is_caught(shape, warning):
    assert np.mean(el.rate_warning(sample(40, "complete", shape, tries=200)) == warning) > 0.95


def test_a_rate_that_falls_and_rises_again_changes():
    spacings = np.repeat([0.2, 1.8, 0.2], [20, 40, 20])
    times = np.cumsum(spacings / np.arange(80, 0, -1))
    assert el.rate_warning(el.TimedOutcome(times, True)) == "changes"


def test_runs_with_ties_and_padding_get_the_warning_of_the_same_data_with_counts():
    runs = el.simulate(
        el.TypeI(4, 25, replace=True), stats.nbinom(3, 0.5, 1), 60, rng=1, times=True
    )
    warnings = el.rate_warning(runs)
    assert 0 < np.mean(warnings == "rises") < 1
    for run, warning in zip(runs, warnings, strict=True):
        lives = np.c_[run.times, run.failed][~np.isnan(run.times)]
        rows, counts = (part[::-1] for part in np.unique(lives, axis=0, return_counts=True))
        assert el.rate_warning(el.LifeData(rows[:, 0], rows[:, 1] > 0, counts)) == warning


def test_totals_are_not_enough():
    with pytest.raises(ValueError, match="times=True"):
        el.rate_warning(el.Outcome(9, 10.0))


def test_lots_are_not_lives(tmp_path):
    (tmp_path / "lots.csv").write_text("hours,units,rejects\n1000,77,6\n500,45,2\n")
    lots = el.read_life_data(
        tmp_path / "lots.csv", time="hours", count="units", failure_count="rejects"
    )
    with pytest.raises(ValueError, match="single lives"):
        el.rate_warning(lots)
