"""The exact distribution of each statistic."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import explife as el
from tests.strategies import EVERY_DESIGN

DESIGNS = [*EVERY_DESIGN[:4], EVERY_DESIGN[4], *EVERY_DESIGN[6:], el.Progressive([3, 0, 1], 0.3)]
LEVELS = np.array([1e-9, 0.003, 0.3, 0.5, 0.77, 0.9999])


def test_under_type_ii_the_estimate_is_gamma():
    found, gamma = el.sampling_distribution(el.TypeII(20, 7), 3.0), stats.gamma(7, scale=3 / 7)
    x = np.array([-1, 0, 0.01, 2.2, 90, np.inf])
    for name in ("cdf", "sf"):
        np.testing.assert_allclose(getattr(found, name)(x), getattr(gamma, name)(x), rtol=1e-12)
    np.testing.assert_allclose(found.pdf(x), [*gamma.pdf(x[:-1]), 0], rtol=1e-12)
    np.testing.assert_allclose(found.ppf([0, *LEVELS, 1]), gamma.ppf([0, *LEVELS, 1]), rtol=1e-11)
    assert [found.mean(), found.var()] == pytest.approx(gamma.stats(), rel=1e-10)


def test_with_replacement_the_count_is_poisson():
    design, poisson = el.TypeI(12, 0.6, replace=True), stats.poisson(3.6)
    found, x = el.sampling_distribution(design, 2.0, "count"), [-0.5, 0, 2.5, 3, 40]
    np.testing.assert_allclose([found.cdf(x), found.sf(x)], [poisson.cdf(x), poisson.sf(x)])
    assert np.array_equal(found.ppf(LEVELS), poisson.ppf(LEVELS))
    assert [found.mean(), found.var()] == pytest.approx([3.6, 3.6], rel=1e-12)
    values, chances = found.atoms()
    np.testing.assert_allclose(chances, poisson.pmf(values))


@pytest.mark.parametrize("design", DESIGNS, ids=repr)
@pytest.mark.parametrize("statistic", ["mle", "locally-optimal", "likelihood-ratio"])
def test_quantiles_atoms_and_density_agree_with_the_tails(design, statistic):
    law = el.sampling_distribution(design, 1.1, statistic, 0.83, conditional=statistic == "mle")
    x, step = law.ppf(LEVELS), 1e-6
    assert np.all(law.cdf(x + 1e-11) >= LEVELS) and np.all(law.cdf(x - 1e-11) <= LEVELS)
    np.testing.assert_allclose(law.cdf(x) + law.sf(x), 1, rtol=1e-12)

    values, chances = (part[-6:] for part in law.atoms())
    np.testing.assert_allclose(law.cdf(values) - law.cdf(values - 1e-12), chances, atol=1e-9)
    assert np.array_equal(law.ppf(law.cdf(values[:-1])), values[:-1])

    x = x[1:] - 0.0137
    slope = (law.cdf(x + step) - law.cdf(x - step)) / (2 * step)
    np.testing.assert_allclose(law.pdf(x), slope, rtol=1e-6, atol=1e-9)


def test_the_estimate_is_infinite_with_no_failure():
    law = el.sampling_distribution(el.TypeI(4, 0.1), 1.0)
    assert law.mean() == law.var() == law.ppf(0.4) == np.inf
    assert [law.sf(1e300), law.cdf(np.inf)] == pytest.approx([np.exp(-0.4), 1])


def test_the_density_of_the_signed_root_at_zero():
    law = el.sampling_distribution(el.TypeII(6, 6), 2.0, "likelihood-ratio")
    assert law.pdf([0, 1e-12]) == pytest.approx([stats.gamma(6).pdf(6) * np.sqrt(6)] * 2)


def test_bad_input_is_named():
    law = el.sampling_distribution(el.TypeI(4, 0.1), 1.0)
    for call, value, message in [(law.ppf, 1.5, "from 0 to 1"), (law.cdf, np.nan, "a number")]:
        with pytest.raises(ValueError, match=message):
            call(value)


@pytest.mark.parametrize("design", [el.TypeI(10, 0.4), el.Hybrid(10, 5, 0.5, replace=True)])
def test_the_figure_holds_nearly_all_the_probability(design):
    law = el.sampling_distribution(design, 1.0, "locally-optimal")
    ax = el.plot_distribution(law, ax=Figure().subplots())
    exact, normal = (np.trapezoid(line.get_ydata(), line.get_xdata()) for line in ax.lines)
    bars = sum(bar.get_width() * bar.get_height() for bar in ax.patches)
    assert [exact + bars, normal] == pytest.approx([1, 1], abs=0.01)


@pytest.mark.filterwarnings("error")
def test_the_tails_at_an_estimate_of_zero_do_not_overflow():
    estimates = el.sampling_distribution(el.TypeI(10, 1.0, replace=True), 0.9)
    assert (estimates.cdf(0), estimates.sf(0)) == (0, pytest.approx(1))
