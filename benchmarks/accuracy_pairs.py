"""The worst absolute error of two-sample probabilities, over random cases: `make accuracy`."""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy import optimize

import explife as el
from tests import reference_pairs as reference

APPROXIMATE = ("f", "binomial", "likelihood-ratio")
SMALL = ("type I", "type II", "first", "last", "progressive")


def drawn_design(rng, kinds, units, hazards, replace=True):
    units, hazard = (np.exp(rng.uniform(*np.log(span))) for span in (units, hazards))
    units, kind = round(units), str(rng.choice(kinds))
    replace, expected = bool(replace and rng.random() < 0.3), units * -np.expm1(-hazard)
    failures = int(np.clip(expected + 1 + np.sqrt(expected) * rng.normal(), 1, units))
    if kind == "progressive":
        return el.Progressive(rng.geometric(0.5, failures) - 1, hazard)
    if kind == "type I":
        return el.TypeI(units, hazard, replace=replace)
    if kind == "type II":
        return el.TypeII(units, failures)
    return el.Hybrid(units, failures, hazard, replace=replace, stop=kind)


def drawn_test(rng, designs, method=None):
    options = {
        "method": method or str(rng.choice(APPROXIMATE)),
        "alpha": 10 ** rng.uniform(-3, -0.5),
        "alternative": str(rng.choice(["less", "greater", "two-sided"])),
        "ratio0": np.exp(rng.normal(0, 0.3)),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return el.ratio_test(*designs, **options), options


def few(rng, most=10):
    return tuple(drawn_design(rng, SMALL, (1, most), (0.03, 4)) for _ in range(2))


def power_of_few(rng):
    test, options = drawn_test(rng, designs := few(rng))
    means = np.exp(rng.normal(0, 0.7, 2)).tolist()
    return test.power(*means) - reference.power(reference.by_sums, designs, means, **options), test


def power_of_many(rng):
    designs = tuple(drawn_design(rng, SMALL[:4], (150, 600), (0.6, 3), False) for _ in range(2))
    test, options = drawn_test(rng, designs)
    means = [test.ratio0**0.5 * np.exp(rng.normal(0, 0.1)), test.ratio0**-0.5]
    truth = reference.power(reference.by_transforms, designs, means, **options)
    return test.power(*means) - truth, test


def greatest_size(test, options, points=120):
    """The top of a dense grid of powers, polished, and then taken from the finite sums."""

    def size(place):
        return test.power(test.ratio0 * np.exp(place), np.exp(place))

    designs = test.design1, test.design2
    places = np.linspace(-7.5, 7, points)
    top = int(np.argmax(size(places)))
    around = places[max(top - 1, 0)], places[min(top + 1, points - 1)]
    theta = float(np.exp(optimize.minimize_scalar(lambda x: -size(x), bounds=around).x))
    return reference.power(reference.by_sums, designs, (test.ratio0 * theta, theta), **options)


def bounded(rng):
    """Designs whose counts have a bound, and are both fixed at the ends of the dense grid."""
    kinds = ("type I", "type II", "first", "progressive")
    return tuple(drawn_design(rng, kinds, (2, 8), (0.1, 3), False) for _ in range(2))


def size_of_few(rng):
    test, options = drawn_test(rng, bounded(rng))
    return test.size - greatest_size(test, options), test


def exact_pvalue(rng):
    """It is the size of the binomial test whose alpha is the tail that was seen."""
    designs, level = bounded(rng), 1
    while not 1e-3 < level < 0.99:
        a, b = (el.simulate(design, 1, 1, rng=rng)[0] for design in designs)
        log_odds = np.log(a.total_time / b.total_time)
        level = float(reference.tail("binomial", a.failures, b.failures, log_odds, designs[1]))
    options = {"method": "binomial", "alpha": level, "alternative": "less"}
    test = el.ratio_test(*designs, alternative="less", method="exact")
    return test.pvalue(a, b) - greatest_size(el.ratio_test(*designs, **options), options), test


# name: (one case's error, cases, the error promised)
REGIMES = {
    "two samples, power, 1 to 10 units of any design": (power_of_few, 200, 1e-7),
    "two samples, power, 150 to 600 units": (power_of_many, 20, 1e-7),
    "two samples, greatest size, 2 to 8 units": (size_of_few, 12, 1e-6),
    "two samples, exact p-value, 2 to 8 units": (exact_pvalue, 12, 1e-6),
}


def main(scale=1):
    print("| regime | cases | worst absolute error | promised |\n| --- | --- | --- | --- |")
    failed = False
    for regime, (error, cases, promised) in REGIMES.items():
        seeds = map(np.random.default_rng, range(cases * scale))
        errors = Parallel(n_jobs=-1)(map(delayed(error), seeds))
        worst, test = max(errors, key=lambda found: abs(found[0]))
        print(f"| {regime} | {len(errors)} | {abs(worst):.0e} | {promised:.0e} |", flush=True)
        if not all(abs(found) <= promised for found, _ in errors):
            failed = True
            print(f"Too large for {test}", file=sys.stderr)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
