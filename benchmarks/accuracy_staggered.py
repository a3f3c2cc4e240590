"""The worst relative error of a staggered test's tails, over random cases: `make accuracy`.

Each case finds the critical value of the MLE at a level from 0.3 down to 1e-9, and compares the
test's size with that of an independent reference.
"""

import sys

import numpy as np

import explife as el
from tests.reference_staggered import FiniteSum, estimate_cdf_by_fourier

PROMISED = 1e-6


def drawn_test(rng, durations, theta, least_level=1e-9):
    """A one-sided test with a finite critical value, and whether it rejects the upper tail."""
    while True:
        upper, level = bool(rng.integers(2)), np.exp(rng.uniform(np.log(least_level), np.log(0.3)))
        # The tests with no failure are all in the upper tail.
        none = np.exp(-durations.sum() / theta)
        if none < level / 2 if upper else level < (1 - none) / 2:
            side = "greater" if upper else "less"
            return el.mean_test(
                el.Staggered(durations), theta, alpha=level, alternative=side
            ), upper


def against_finite_sum(rng, durations, theta, most=None):
    test, upper = drawn_test(rng, durations, theta)
    tails = FiniteSum(durations, most).estimate_tails(test.critical_value, theta)
    return test.size / (tails[1] + np.exp(-durations.sum() / theta) if upper else tails[0]) - 1


def few_units(draw):
    def case(rng):
        durations = draw(rng, rng.integers(2, 8))
        return against_finite_sum(rng, durations, durations.max() * 10 ** rng.uniform(-2.5, 1.5))

    return case


def two_groups(rng):
    durations = np.repeat(10 ** rng.uniform(-1, 1, 2), rng.integers(3, 16, 2))
    return against_finite_sum(rng, durations, 10 ** rng.uniform(-1.5, 1.5))


def few_failures_among_many(rng):
    durations = np.repeat(rng.integers(1, 9, 3), (10 ** rng.uniform(2, 4.6, 3)).astype(int))
    # At most 2 failures are expected, so more than 25 have a probability below 1e-19.
    return against_finite_sum(rng, durations, durations.sum() / rng.uniform(0.1, 2), most=25)


def many_failures(rng):
    durations = np.repeat(10 ** rng.uniform(0, 2, 2000), rng.choice([1, 50]))
    theta = 10 ** rng.uniform(-0.5, 2)
    # This reference has an absolute error, so it cannot check the farthest tails.
    test, upper = drawn_test(rng, durations, theta, least_level=1e-5)
    below = estimate_cdf_by_fourier(durations, test.critical_value, theta)
    return test.size / (1 - below if upper else below) - 1


def nearly_type_i(rng):
    durations = np.repeat(1 + np.arange(2000) * 2.0**-52, 50)
    theta = 10 ** rng.uniform(-1, 4.5)
    test, _ = drawn_test(rng, durations, theta)
    line = el.Line(test.critical_value, 0, 0.0)
    lower = test.alternative == "less"
    tail = el.law_of(el.TypeI(len(durations), 1.0)).line_tail(line, np.asarray(theta), lower)
    return test.size / (tail + (0 if lower else np.exp(-len(durations) / theta))) - 1


REGIMES = {
    "2 to 7 units": (few_units(lambda rng, m: rng.uniform(0.1, 2, m)), 20),
    "2 to 7 units, over six orders of magnitude": (
        few_units(lambda rng, m: 10 ** rng.uniform(-3, 3, m)),
        20,
    ),
    "2 to 7 units, nearly equal": (
        few_units(lambda rng, m: 1 + 10 ** rng.uniform(-14, -2) * rng.random(m)),
        20,
    ),
    "two groups of up to 15 units": (two_groups, 10),
    "up to 100,000 units in three groups, few failures": (few_failures_among_many, 3),
    "2,000 different durations, many failures": (many_failures, 4),
    "100,000 units with 2,000 nearly equal durations, against type I": (nearly_type_i, 6),
}


def main(scale=1):
    """`scale` multiplies the number of cases."""
    print("| staggered entry | cases | worst relative error | promised |\n" + "| --- " * 4 + "|")
    failed = False
    for name, (case, count) in REGIMES.items():
        errors = [abs(case(np.random.default_rng(seed))) for seed in range(count * int(scale))]
        print(f"| {name} | {len(errors)} | {np.max(errors):.0e} | {PROMISED:.0e} |", flush=True)
        failed |= not np.max(errors) <= PROMISED
    print()
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
