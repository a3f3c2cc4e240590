"""Faults in the laws and their numerics."""

from benchmarks.faults.fault import Fault

FAULTS = [
    Fault(
        "the law drops the survivors' time",
        "analytic/laws/rigs.py",
        ".at(n) - (m - n) * unit)",
        ".at(n))",
    ),
    Fault(
        "a 1% error in the scale of the type-II law",
        "analytic/laws/gamma.py",
        "line.at(self.failures) / theta",
        "line.at(self.failures) / (1.01 * theta)",
    ),
    Fault(
        "a 1% error in the rate of the whole transform",
        "analytic/numerics/whole.py",
        "    problem = UnitSum(",
        "    rate = 1.01 * rate\n    problem = UnitSum(",
    ),
    Fault(
        "a Poisson count off by one",
        "analytic/numerics/special.py",
        "shape = np.clip(n, 1, 1e300)",
        "shape = np.clip(n + 1, 1, 1e300)",
    ),
    Fault(
        "binomial for negative binomial weights in the hybrid law",
        "analytic/laws/rigs.py",
        " + np.log(r / (r + j))",
        "",
    ),
    Fault(
        "units at risk off by one in the expected duration",
        "analytic/laws/gamma.py",
        "(units - np.arange(failures))",
        "(units + 1 - np.arange(failures))",
    ),
    Fault(
        "early stopping ignores the survivors' time to come",
        "analytic/laws/timed.py",
        "return y + self.rig.at_risk(n) * np.maximum(left, 0)",
        "return y",
    ),
]
