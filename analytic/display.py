"""How results print, in a terminal and in a notebook."""

import warnings
from dataclasses import dataclass
from typing import Any

from analytic.arrays import Values
from analytic.naming import public


class Printable:
    """A result that prints as a title over aligned rows."""

    def _summary(self) -> tuple[str, dict[str, Any]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, rows = self._summary()
        width = max(map(len, rows), default=0)
        return "\n".join([title, *(f"  {name:<{width}}  {text}" for name, text in rows.items())])


@public
@dataclass(frozen=True)
class Decision:
    """Where a running test stands. `action` is "accept", "reject" or "continue".

    For a sequential test, `remaining` is the further total time without a failure that accepts.
    """

    action: Values
    remaining: Values = None


def warn_caller(message: str) -> None:
    """Warn at the line that called the public function which calls this."""
    warnings.warn(message, UserWarning, stacklevel=3)
