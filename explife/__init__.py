"""Exact inference for exponential life tests, verified by simulation.

Each name is imported on first use, so a formula never waits for xarray or matplotlib.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "analytic.coverage": ("coverage",),
    "analytic.designs": ("Design", "Hybrid", "TypeI", "TypeII"),
    "analytic.display": ("Decision",),
    "analytic.expectations": ("expected_duration", "expected_failures"),
    "analytic.intervals": ("Bounds", "Interval", "interval"),
    "analytic.laws.base": ("Law",),
    "analytic.laws.gamma": ("GammaLaw",),
    "analytic.mean_tests": ("MeanTest", "mean_test"),
    "analytic.optimal": ("bayes_test", "neyman_pearson_test", "power_envelope"),
    "analytic.outcome": ("Outcome",),
    "analytic.planning.one_mean": ("Plan", "plan"),
    "analytic.planning.precision": ("WidthPlan", "demonstration_time", "width_plan"),
    "analytic.planning.sequential": ("SequentialPlan", "sequential_plan"),
    "analytic.planning.two_means": ("RatioPlan", "ratio_plan"),
    "analytic.ratio": ("RatioTest", "ratio_test"),
    "analytic.sequential": ("SequentialTest", "sequential_test"),
    "explife.charts": ("plot_power", "plot_sequential"),
    "explife.reading.life_data": ("LifeData",),
    "explife.reading.read": ("read_life_data",),
    "montecarlo.calibration": ("Calibration", "calibrate"),
    "montecarlo.simulation": ("simulate",),
    "studies.harness.checks": ("Check", "StudyError"),
    "studies.harness.export": ("export_csv",),
    "studies.harness.plots": ("plot_coverage", "plot_curves", "plot_deviations", "plot_error_map"),
    "studies.harness.replay": ("replay",),
    "studies.harness.runner": ("run_study",),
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
    "MeanTest",
    "Outcome",
    "Plan",
    "RatioPlan",
    "RatioTest",
    "SequentialPlan",
    "SequentialTest",
    "StudyError",
    "TypeI",
    "TypeII",
    "WidthPlan",
    "bayes_test",
    "calibrate",
    "coverage",
    "demonstration_time",
    "expected_duration",
    "expected_failures",
    "export_csv",
    "interval",
    "mean_test",
    "neyman_pearson_test",
    "plan",
    "plot_coverage",
    "plot_curves",
    "plot_deviations",
    "plot_error_map",
    "plot_power",
    "plot_sequential",
    "power_envelope",
    "ratio_plan",
    "ratio_test",
    "read_life_data",
    "replay",
    "run_study",
    "sequential_plan",
    "sequential_test",
    "simulate",
    "width_plan",
]

if TYPE_CHECKING:
    from analytic.coverage import coverage
    from analytic.designs import Design, Hybrid, TypeI, TypeII
    from analytic.display import Decision
    from analytic.expectations import expected_duration, expected_failures
    from analytic.intervals import Bounds, Interval, interval
    from analytic.laws.base import Law
    from analytic.laws.gamma import GammaLaw
    from analytic.mean_tests import MeanTest, mean_test
    from analytic.optimal import bayes_test, neyman_pearson_test, power_envelope
    from analytic.outcome import Outcome
    from analytic.planning.one_mean import Plan, plan
    from analytic.planning.precision import WidthPlan, demonstration_time, width_plan
    from analytic.planning.sequential import SequentialPlan, sequential_plan
    from analytic.planning.two_means import RatioPlan, ratio_plan
    from analytic.ratio import RatioTest, ratio_test
    from analytic.sequential import SequentialTest, sequential_test
    from explife.charts import plot_power, plot_sequential
    from explife.reading.life_data import LifeData
    from explife.reading.read import read_life_data
    from montecarlo.calibration import Calibration, calibrate
    from montecarlo.simulation import simulate
    from studies.harness.checks import Check, StudyError
    from studies.harness.export import export_csv
    from studies.harness.plots import plot_coverage, plot_curves, plot_deviations, plot_error_map
    from studies.harness.replay import replay
    from studies.harness.runner import run_study
else:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(home), name)
                return globals()[name]
        raise AttributeError(f"module 'explife' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
