"""A user's study as written for release 0.2, with the features that were new in it."""

from dataclasses import dataclass

from scipy import stats

import explife as el


@dataclass(frozen=True)
class Scheme(el.Design):
    """The user's own class, which shares its name with a later built-in design."""

    units: int

    def sample(self, draw, reps, rng):
        lives = draw((reps, self.units))
        return el.TimedOutcome(lives.clip(max=1.5), lives <= 1.5)


grid = [{"removed": 1}]


def cell(removed):
    progressive, renewed = el.Progressive([removed] * 4, 0.8), el.Hybrid(3, 6, 2.0, replace=True)
    pair = el.TypeI(6, 1.0), el.TypeI(5, 1.5)

    def errors(runs):
        return {"bias": runs.mle - 1, "long": runs.mle > 1}

    def noisy(runs, rng):
        return runs.times[:, 0] + rng.random(len(runs.failures))

    return {
        "given": el.Check(progressive, 1, errors, el.expect, given=lambda runs: runs.failures > 0),
        "times": el.Check(renewed, stats.gamma(2), noisy, times=True, block=500),
        "own": el.Check(Scheme(5), 1, lambda runs: runs.total_time, labels={"part": "own"}),
        "pair": el.Check(pair, (1, 2), el.ratio_test(*pair, method="binomial").rejects),
    }
