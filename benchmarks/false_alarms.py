"""Calibration of the verdicts over many seeds: `make false-alarms`.

With right exact values, the p-values should be uniform and no study should fail. With each exact
value moved by its detectable error, a check should fail nine times in ten.
"""

import sys

import numpy as np
import xarray as xr
from joblib import Parallel, delayed
from scipy import stats

import explife as el

TIMED, HYBRID = el.TypeI(20, 1), el.Hybrid(15, 8, 0.7, replace=True)
TEST, RARE = el.mean_test(TIMED, 2), el.mean_test(TIMED, 2, alpha=3e-4)
CHECKS = {
    "a power of 0.72": (TIMED, 1, TEST.rejects, TEST.power(1)),
    "a size of 0.05": (TIMED, 2, TEST.rejects, TEST.size),
    "a size of 0.0003": (TIMED, 2, RARE.rejects, RARE.size),
    "mean failures": (TIMED, 1.5, lambda runs: runs.failures, el.expected_failures(TIMED, 1.5)),
    "mean duration": (HYBRID, 1, lambda runs: runs.elapsed, el.expected_duration(HYBRID, 1)),
}


def study(seed, errors):
    def cell():
        return {
            name: el.Check(design, life, measure, exact + errors.get(name, 0))
            for name, (design, life, measure, exact) in CHECKS.items()
        }

    return el.run_study(cell, {}, reps=20_000, rng=seed)[["pvalue", "detectable", "disagrees"]]


def over_seeds(seeds, errors):
    return xr.concat(Parallel(n_jobs=-1)(delayed(study)(seed, errors) for seed in seeds), "seed")


def main(seeds=1000):
    right = over_seeds(range(seeds), {})
    detectable = right["detectable"].mean("seed").to_series()
    # Each error points away from the nearer of 0 and 1, where it is hardest to see.
    errors = {name: size * (-1 if "power" in name else 1) for name, size in detectable.items()}
    caught = over_seeds(range(seeds, 2 * seeds), errors)["disagrees"].mean("seed")
    halves = {name: error / 2 for name, error in errors.items()}
    half = over_seeds(range(2 * seeds, 3 * seeds), halves)["disagrees"].mean("seed")
    alarms = int(right["disagrees"].any("check").sum())
    print(f"{seeds:,} seeds of 20,000 runs; correct studies with a false alarm: {alarms}\n")
    print("| check | p below 0.05 | p below 0.5 | KS p | `detectable` caught | half caught |")
    print("| --- " * 6 + "|")
    for name in CHECKS:
        p = right["pvalue"].sel(check=name).values
        print(
            f"| {name} | {np.mean(p < 0.05):.1%} | {np.mean(p < 0.5):.1%} "
            f"| {stats.kstest(p, 'uniform').pvalue:.2f} | {caught.sel(check=name).item():.1%} "
            f"| {half.sel(check=name).item():.1%} |"
        )
    return int(alarms > 1 or caught.min() < 0.9 - 4 * np.sqrt(0.09 / seeds))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
