"""Each speed target as a ratio of two timings from the same run: `make bench`."""

import math
import os
import platform
import subprocess
import sys
import time
from functools import partial

import numpy as np
from scipy import stats

import explife as el
from analytic.inference.rules.critical import critical_region
from tests import reference

HALF = math.log(2)


def seconds(*jobs, rounds=7):
    """The best time of each job. They take turns, so that a busy moment hits them alike."""
    best = [math.inf] * len(jobs)
    for _ in range(rounds):
        for place, job in enumerate(jobs):
            calls, start = 0, time.perf_counter()
            while (spent := time.perf_counter() - start) < 0.05:
                job()
                calls += 1
            best[place] = min(best[place], spent / calls)
    return best


def against_scipy_power(reps=200_000):
    design = el.TypeI(50, HALF)
    test, rng = el.mean_test(design, 1.4), np.random.default_rng(1)
    edge = test.critical_value

    def verdict(lives, axis):
        failures = np.count_nonzero(lives < HALF, axis=axis)
        return np.where(np.minimum(lives, HALF).sum(axis=axis) <= edge * failures, 0.0, 1.0)

    def theirs(batch):
        draw = rng.standard_exponential
        return stats.power(verdict, draw, 50, n_resamples=reps, vectorized=True, batch=batch)

    # scipy gets the best of three batch sizes, and numpy's fastest sampler.
    ours, *others = seconds(
        lambda: test.rejects(el.simulate(design, 1, reps, rng=rng)).mean(),
        *(partial(theirs, batch) for batch in (500, 2000, 20_000)),
    )
    return min(others), ours


def many_against_few(make):
    return seconds(*(partial(el.simulate, make(units), 1, 100_000) for units in (100_000, 20)))


def workers():
    """Each in a new process, so that starting the workers counts against them."""
    script = (
        "import explife as el; from studies.two_samples import cell, grid; "
        "el.run_study(cell, grid, reps=1_000_000, rng=1, n_jobs={})"
    )
    return seconds(*(process("-c", script.format(jobs)) for jobs in (1, 2)), rounds=2)


def pvalue(units):
    design = el.TypeI(units, HALF)
    return partial(el.mean_test(design, 1).pvalue, el.simulate(design, 1, 1, rng=1)[0])


def finite_sum():
    ours = pvalue(200)
    return seconds(partial(reference.tails, 200, HALF, ours.args[0].mle), ours, rounds=3)


def process(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def start_up():
    numbers = ["--failures", "3", "--total-time", "200", "--terminated", "time"]
    return seconds(
        process("-m", "explife", "analyze", *numbers), process("-c", "import scipy.stats")
    )


def ten_failures(replace):
    return {
        "I": lambda m: el.TypeI(m, 10 / m if replace else -math.log1p(-10 / m), replace=replace),
        "II": lambda m: el.TypeII(m, 10, replace=replace),
    }


# what: (two timings, the target for their ratio, whether that is a floor)
TARGETS = {
    "`simulate` against `scipy.stats.power`, times as fast": (against_scipy_power, 1.5, True),
    **{
        f"100,000 units against 20, type {kind}{', replaced' * replace}, times the cost": (
            partial(many_against_few, make),
            3,
            False,
        )
        for replace in (False, True)
        for kind, make in ten_failures(replace).items()
    },
    "a study on two workers against one, times as fast": (workers, 1.6, True),
    "a p-value at 1,000 units, in calls of `chi2.ppf`": (
        lambda: seconds(pvalue(1000), partial(stats.chi2.ppf, 0.05, 20)),
        30,
        False,
    ),
    "a p-value at a million units against 100, times the cost": (
        lambda: seconds(pvalue(10**6), pvalue(100)),
        10,
        False,
    ),
    "a p-value at 200 units against the sum in mpmath, times as fast": (finite_sum, 300, True),
    "`explife analyze` against `import scipy.stats`, times the cost": (start_up, 1, False),
}


def everyday_jobs():
    design = el.TypeI(1000, HALF)
    seen = el.simulate(design, 1, 1, rng=1)[0]
    return {
        "a 100-point power curve at 1,000 units": lambda: el.mean_test(design, 1).power(
            np.linspace(0.7, 1.1, 100)
        ),
        "an exact interval at 1,000 units": lambda: el.interval(seen, design).mean,
        "a type-I MLE plan that needs 1,868 units": lambda: el.plan(
            1, 0.9, censoring="type-i", duration=0.7
        ),
    }


def main():
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| what | ratio | target | timings |\n| --- | --- | --- | --- |")
    missed = 0
    for what, (measure, target, floor) in TARGETS.items():
        top, bottom = measure()
        met = top / bottom >= target if floor else top / bottom <= target
        missed += not met
        goal = f"at {'least' if floor else 'most'} {target}{'' if met else ': MISSED'}"
        print(f"| {what} | {top / bottom:.2f} | {goal} | {top:.2g} s, {bottom:.2g} s |", flush=True)
    print("\n| job | time | in calls of `chi2.ppf` |\n| --- | --- | --- |")
    for what, job in everyday_jobs().items():
        ours, unit = seconds(
            lambda job=job: (critical_region.cache_clear(), job()),
            partial(stats.chi2.ppf, 0.05, 20),
        )
        print(f"| {what} | {1000 * ours:.0f} ms | {ours / unit:.0f} |")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
