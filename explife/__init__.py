"""Exact inference for exponential life tests, verified by simulation.

Each name is imported on first use, so a formula never waits for xarray or matplotlib.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"

_HOMES = {
    "analytic.designs": ("Design", "Hybrid", "Progressive", "TypeI", "TypeII"),
    "analytic.formatting": ("Decision",),
    "analytic.inference.comparison.ratio": ("RatioTest", "ratio_test"),
    "analytic.inference.confidence.coverage": ("coverage",),
    "analytic.inference.confidence.interval": ("Bounds", "Interval", "interval"),
    "analytic.inference.distribution.sampling": ("SamplingDistribution", "sampling_distribution"),
    "analytic.inference.exponentiality": ("rate_warning",),
    "analytic.inference.mean_tests": ("MeanTest", "mean_test"),
    "analytic.inference.optimal_tests": ("bayes_test", "neyman_pearson_test", "power_envelope"),
    "analytic.inference.sequential": ("SequentialTest", "sequential_test"),
    "analytic.laws.base": ("Law",),
    "analytic.laws.expectation.expect": ("expect",),
    "analytic.laws.gamma": ("GammaLaw",),
    "analytic.laws.line": ("Line",),
    "analytic.outcome": ("Outcome",),
    "analytic.planning.costs": ("expected_duration", "expected_failures"),
    "analytic.planning.one_mean": ("Plan", "plan"),
    "analytic.planning.precision": ("WidthPlan", "demonstration_time", "width_plan"),
    "analytic.planning.sequential": ("SequentialPlan", "sequential_plan"),
    "analytic.planning.two_means": ("RatioPlan", "ratio_plan"),
    "analytic.timed_outcome": ("TimedOutcome",),
    "explife.presenting.charts": ("plot_power", "plot_sequential"),
    "explife.presenting.distribution_chart": ("plot_distribution",),
    "explife.presenting.export": ("export_csv",),
    "explife.presenting.plots": (
        "plot_coverage",
        "plot_curves",
        "plot_deviations",
        "plot_error_map",
    ),
    "explife.presenting.tables": ("format_table",),
    "explife.reading.life_data": ("LifeData",),
    "explife.reading.read": ("read_life_data",),
    "montecarlo.checks.check": ("Check", "StudyError"),
    "montecarlo.running.replay": ("replay",),
    "montecarlo.running.runner": ("run_study",),
    "montecarlo.samplers.calibration": ("Calibration", "calibrate"),
    "montecarlo.samplers.simulation": ("simulate",),
}

__all__ = [
    "Bounds",
    "Calibration",
    "Check",
    "Decision",
    "Design",
    "GammaLaw",
    "Hybrid",
    "Interval",
    "Law",
    "LifeData",
    "Line",
    "MeanTest",
    "Outcome",
    "Plan",
    "Progressive",
    "RatioPlan",
    "RatioTest",
    "SamplingDistribution",
    "SequentialPlan",
    "SequentialTest",
    "StudyError",
    "TimedOutcome",
    "TypeI",
    "TypeII",
    "WidthPlan",
    "bayes_test",
    "calibrate",
    "coverage",
    "demonstration_time",
    "expect",
    "expected_duration",
    "expected_failures",
    "export_csv",
    "format_table",
    "interval",
    "mean_test",
    "neyman_pearson_test",
    "plan",
    "plot_coverage",
    "plot_curves",
    "plot_deviations",
    "plot_distribution",
    "plot_error_map",
    "plot_power",
    "plot_sequential",
    "power_envelope",
    "rate_warning",
    "ratio_plan",
    "ratio_test",
    "read_life_data",
    "replay",
    "run_study",
    "sampling_distribution",
    "sequential_plan",
    "sequential_test",
    "simulate",
    "width_plan",
]

if TYPE_CHECKING:
    from analytic.designs import Design, Hybrid, Progressive, TypeI, TypeII
    from analytic.formatting import Decision
    from analytic.inference.comparison.ratio import RatioTest, ratio_test
    from analytic.inference.confidence.coverage import coverage
    from analytic.inference.confidence.interval import Bounds, Interval, interval
    from analytic.inference.distribution.sampling import SamplingDistribution, sampling_distribution
    from analytic.inference.exponentiality import rate_warning
    from analytic.inference.mean_tests import MeanTest, mean_test
    from analytic.inference.optimal_tests import bayes_test, neyman_pearson_test, power_envelope
    from analytic.inference.sequential import SequentialTest, sequential_test
    from analytic.laws.base import Law
    from analytic.laws.expectation.expect import expect
    from analytic.laws.gamma import GammaLaw
    from analytic.laws.line import Line
    from analytic.outcome import Outcome
    from analytic.planning.costs import expected_duration, expected_failures
    from analytic.planning.one_mean import Plan, plan
    from analytic.planning.precision import WidthPlan, demonstration_time, width_plan
    from analytic.planning.sequential import SequentialPlan, sequential_plan
    from analytic.planning.two_means import RatioPlan, ratio_plan
    from analytic.timed_outcome import TimedOutcome
    from explife.presenting.charts import plot_power, plot_sequential
    from explife.presenting.distribution_chart import plot_distribution
    from explife.presenting.export import export_csv
    from explife.presenting.plots import plot_coverage, plot_curves, plot_deviations, plot_error_map
    from explife.presenting.tables import format_table
    from explife.reading.life_data import LifeData
    from explife.reading.read import read_life_data
    from montecarlo.checks.check import Check, StudyError
    from montecarlo.running.replay import replay
    from montecarlo.running.runner import run_study
    from montecarlo.samplers.calibration import Calibration, calibrate
    from montecarlo.samplers.simulation import simulate
else:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(home), name)
                return globals()[name]
        raise AttributeError(f"module 'explife' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
