"""The cost of an exact probability for 20 units against 20, for `make bench`.

The target is that it costs less than simulating the probability to a standard error of 1e-4.
"""

import explife as el

DESIGNS, MEANS = (el.TypeI(20, 1.0), el.TypeI(20, 0.7)), (1.0, 1.2)
STANDARD_ERROR, TIMED_RUNS = 1e-4, 10**6


def first_is_shorter(a, b):
    return a.mle < b.mle


def exact():
    return el.expect(DESIGNS, MEANS, first_is_shorter)


def simulated():
    return first_is_shorter(*el.simulate(DESIGNS, MEANS, TIMED_RUNS, rng=1)).mean()


def exact_and_simulated(seconds):
    """The time of the formula, and that of the simulation. `seconds(*jobs)` times each job.

    Simulation costs the same for each run, so its time is scaled up from `TIMED_RUNS`.
    """
    chance = exact()
    runs_needed = chance * (1 - chance) / STANDARD_ERROR**2
    by_formula, by_simulation = seconds(exact, simulated, rounds=3)
    return by_formula, by_simulation * runs_needed / TIMED_RUNS
