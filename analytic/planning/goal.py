"""What a plan for one mean life must achieve, and whether a design does, or any test could."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from analytic import validate
from analytic.designs import Design
from analytic.inference.mean_tests import named_statistic
from analytic.inference.optimal_tests import sprt_slope
from analytic.inference.rules.critical import critical_region
from analytic.inference.rules.regions import Score
from analytic.inference.rules.rule import DecisionRule, rule_at_level
from analytic.laws import law_of
from analytic.numerics.quantiles import gamma_quantile
from analytic.numerics.roots import probit_gap
from analytic.planning.counts import Risks

T = TypeVar("T")
RELAX = "raise alpha or beta, or move theta1 further from theta0"


@dataclass(frozen=True)
class Goal:
    theta0: float
    theta1: float
    alpha: float
    beta: float
    statistic: str
    replace: bool

    @property
    def alternative(self) -> str:
        return "less" if self.theta1 < self.theta0 else "greater"

    @property
    def risks(self) -> Risks:
        if self.alternative == "less":
            return Risks(self.theta1, self.theta0, self.beta, self.alpha)
        return Risks(self.theta0, self.theta1, self.alpha, self.beta)

    @cached_property
    def failures(self) -> int:
        message = f"no plan has at most {validate.MAX_UNITS:,} failures: {RELAX}"
        return found(self.risks.fewest_failures(), message)

    @property
    def rough_exposure(self) -> float:
        """The total time of the plan with replacement, to start a search from."""
        return self.risks.short * float(gamma_quantile(self.failures, self.risks.short_risk, False))

    def rule(self, design: Design) -> DecisionRule:
        law = law_of(design)
        statistic = named_statistic(self.statistic, law, self.theta0)
        return rule_at_level(law, statistic, self.theta0, self.alpha, self.alternative)

    def shortfall(self, design: Design) -> float:
        return probit_gap(1 - float(self.rule(design).power(self.theta1)), self.beta)

    def met_by(self, design: Design) -> bool:
        return self.shortfall(design) <= 0

    def within_reach(self, design: Design) -> bool:
        """False only if no test can reject, or if not even a randomised test meets the goal.

        The same then holds for any design that sees less. With R the outcomes whose likelihood
        ratio is at least k, no test of size alpha has more power than P1(R) + k (alpha - P0(R)).
        """
        law, short = law_of(design), self.alternative == "less"
        score = Score(sprt_slope(self.theta0, self.theta1))
        best = critical_region(law, score, self.theta0, self.alpha, short, False)
        if best is None:
            return False
        # The bound is tightest at the best test's edge, or at the first atom that it leaves out.
        edges = [best.value]
        if best.failures is not None:
            edges.append(best.value + (score.weight if short else -score.weight))
        if law.atoms is not None:
            edges.append(score.of(law.atoms[0], law.time_range(law.atoms[0])[0]))
        values = np.array(edges, dtype=float)
        size, power = score.beyond(values, short).probability(law, [[self.theta0], [self.theta1]])
        k = np.exp(np.minimum(values * (1 / self.theta0 - 1 / self.theta1), 600))
        # The margins are for rounding, in the size and in the power.
        bound = power + k * (self.alpha - size * (1 - 1e-10)) + 1e-9 * self.beta + 1e-14
        return bool(np.all(bound >= 1 - self.beta))

    def need_units(self, units: int, failures: int) -> None:
        if units < failures and not self.replace:
            raise ValueError(
                f"units = {units:,} is too few, since these risks need {failures:,} failures: "
                f"use more units or replacement, {RELAX}"
            )


def found(value: T | None, otherwise: str) -> T:
    if value is None:
        raise ValueError(otherwise)
    return value
