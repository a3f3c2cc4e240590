"""A user's study as written for release 0.1, with each kind of design, life and measure."""

from dataclasses import dataclass

from scipy import stats

import explife as el


@dataclass(frozen=True)
class Complete(el.Design):
    units: int

    def sample(self, draw, reps, rng):
        return el.Outcome(self.units, draw((reps, self.units)).sum(axis=1))

    def law(self):
        return el.GammaLaw(self.units)


grid = {"units": [8]}


def cell(units):
    hybrid, renewed = el.Hybrid(units, 5, 0.7), el.TypeI(units, 0.5, replace=True)
    pair, plan = (el.TypeII(units, 3), el.TypeII(9, 4)), el.sequential_plan(3, 1)
    tests = {"own": el.mean_test(Complete(units), 2), "hybrid": el.mean_test(hybrid, 2)}
    mixture = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=3)], weights=[0.3, 0.7])
    return {name: el.Check(t.design, 1, t.rejects, t.power(1)) for name, t in tests.items()} | {
        "limit": el.Check(hybrid, 1, lambda runs: el.interval(runs, hybrid).mean.low),
        "gamma": el.Check(renewed, stats.gamma(2, scale=0.2), lambda runs: runs.failures),
        "mixture": el.Check(hybrid, mixture, lambda runs: runs.total_time),
        "pair": el.Check(pair, (1, 2), el.ratio_test(*pair).rejects),
        "sequential": el.Check(plan, 2, plan.rejects),
    }
