"""What the two-sample formulas need to know about a design's law, and how large it may be."""

import numpy as np

from analytic.formatting import format_number
from analytic.laws.base import Law
from analytic.laws.gamma import GammaLaw

# The failures that a test can end with; and those that it may expect, when that has no bound.
MOST_FAILURES = 5_000
MOST_EXPECTED = 10**7
STILL_WORKS = "method='binomial' gives p-values and intervals at any size, and simulate gives power"


def is_poisson(law: Law) -> bool:
    """Whether the total time is fixed, as in a type-I test with replacement."""
    return law.chi_square_is_exact and law.spread is None


def with_density(law: Law | None, name: str, wanted: str) -> Law:
    """The law to compute with, or a refusal that says why `wanted` needs another."""
    if law is None:
        reason = f"{name} is None"
    elif law.gamma_shape is not None:
        return GammaLaw(law.gamma_shape)
    elif law.spread is None or type(law).log_density is not Law.log_density:
        return law
    else:
        reason = f"the law of {name}, {type(law).__name__}, has no log_density"
    raise ValueError(
        f"{wanted} has no formula here, since {reason}; simulate it, or use method='binomial' "
        "for p-values and intervals"
    )


def require_few_failures(laws: tuple[Law, Law], wanted: str) -> None:
    for number, law in enumerate(laws, 1):
        if MOST_FAILURES < (most := law.counts[1]) < np.inf:
            raise ValueError(
                f"{wanted} is limited to designs that can end with at most {MOST_FAILURES:,} "
                f"failures, and design{number} can end with {int(most):,}; {STILL_WORKS}"
            )


def require_few_expected(laws: tuple[Law, Law], means: tuple[float, float], wanted: str) -> None:
    for number, (law, theta) in enumerate(zip(laws, means, strict=True), 1):
        if law.gamma_shape is not None or law.counts[1] <= MOST_FAILURES:
            continue
        only_atoms = law.counts[1] == np.inf and (law.spread or (0, 0))[1] < np.inf
        most = MOST_EXPECTED if only_atoms else MOST_FAILURES
        if (expected := float(law.expected_failures(np.asarray(theta)))) > most:
            raise ValueError(
                f"{wanted} is limited to {most:,} expected failures, and needs design{number} at "
                f"a mean life of {format_number(theta)}, where it expects {format_number(expected)}; {STILL_WORKS}"
            )
