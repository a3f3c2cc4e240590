"""Truncated sequential plans with parallel straight boundaries."""

import math
from dataclasses import dataclass

import numpy as np

from analytic import validate
from analytic.arrays import Array
from analytic.formatting import format_number, format_percent
from analytic.inference.optimal_tests import sprt_slope
from analytic.inference.sequential import SequentialTest, boundary_digits, operating_characteristics
from analytic.numerics.quantiles import gamma_quantile
from analytic.numerics.roots import conservative_root, probit_gap
from analytic.planning.counts import Risks


@dataclass(frozen=True, repr=False)
class SequentialPlan(SequentialTest):
    """A `SequentialTest` of `theta0` against `theta1`. Prints as its `summary` and its table."""

    theta0: float
    theta1: float
    alpha: float
    beta: float
    method: str

    @property
    def size(self) -> float:
        return float(self.power(self.theta0))

    @property
    def summary(self) -> str:
        """One sentence for a test procedure, with the true risks."""
        source = "Wald's approximate" if self.method == "wald" else "the tabulated"
        digits = boundary_digits(self)
        end, theta0, theta1 = (
            format_number(x, digits) for x in (self.accept[-1], self.theta0, self.theta1)
        )
        return (
            f"Test until one of {source} boundaries is met, at the latest at failure "
            f"{len(self.accept):,} or a total time of {end}; the true risks are "
            f"{format_percent(self.size)} of rejecting a mean life of {theta0}, which takes "
            f"a total time of {format_number(self.expected_total_time(self.theta0), 4)} on average, and "
            f"{format_percent(1 - self.power(self.theta1))} of accepting one of {theta1}."
        )

    @property
    def _stated_means(self) -> tuple[float, ...]:
        return self.theta0, self.theta1

    def __repr__(self) -> str:
        return f"{self.summary}\n{super().__repr__()}"


def sequential_plan(
    theta0: float,
    theta1: float,
    *,
    alpha: float = 0.05,
    beta: float = 0.05,
    method: str = "exact",
    max_failures: int | None = None,
) -> SequentialPlan:
    """A truncated sequential test of `theta0` against the shorter `theta1`.

    The boundaries have the slope of Wald's test. "exact" moves them until the true risks are
    `alpha` and `beta`, except that the size can stay below `alpha` when one failure decides.
    "wald" leaves them at his approximation, whose true risks differ. The test ends by failure
    `max_failures`, by default twice the fixed plan's.

    >>> round(sequential_plan(5, 2).power(2), 6)
    0.95
    """
    theta0, theta1 = validate.positive("theta0", theta0), validate.positive("theta1", theta1)
    if theta1 >= theta0:
        raise validate.invalid("theta1", theta1, f"below theta0 = {format_number(theta0)}")
    alpha, beta = validate.risks(alpha, beta)
    method = validate.choice("method", method, ("exact", "wald"))
    limit = validate.MAX_SEQUENTIAL_FAILURES
    fixed = Risks(theta1, theta0, beta, alpha).fewest_failures()
    if fixed is None or 2 * fixed > limit:
        raise ValueError(
            f"no sequential plan has at most {limit:,} failures: raise alpha or beta, or move "
            "theta1 further from theta0"
        )
    most = validate.count(
        "max_failures", 2 * fixed if max_failures is None else max_failures, fixed, limit
    )

    slope, scale = sprt_slope(theta0, theta1), 1 / (1 / theta1 - 1 / theta0)
    # Any deadline between these two keeps both risks if nothing stops the test sooner.
    earliest = theta1 * gamma_quantile(most, beta, False)
    deadline = math.sqrt(earliest * theta0 * gamma_quantile(most, alpha, True))
    trend = slope * np.arange(most)

    def boundaries(up: float, down: float) -> tuple[Array, Array]:
        accept, reject = np.minimum(trend + up, deadline), np.maximum(trend - down, 0)
        reject[0] = 0
        # A failure that rejects wherever it comes ends the table.
        rows = 1 + int(np.argmax(np.append(reject[1:] >= accept[:-1], True)))
        return accept[:rows], reject[:rows]

    up, down = scale * math.log((1 - alpha) / beta), scale * math.log((1 - beta) / alpha)
    if method == "exact":

        def lowest_accept(down: float) -> float:
            def danger(up: float) -> float:
                return probit_gap(operating_characteristics(*boundaries(up, down), theta1)[1], beta)

            return conservative_root(danger, up, scale / 20, deadline, 1e-12 * theta1) or deadline

        def danger(down: float) -> float:
            return probit_gap(
                operating_characteristics(*boundaries(lowest_accept(down), down), theta0)[0], alpha
            )

        found = conservative_root(danger, down - slope / 3, slope / 4, trend[-1] + slope, -deadline)
        if found is None:
            raise validate.invalid("max_failures", most, "larger for these risks")
        up, down = lowest_accept(found), found
    accept, reject = boundaries(up, down)
    return SequentialPlan(accept.tolist(), reject.tolist(), theta0, theta1, alpha, beta, method)
