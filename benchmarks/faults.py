"""Realistic mistakes, each as one edit to one source file."""

from typing import NamedTuple


class Fault(NamedTuple):
    name: str
    path: str
    right: str
    wrong: str


FAULTS = [
    Fault(
        "2N for 2N+2 in the lower limit",
        "analytic/limits.py",
        "(lower and not by_failure)",
        "False",
    ),
    Fault(
        "alpha for alpha/2 in a two-sided test",
        "analytic/rule.py",
        "level = alpha / len(tails)",
        "level = alpha",
    ),
    Fault(
        "alpha for alpha/2 in an interval",
        "analytic/intervals.py",
        '(1 - confidence) / (2 if side == "two-sided" else 1)',
        "1 - confidence",
    ),
    Fault(
        "the law drops the survivors' time",
        "analytic/laws/rigs.py",
        ".at(n) - (m - n) * unit)",
        ".at(n))",
    ),
    Fault(
        "the law forgets the test with no failures",
        "analytic/regions.py",
        "if not conditional and law.counts[0] == 0:",
        "if False:",
    ),
    Fault(
        "a 1% error in the scale of the type-II law",
        "analytic/laws/gamma.py",
        "line.at(self.failures) / theta",
        "line.at(self.failures) / (1.01 * theta)",
    ),
    Fault(
        "a 1% error in the rate of the whole transform",
        "analytic/kernel/whole.py",
        "    problem = UnitSum(",
        "    rate = 1.01 * rate\n    problem = UnitSum(",
    ),
    Fault(
        "a Poisson count off by one",
        "analytic/special.py",
        "shape = np.clip(n, 1, 1e300)",
        "shape = np.clip(n + 1, 1, 1e300)",
    ),
    Fault(
        "the conditional law is not normalised",
        "analytic/regions.py",
        "tail = tail / law.count_between(1, np.inf, theta)",
        "pass",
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
        "r for 2r degrees of freedom in the F test",
        "analytic/ratio.py",
        "special.betaincinv(r1, r2, level) / special.betainccinv(r2, r1, level)",
        "special.betaincinv(r1 / 2, r2 / 2, level) / special.betainccinv(r2 / 2, r1 / 2, level)",
    ),
    Fault(
        "2r for 2r+2 in the demonstration time",
        "analytic/planning/precision.py",
        "most=validate.MAX_UNITS) + 1",
        "most=validate.MAX_UNITS).clip(1)",
    ),
    Fault(
        "ln p for ln(1 - p) in a percentile",
        "analytic/intervals.py",
        "-np.log1p(-validate.fractions(",
        "-np.log(validate.fractions(",
    ),
    Fault(
        "the sequential law rejects one failure early",
        "analytic/sequential.py",
        "np.searchsorted(reject, ends)",
        "np.maximum(np.searchsorted(reject, ends) - 1, 1)",
    ),
    Fault(
        "a sequential plan keeps Wald's boundaries",
        "analytic/planning/sequential.py",
        'if method == "exact":',
        "if False:",
    ),
    Fault(
        "early stopping ignores the survivors' time to come",
        "analytic/laws/timed.py",
        "return y + self.rig.at_risk(n) * np.maximum(left, 0)",
        "return y",
    ),
    Fault(
        "the sampler drops the survivors' time",
        "montecarlo/unreplaced.py",
        "total + (m - failures) * end",
        "total",
    ),
    Fault(
        "a 1% error in the scale of simulated lives",
        "montecarlo/lives.py",
        'Exponential(validate.positive("life", life))',
        'Exponential(1.01 * validate.positive("life", life))',
    ),
    Fault(
        "a replacement that does not happen",
        "montecarlo/replaced.py",
        "while run.size:",
        "while False:",
    ),
    Fault(
        "replacements that never fail again",
        "montecarlo/replaced.py",
        "clocks, times = times[..., -1], ",
        "clocks, times = times[..., -1] + np.inf, ",
    ),
    Fault(
        "the sampler's stopping failure is off by one",
        "montecarlo/unreplaced.py",
        "rng.beta(r - early, m - r + 1)",
        "rng.beta(r - early, m - r + 2)",
    ),
    Fault(
        "the literal sampler runs 1% past the deadline",
        "montecarlo/unreplaced.py",
        "lives <= rule.deadline",
        "lives <= 1.01 * rule.deadline",
    ),
    Fault(
        "the sampler loses the draws that tie on their first byte",
        "montecarlo/unreplaced.py",
        "rng.random(len(tied)) < rest",
        "rng.random(len(tied)) < 0",
    ),
    Fault(
        "the sequential sampler reads the wrong row",
        "montecarlo/sequential.py",
        "[*design.reject[1:], np.inf]",
        "[*design.reject[:-1], np.inf]",
    ),
]
