"""The statistics that the studies of every unit's time work out, against scipy's."""

import numpy as np
import pytest
from scipy import differentiate, optimize, stats

import explife as el
from studies import goodness_of_fit, weibull_fit


@pytest.mark.parametrize("censoring", weibull_fit.grid["censoring"])
def test_the_fit_maximises_the_likelihood_and_its_errors_are_the_curvature(censoring):
    design = weibull_fit.grid["censoring"][censoring](16)
    runs = el.simulate(design, weibull_fit.LIFE, 3, rng=1, times=True)
    (shape, shape_se), (scale, scale_se) = weibull_fit.fit(runs).values()
    run, found = runs[1], np.log([shape[1], scale[1]])

    def minus_log_likelihood(logs):
        k, theta = np.exp(logs)[..., None]
        density, survival = stats.weibull_min.logpdf, stats.weibull_min.logsf
        terms = np.where(
            run.failed, density(run.times, k, 0, theta), survival(run.times, k, 0, theta)
        )
        return -terms.sum(axis=-1)

    assert found == pytest.approx(optimize.minimize(minus_log_likelihood, [0, 0]).x, abs=1e-5)
    curvature = differentiate.hessian(minus_log_likelihood, found, initial_step=0.05).ddf
    errors = np.sqrt(np.diag(np.linalg.inv(curvature)))
    assert [shape_se[1], scale_se[1]] == pytest.approx(errors, rel=1e-6)


def test_kolmogorovs_test_under_type_i_is_scipys():
    life = stats.weibull_min(2)
    check = goodness_of_fit.cell("type I", 15, life)["rejects"]
    runs = el.simulate(check.design, life, 100, rng=1, times=True)
    theirs = []
    for run in runs:
        totals = np.minimum.outer(run.times[run.failed], run.times).sum(axis=1)
        theirs.append(stats.kstest(totals / run.total_time, "uniform").pvalue < 0.05)
    assert check.measure(runs)["Kolmogorov"].tolist() == theirs
    assert 0 < np.mean(theirs) < 1
