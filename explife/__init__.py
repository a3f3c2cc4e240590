"""Exact inference for exponential life tests, verified by simulation.

Each name is imported on first use, so a formula never waits for xarray or matplotlib.
"""

import ast as _ast
from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

# This is the one list of public names. Type checkers read it as imports. At run time it is parsed
# instead, as the stub files of lazily loaded packages are (Scientific Python SPEC 1).
if TYPE_CHECKING:
    from analytic.designs import (
        CompetingRisks as CompetingRisks,
        Design as Design,
        Hybrid as Hybrid,
        Progressive as Progressive,
        Scheme as Scheme,
        Staggered as Staggered,
        StepStress as StepStress,
        TypeI as TypeI,
        TypeII as TypeII,
    )
    from analytic.formatting import Decision as Decision
    from analytic.inference.acceleration import arrhenius as arrhenius
    from analytic.inference.comparison.ratio import RatioTest as RatioTest, ratio_test as ratio_test
    from analytic.inference.confidence.interval import (
        Bounds as Bounds,
        Interval as Interval,
        coverage as coverage,
        interval as interval,
    )
    from analytic.inference.distribution.sampling import (
        SamplingDistribution as SamplingDistribution,
        sampling_distribution as sampling_distribution,
    )
    from analytic.inference.equal_means import (
        EqualMeansTest as EqualMeansTest,
        equal_means_test as equal_means_test,
    )
    from analytic.inference.exponentiality import rate_warning as rate_warning
    from analytic.inference.mean_tests import (
        MeanTest as MeanTest,
        bayes_test as bayes_test,
        mean_test as mean_test,
        neyman_pearson_test as neyman_pearson_test,
        power_envelope as power_envelope,
    )
    from analytic.inference.prediction import (
        Prediction as Prediction,
        predict_failures as predict_failures,
    )
    from analytic.inference.sequential import (
        SequentialTest as SequentialTest,
        sequential_test as sequential_test,
    )
    from analytic.laws import law_of as law_of
    from analytic.laws.base import Law as Law, Line as Line
    from analytic.laws.expectation.expect import expect as expect
    from analytic.laws.gamma import GammaLaw as GammaLaw
    from analytic.outcome import Outcome as Outcome
    from analytic.planning.costs import (
        expected_duration as expected_duration,
        expected_failures as expected_failures,
    )
    from analytic.planning.one_mean import Plan as Plan, plan as plan
    from analytic.planning.precision import (
        WidthPlan as WidthPlan,
        demonstration_time as demonstration_time,
        width_plan as width_plan,
    )
    from analytic.planning.sequential import (
        SequentialPlan as SequentialPlan,
        sequential_plan as sequential_plan,
    )
    from analytic.planning.two_means import RatioPlan as RatioPlan, ratio_plan as ratio_plan
    from analytic.timed_outcome import TimedOutcome as TimedOutcome
    from explife.analysis.analyze import Analysis as Analysis, analyze as analyze
    from explife.presenting.charts import (
        plot_distribution as plot_distribution,
        plot_power as plot_power,
        plot_sequential as plot_sequential,
    )
    from explife.presenting.plots import (
        plot_coverage as plot_coverage,
        plot_curves as plot_curves,
        plot_deviations as plot_deviations,
        plot_error_map as plot_error_map,
    )
    from explife.presenting.selection import export_csv as export_csv
    from explife.presenting.summary import study_passed as study_passed
    from explife.presenting.tables import format_table as format_table
    from explife.reading.life_data import LifeData as LifeData
    from explife.reading.read import read_life_data as read_life_data
    from montecarlo.checks.check import Check as Check, StudyError as StudyError
    from montecarlo.running.replay import replay as replay
    from montecarlo.running.runner import run_study as run_study
    from montecarlo.samplers.calibration import Calibration as Calibration, calibrate as calibrate
    from montecarlo.samplers.simulation import simulate as simulate
else:
    _MODULE_OF = {
        alias.name: statement.module
        for statement in _ast.walk(_ast.parse(__spec__.loader.get_source(__name__)))
        if isinstance(statement, _ast.ImportFrom)
        for alias in statement.names
        if alias.asname == alias.name
    }
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'explife' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(_MODULE_OF[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
