"""The formulas and the log-rank statistic of the study `accrual`, against outside references."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import explife as el
from explife.cli.scripts import find_study

STUDY = find_study("accrual").cell.__globals__


def test_lachin_and_foulkes_give_the_figures_in_the_tests_of_gsdesign():
    probability = partial(STUDY["event_probability"], dropout=0.1, accrual=0.5, follow_up=1.5)
    patients = STUDY["lachin_foulkes"]((0.2, 0.1), probability)
    events = patients * (probability(0.2) + probability(0.1)) / 2
    assert (math.ceil(patients), math.ceil(events)) == (430, 91)


def test_the_log_rank_statistic_is_scipy_s():
    designs = STUDY["accrued"](9, 1, 0.2), STUDY["accrued"](7, 1, 0.2)
    a, b = el.simulate(designs, (0.5, 1), 10, rng=1, times=True)
    expected = [
        stats.logrank(
            *(stats.CensoredData.right_censored(x.times[i], ~x.failed[i]) for x in (a, b))
        )
        for i in range(10)
    ]
    assert STUDY["log_rank"](a, b) == pytest.approx(np.array([x.statistic for x in expected]))
