"""The worst relative error of the exact law against mpmath, over random cases: `make accuracy`."""

import sys
from functools import partial

import numpy as np
from joblib import Parallel, delayed

import explife as el
from benchmarks import (
    accuracy_means,
    accuracy_pairs,
    accuracy_parts,
    accuracy_schemes,
    accuracy_staggered,
)
from tests import reference

# Its reference takes up to minutes for one case, so it gets a fifth of the cases.
SLOW = "hybrid, 300 to 1,000 units, many failing"
# name: (units, T / theta, the error promised)
REGIMES = {
    "type I, 1 to 60 units": ((1, 60), (1e-6, 50), 1e-9),
    "type I, 60 to 300 units": ((60, 300), (1e-3, 50), 1e-9),
    "type I, 300 to 10,000 units, few failing": ((300, 1e4), (1e-6, 1e-2), 1e-9),
    "type I, 3,000 to 10,000 units, many failing": ((3e3, 1e4), (0.3, 50), 1e-9),
    "type I, 10,000 to a million units, few failing": ((1e4, 1e6), (1e-6, 1e-4), 1e-7),
    "type I, 10,000 to a million units, many failing": ((1e4, 1e6), (0.1, 50), 1e-7),
    "type I, 1 to 10 million units, few failing": ((1e6, 1e7), (1e-7, 1e-5), 1e-7),
    "type I, 1 to 10 million units, many failing": ((1e6, 1e7), (0.1, 50), 1e-7),
    "hybrid, 1 to 150 units": ((1, 150), (1e-3, 20), 1e-8),
    "hybrid, 150 to 1,000 units, few failing": ((150, 1000), (1e-3, 0.15), 1e-8),
    SLOW: ((300, 1000), (0.25, 20), 1e-8),
}


def error(regime, seed):
    """The error in the size of a test whose level is between 1e-12 and 0.5."""
    rng = np.random.default_rng(seed)
    units, hazard = (np.exp(rng.uniform(*np.log(span))) for span in REGIMES[regime][:2])
    units, expected = round(units), round(units) * -np.expm1(-hazard)
    design, hybrid = el.TypeI(units, hazard), {}
    if regime.startswith("hybrid"):
        failures = int(np.clip(expected + 1 + 2 * np.sqrt(expected) * rng.normal(), 1, units))
        hybrid = {"failures": failures, "stop": str(rng.choice(["first", "last"]))}
        design = el.Hybrid(units, duration=hazard, **hybrid)
    upper, by_mle = rng.random(2) < 0.5
    floor = 0 if hybrid.get("stop") == "last" else 1.5 * np.exp(-units * hazard)
    upper &= floor < 0.4
    test = el.mean_test(
        design,
        1,
        alpha=10 ** rng.uniform(np.log10(max(1e-12, floor * upper)), -0.3),
        alternative="greater" if upper else "less",
        statistic="mle" if by_mle else "locally-optimal",
    )
    line = (test.critical_value, 0) if by_mle else (1, test.critical_value)
    if "many" in regime:
        by_fourier = reference.fourier_hybrid_tails if hybrid else reference.fourier_tails
        truth = by_fourier(units, hazard, *line, **hybrid)
    else:
        most = int(expected + 14 * np.sqrt(expected) + 45)
        truth = reference.tails(units, hazard, *line, most=most, **hybrid)
    return abs(test.size / truth[int(upper)] - 1), f"{design} at alpha = {test.alpha!r}"


def regimes():
    """Each one's name, the error of its case for a seed, its share of cases and its promise."""
    for name, (_, _, promised) in REGIMES.items():
        yield name, partial(error, name), 0.2 if name == SLOW else 1, promised
    for module in (accuracy_means, accuracy_parts):
        for name, (case, sizes, share) in module.REGIMES.items():
            yield name, partial(case, sizes), share, module.PROMISED


def main(cases=200, *words):
    """`words`, if any, pick the regimes whose names contain one of them."""
    print("| regime | cases | worst relative error | promised |\n| --- | --- | --- | --- |")
    failed = False
    for name, case, share, promised in regimes():
        if words and not any(word in name for word in words):
            continue
        count = max(1, round(int(cases) * share))
        errors = Parallel(n_jobs=-1)(map(delayed(case), range(count)))
        worst, where = max(errors, key=lambda pair: np.nan_to_num(pair[0], nan=np.inf))
        print(f"| {name} | {count} | {worst:.0e} | {promised:.0e} |", flush=True)
        if not worst <= promised:
            failed = True
            print(f"Too large for {where}", file=sys.stderr)
    print()
    for module in () if words else (accuracy_schemes, accuracy_staggered, accuracy_pairs):
        failed |= module.main()
        print()
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
