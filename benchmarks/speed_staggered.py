"""The cost of an exact interval for a staggered test: `python -m benchmarks.speed_staggered`."""

import sys
import time

import numpy as np
from scipy.optimize import brentq

import explife as el

FAILURES = 2, 5, 30, 300
MAX_TYPE_I_INTERVALS = 100


def interval_seconds(distinct, failures, units=1000, rounds=3):
    """The least time for one interval. Each round has a new design, so that nothing is cached."""
    rng, times = np.random.default_rng([distinct, failures]), []
    for _ in range(rounds):
        durations = np.repeat(rng.uniform(1, 10, distinct), units // distinct)
        theta = brentq(lambda x, t=durations: -np.expm1(-t / x).sum() - failures, 1e-3, 1e9)
        outcome, start = el.Outcome(failures, failures * theta), time.process_time()
        design = el.Staggered(durations) if distinct > 1 else el.TypeI(units, durations[0])
        assert el.interval(outcome, design).mean.low > 0
        times.append(time.process_time() - start)
    return min(times)


def ratios():
    """Each measured ratio of two times, with its name and the most that it may be."""
    for n in FAILURES:
        cost = interval_seconds(1000, n)
        name = f"an interval for 1,000 different durations at {n} failures, in type-I intervals"
        yield name, cost / interval_seconds(1, n), MAX_TYPE_I_INTERVALS
    for n in FAILURES:
        few, many = (interval_seconds(distinct, n, units=2000) for distinct in (250, 2000))
        yield f"2,000 different durations against 250, at {n} failures", many / few, 2000 / 250


def main():
    print("| staggered entry | measured | at most |\n| --- | --- | --- |")
    failed = False
    for name, ratio, most in ratios():
        print(f"| {name} | {ratio:.3g} | {most:g} |", flush=True)
        failed |= ratio > most
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
