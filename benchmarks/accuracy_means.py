"""`expect` and the progressive law against mpmath: part of `make accuracy`."""

import numpy as np

import explife as el
from tests import reference


def _drawn(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _progressive(rng, failures):
    """Withdrawals from none to thousands, and a deadline near the last failure or far from it."""
    count = round(_drawn(rng, *failures))
    some = rng.random(count) < rng.random() ** 2
    removals = (some * np.floor(10 ** (3 * rng.random() * rng.random(count)))).astype(int).tolist()
    typical = el.expected_duration(el.Progressive(removals), 1)
    return el.Progressive(removals, typical * _drawn(rng, 0.05, 5))


def progressive_tail(failures, seed):
    rng = np.random.default_rng(seed)
    design, upper = _progressive(rng, failures), bool(rng.random() < 0.5)
    law, level = el.sampling_distribution(design, 1), 10 ** rng.uniform(-12, -0.3)
    given = el.sampling_distribution(design, 1, conditional=True)
    edge = given.ppf(1 - level if upper else level)
    truth = reference.progressive_tails(design.removals, design.duration, edge)[upper]
    return abs((law.sf if upper else law.cdf)(edge) / truth - 1), design


def squared_error(units, seed):
    rng = np.random.default_rng(seed)
    design = el.TypeI(round(_drawn(rng, *units)), _drawn(rng, 1e-4, 30))
    found = el.expect(design, 1, lambda r: (r.mle - 1) ** 2, given=lambda r: r.failures > 0)
    return abs(found / reference.type_i_squared_error(design.units, design.duration) - 1), design


def mean_with_a_jump(failures, seed):
    rng = np.random.default_rng(seed)
    design = _progressive(rng, failures)
    if rng.random() < 0.5:  # a hybrid is the progressive test that withdraws only at its end
        tested = el.Hybrid(design.units, design.failures, design.duration)
        removals = [0] * (design.failures - 1) + [design.units - design.failures]
    else:
        tested, removals = design, design.removals
    edge = el.sampling_distribution(tested, 1, conditional=True).ppf(rng.uniform(0.001, 0.999))
    found = el.expect(tested, 1, lambda r: np.where(r.mle <= edge, r.mle, 0))
    truth = reference.progressive_partial_mean(removals, design.duration, edge)
    return abs(found / truth - 1), tested


def probability(units, seed):
    rng = np.random.default_rng(seed)
    design = el.TypeI(round(_drawn(rng, *units)), _drawn(rng, 1e-3, 20))
    edge = el.sampling_distribution(design, 1, conditional=True).ppf(10 ** rng.uniform(-9, -0.01))
    truth = reference.tails(design.units, design.duration, edge)[0]
    return abs(el.expect(design, 1, lambda r: r.mle <= edge) / truth - 1), design


# name: (the error of one drawn case, its range of sizes, its share of the cases)
REGIMES = {
    "progressive, 1 to 50 failures": (progressive_tail, (1, 50), 1),
    "progressive, 50 to 200 failures": (progressive_tail, (50, 200), 0.1),
    "`expect` of a boolean, type I, 1 to 150 units": (probability, (1, 150), 0.5),
    "`expect` of the squared error, type I, 1 to 10,000 units": (squared_error, (1, 1e4), 0.5),
    "`expect` with a jump, hybrid and progressive, 1 to 50 failures": (
        mean_with_a_jump,
        (1, 50),
        0.5,
    ),
}
PROMISED = 1e-8
