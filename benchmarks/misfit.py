"""How often the warning about data that are not exponential sounds, by simulation."""

import numpy as np

from analytic.inference.exponentiality import misfit
from explife.reading.life_data import LifeData

CENSORING = ("complete", "type I", "type II", "random", "rounded")


def alarm_rate(units, censoring, shape=1, tries=4000):
    """For Weibull lives, which are exponential at a shape of 1."""
    rng, alarms = np.random.default_rng(1), 0
    for _ in range(tries):
        lives = rng.weibull(shape, units)
        lives = lives.round(1) if censoring == "rounded" else lives
        ends = {
            "type I": 0.7,
            "type II": np.sort(lives)[units // 2],
            "random": rng.exponential(1, units),
        }.get(censoring, np.inf)
        data = LifeData(np.minimum(lives, ends), lives <= ends, np.ones(units, int))
        alarms += misfit(data) is not None
    return alarms / tries


def report():
    print("| units | " + " | ".join(CENSORING) + " | caught at Weibull shape 2 |")
    print("| --- " * (len(CENSORING) + 2) + "|")
    for units in (10, 30, 100, 1000):
        rates = [alarm_rate(units, kind, tries=20_000) for kind in CENSORING]
        rates.append(alarm_rate(units, "complete", shape=2))
        print(f"| {units} | " + " | ".join(f"{rate:.1%}" for rate in rates) + " |")
