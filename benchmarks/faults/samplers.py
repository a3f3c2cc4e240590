"""Faults in the samplers."""

from benchmarks.faults.fault import Fault

FAULTS = [
    Fault(
        "the sampler drops the survivors' time",
        "montecarlo/samplers/unreplaced.py",
        "total + (m - failures) * end",
        "total",
    ),
    Fault(
        "a 1% error in the scale of simulated lives",
        "montecarlo/samplers/lives.py",
        'Exponential(validate.positive("life", life))',
        'Exponential(1.01 * validate.positive("life", life))',
    ),
    Fault(
        "a replacement that does not happen",
        "montecarlo/samplers/replaced.py",
        "while run.size:",
        "while False:",
    ),
    Fault(
        "replacements that never fail again",
        "montecarlo/samplers/replaced.py",
        "clocks, times = times[..., -1], ",
        "clocks, times = times[..., -1] + np.inf, ",
    ),
    Fault(
        "the sampler's stopping failure is off by one",
        "montecarlo/samplers/unreplaced.py",
        "rng.beta(r - early, m - r + 1)",
        "rng.beta(r - early, m - r + 2)",
    ),
    Fault(
        "the literal sampler runs 1% past the deadline",
        "montecarlo/samplers/unreplaced.py",
        "lives <= rule.deadline",
        "lives <= 1.01 * rule.deadline",
    ),
    Fault(
        "the sampler loses the draws that tie on their first byte",
        "montecarlo/samplers/unreplaced.py",
        "rng.random(len(tied)) < rest",
        "rng.random(len(tied)) < 0",
    ),
    Fault(
        "the sequential sampler reads the wrong row",
        "montecarlo/samplers/sequential.py",
        "[*design.reject[1:], np.inf]",
        "[*design.reject[:-1], np.inf]",
    ),
]
