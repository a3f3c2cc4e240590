"""Refusing a user's law whose probabilities do not add up."""

from functools import lru_cache

import numpy as np

from analytic.formatting import format_number
from analytic.laws.base import Law, Line

_TOLERANCE = 1e-6


@lru_cache(maxsize=256)
def require_sound(law: Law, theta: float) -> None:
    """Add the probabilities up in three ways, at a mean life that the caller will use."""
    at = np.asarray(theta)

    def require_one(how: str, total: float) -> None:
        if not abs(total - 1) <= _TOLERANCE:
            raise ValueError(
                f"the probabilities of {type(law).__name__} do not sum to 1: at a mean life of "
                f"{format_number(theta)}, {how} add up to {float(total):.7g}"
            )

    require_one("those of the counts", float(law.count_between(*law.counts, at)))
    none = float(law.count_between(0, 0, at)) if law.counts[0] == 0 else 0.0
    # A slope that no atom lies on.
    middle = Line(theta * np.pi / 3, 0, 0.0)
    tails = (float(law.line_tail(middle, at, short)) for short in (True, False))
    require_one("its two tails", none + sum(tails))
    if not 0 <= (mean := float(law.expected_failures(at))) < np.inf:
        raise ValueError(f"{type(law).__name__} must expect 0 or more failures, got {mean:g}")
    # E Y is theta * E N, so Markov's inequality leaves at most 1e-8 above this line.
    above_all = Line(theta, 0, 1e8 * theta * max(mean, 1))
    require_one("those of all total times", none + float(law.line_tail(above_all, at, True)))
