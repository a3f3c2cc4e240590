"""What a study's cell returns, and the error that a study raises."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

import numpy as np

from analytic import validate
from analytic.naming import public


@public
class StudyError(ValueError):
    """A study could not start or finish. `result` holds the work that was done, if any."""

    result: Any = None


@public
@dataclass(frozen=True)
class Check:
    """One number to simulate, and its `exact` value if there is one.

    `measure` maps simulated outcomes to booleans, for a probability, or to numbers, for a mean.
    For two samples, `design` and `life` are pairs and `measure` takes two outcomes. `notes` are
    further numbers to store beside the result, such as a printed or a claimed value.
    """

    design: Any
    life: Any
    measure: Callable[..., Any]
    exact: float | None = None
    _: KW_ONLY
    notes: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not callable(self.measure):
            raise validate.refusal("measure", self.measure, "a function of the outcomes")
        designs, lives = _parts(self.design), _parts(self.life)
        if len(designs) != len(lives) or not designs:
            raise validate.refusal("life", self.life, f"one for each of {len(designs)} designs")
        if self.exact is not None:
            exact = validate.numbers("exact", self.exact)
            validate.require("exact", exact, np.isfinite(exact), "finite, or None")
            object.__setattr__(self, "exact", validate.single("exact", exact))

    @property
    def samples(self) -> tuple[tuple[Any, Any], ...]:
        """The design and the life of each sample."""
        return tuple(zip(_parts(self.design), _parts(self.life), strict=True))


# A cell may also give plain notes under a name, for a value that has nothing to simulate.
Cell: TypeAlias = Callable[..., Mapping[str, Check | Mapping[str, float]]]


def _parts(value: Any) -> tuple[Any, ...]:
    return tuple(value) if type(value) in (tuple, list) else (value,)
