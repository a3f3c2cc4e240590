"""Do the exact size, power, p-values, failures and duration of every test of one mean match
simulated life tests?

Each cell runs the four designs. The true mean is `shift` standard errors from the null of 1, so the
power at a shift of 0 is the size.
"""

import math
from typing import Any

import explife as el

import common

grid = {"units": [2, 10, 40, 200, 2000], "failing": [0.02, 0.4, 0.9], "shift": [-2, 0, 2]}
ALPHAS = (0.01, 0.05, 0.2)
# With replacement only the expected failures matter, and each costs more to simulate.
MOST_REPLACED = 50
# Literal runs draw every unit's life, and so share nothing with the formulas. They cost more.
LITERAL_AT, LITERAL_ALPHA = (10, 0.4), 0.1


def cell(units: int, failing: float, shift: int) -> common.Checks:
    checks: common.Checks = {}
    for name in common.FIXED:
        failures = min(units * failing, MOST_REPLACED if "replaced" in name else math.inf)
        design = common.design_for(name, units, failures)
        theta = math.exp(shift / math.sqrt(failures + 4))
        of_design = common.quantities(
            common.cost_checks(design, theta) | common.pvalue_checks(design, theta)
        )
        for statistic in common.STATISTICS[: 2 if name.startswith("type II") else 3]:
            for alternative in common.ALTERNATIVES:
                for alpha in ALPHAS:
                    options = {"statistic": statistic, "alternative": alternative, "alpha": alpha}
                    of_design[f"{statistic} {alternative} {alpha}"] = _power(
                        design, theta, "fast", options
                    )
                if (units, failing) == LITERAL_AT:
                    options |= {"alpha": LITERAL_ALPHA}
                    literal = _power(design, theta, "literal", options)
                    of_design[f"{statistic} {alternative} {LITERAL_ALPHA}, literal"] = literal
        if (units, failing) == LITERAL_AT:
            of_design |= common.unit_checks(design, theta)
        if name != "type I replaced":
            of_design |= common.quantities(_conditional_checks(design, theta))
        checks |= {
            f"{name}: {what}": common.labelled(of_design[what], design=name) for what in of_design
        }
    return checks


def _power(design: el.Design, theta: float, sampler: str, options: dict[str, Any]) -> el.Check:
    make = common.literal_check if sampler == "literal" else common.power_check
    check = make(common.quietly(el.mean_test, design, 1, **options), theta)
    return common.labelled(check, quantity="power", sampler=sampler, **options)


def _conditional_checks(design: Any, theta: float) -> common.Checks:
    """Given a failure these laws are continuous, so the size must be alpha itself."""
    test = el.mean_test(design, theta, alpha=0.1, alternative="two-sided", conditional=True)
    any_failure = -math.expm1(-design.units * getattr(design, "duration", math.inf) / theta)
    observed = common.example_outcome(design, theta)
    pvalue = el.mean_test(design, theta, conditional=True).pvalue(observed)
    return {
        "nominal size": el.Check(design, theta, test.rejects, 0.1 * any_failure),
        "conditional p-value": el.Check(
            design,
            theta,
            lambda r: (r.failures > 0) & (r.mle <= observed.mle),
            pvalue * any_failure,
        ),
    }


def answer(result: Any) -> str:
    largest = float((result["exact"].sel(shift=0) / result["alpha"]).max())
    return (
        f"From {int(result['units'].min())} to {int(result['units'].max()):,} units, the largest "
        f"deviation is {float(abs(result['deviation']).max()):.1f} standard errors, and the "
        f"largest true size is {largest:.6f} times alpha."
    )


tables = [
    {
        "title": 'Size and power against "less" at alpha = 0.05, with 40 units and 40% failing',
        "rows": ["design", "statistic"],
        "columns": "shift",
        "select": {
            "units": 40,
            "failing": 0.4,
            "shift": [0, -2],
            "alternative": "less",
            "alpha": 0.05,
        },
    }
]
figures = [
    {
        "title": f"Type I, 40% failing, alpha = 0.05: {what}",
        "x": "units",
        "ylabel": what.split()[0],
        "select": {
            "failing": 0.4,
            "shift": shift,
            "design": "type I",
            "alternative": "less",
            "alpha": 0.05,
        },
    }
    for what, shift in (("size", 0), ("power two standard errors below the null", -2))
]
