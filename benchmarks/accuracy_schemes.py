"""The worst relative error of a scheme's law, over rules drawn at random: `make accuracy`."""

import sys

import numpy as np
from joblib import Parallel, delayed

import explife as el
from tests import reference_schemes as reference

PROMISED, SMALLEST_PROBABILITY = 1e-8, 1e-12
# name: (least and most units, least and most listed times, cases)
REGIMES = {
    "schemes, 1 to 10 units, 1 to 4 times": ((1, 10), (1, 4), 60),
    "schemes, 15 to 40 units, 3 times": ((15, 40), (3, 3), 3),
    "schemes, 40 to 100 units, 1 or 2 times": ((40, 100), (1, 2), 3),
}


def error(regime, seed):
    """The worst error in both tails of a few counts, at means far on each side of the times."""
    rng = np.random.default_rng(seed)
    units, periods = (int(rng.integers(low, high + 1)) for low, high in REGIMES[regime][:2])
    rules = reference.random_rules(rng, units, periods)
    design, terms = rules.design(), reference.terms(rules)
    law, errors = el.law_of(design), [0.0]
    for theta in np.exp(rng.uniform(*np.log([rules.times[0] / 100, rules.times[-1] * 100]), 4)):
        # An outcome from another mean life lies in a far tail.
        outcome = el.simulate(design, theta * np.exp(rng.normal(0, 3 / units**0.5)), 1, rng=rng)[0]
        n, y = outcome.failures, outcome.total_time * (1 if outcome.failures else 1.01)
        tails = reference.count_tails(terms, n, y, theta, digits=100 + 3 * units)
        for lower_tail, truth in zip((True, False), tails, strict=True):
            tail = float(law.count_tail(n, y, theta, lower_tail))
            errors.append(abs(tail - truth) / max(truth, SMALLEST_PROBABILITY))
    return np.max(errors)


def main(scale=1):
    print("| regime | cases | worst relative error | promised |\n| --- | --- | --- | --- |")
    failed = False
    for regime, (_, _, cases) in REGIMES.items():
        errors = Parallel(n_jobs=-1)(delayed(error)(regime, seed) for seed in range(cases * scale))
        print(f"| {regime} | {len(errors)} | {np.max(errors):.0e} | {PROMISED:.0e} |", flush=True)
        if not np.max(errors) <= PROMISED:
            failed = True
            print(f"Too large for seed {np.argmax(errors)}", file=sys.stderr)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
