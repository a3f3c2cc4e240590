"""How results print, in a terminal and in a notebook."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic.arrays import Values

ALL_DIGITS = 17
# Typing a printed rule back in may change a risk by this share of itself.
_RISK_TOLERANCE = 2e-5


class Printable:
    """A result that prints as a title over aligned rows."""

    def _summary(self) -> tuple[str, dict[str, Any]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, rows = self._summary()
        width = max(map(len, rows), default=0)
        return "\n".join([title, *(f"  {name:<{width}}  {text}" for name, text in rows.items())])


@dataclass(frozen=True)
class Decision:
    """Where a running test stands. `action` is "accept", "reject" or "continue".

    For a sequential test, `remaining` is the further total time without a failure that accepts.
    """

    action: Values
    remaining: Values = None


def format_number(values: Any, digits: int = 6) -> str:
    """A number, a pair or an array, short enough to print."""
    if isinstance(values, tuple):
        return " and ".join(format_number(value, digits) for value in values)
    if np.ndim(values):
        return np.array2string(np.asarray(values), precision=digits, threshold=6)
    value = float(values)
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def format_percent(fraction: float, digits: int = 3) -> str:
    return f"{100 * fraction:.{digits}g}%"


def pluralize(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def round_as_printed(value: float, digits: int) -> float:
    """The number that a reader of `show(value, digits)` types back in."""
    return float(format_number(value, digits))


def digits_that_keep_risks(rejection: Callable[[int], ArrayLike], true: ArrayLike) -> int:
    """The fewest digits, from six, with which a printed rule keeps its risks.

    `true` has the rule's chances to reject, and `rejection(digits)` the same once every number
    in the rule is `rounded`. Either a chance or its complement can be the risk.
    """
    true = np.asarray(true)
    allowed = _RISK_TOLERANCE * np.minimum(true, np.maximum(1 - true, 1e-9))
    for digits in range(6, ALL_DIGITS):
        if np.all(np.abs(np.asarray(rejection(digits)) - true) <= allowed):
            return digits
    return ALL_DIGITS


def warn_caller(message: str) -> None:
    """Warn at the line that called the public function which calls this."""
    warnings.warn(message, UserWarning, stacklevel=3)
