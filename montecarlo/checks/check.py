"""What a study's cell returns, and the error that a study raises."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

import numpy as np

from analytic import validate
from montecarlo.checks.grid import Plain, plain_value, variable_name
from montecarlo.samplers.simulation import parts_of

MAX_BLOCK = 10**6
Exact: TypeAlias = float | Mapping[Any, float | None] | None


class StudyError(ValueError):
    """A study could not start or finish. `result` holds the work that was done, if any."""

    result: Any = None


@dataclass(frozen=True)
class Check:
    """One number to simulate, and its `exact` value if there is one.

    `measure` maps simulated outcomes to booleans, for a probability, or to numbers, for a mean.
    For two samples, `design` and `life` are pairs and `measure` takes two outcomes. `notes` are
    further numbers to store beside the result, such as a printed or a claimed value, and `labels`
    are coordinates to select the check by.

    A measure that returns a dict makes one check for each key, and `exact` may be a dict too, or a
    function such as `expect`. A measure with a parameter `rng` gets a reproducible generator.
    It sees only the runs where `given(runs)` is true, `block` at a time, and with `times=True`
    they have every unit's time.
    """

    design: Any
    life: Any
    measure: Callable[..., Any]
    exact: Exact | Callable[..., Exact] = None
    _: KW_ONLY
    notes: Mapping[str, float] = field(default_factory=dict)
    labels: Mapping[str, Plain] = field(default_factory=dict)
    given: Callable[..., Any] | None = None
    block: int | None = None
    times: bool = False

    def __post_init__(self) -> None:
        if not callable(self.measure):
            raise validate.invalid("measure", self.measure, "a function of the outcomes")
        designs, lives = parts_of(self.design), parts_of(self.life)
        if len(designs) != len(lives) or not designs:
            raise validate.invalid("life", self.life, f"one for each of {len(designs)} designs")
        if self.given is not None and not callable(self.given):
            raise validate.invalid("given", self.given, "a function of the outcomes")
        if not callable(self.exact):
            object.__setattr__(self, "exact", _as_exact(self.exact))
        if self.block is not None:
            object.__setattr__(self, "block", validate.count("block", self.block, most=MAX_BLOCK))
        object.__setattr__(self, "times", validate.flag("times", self.times))
        object.__setattr__(self, "labels", _as_labels(self.labels))

    @property
    def samples(self) -> tuple[tuple[Any, Any], ...]:
        """The design and the life of each sample."""
        return tuple(zip(parts_of(self.design), parts_of(self.life), strict=True))


# A cell may also give plain notes under a name, for a value that has nothing to simulate.
Cell: TypeAlias = Callable[..., Mapping[str, Check | Mapping[str, float]]]


def exact_of(check: Check) -> Exact:
    if not callable(check.exact):
        return check.exact
    return _as_exact(check.exact(check.design, check.life, check.measure, given=check.given))


def _as_exact(exact: Any) -> Exact:
    if isinstance(exact, Mapping):
        return {key: _finite(f"exact[{key!r}]", value) for key, value in exact.items()}
    return _finite("exact", exact)


def _finite(name: str, value: Any) -> float | None:
    if value is None:
        return None
    exact = validate.numbers(name, value)
    validate.require(name, exact, np.isfinite(exact), "finite, or None")
    return validate.single(name, exact)


def _as_labels(labels: Any) -> dict[str, Plain]:
    if not isinstance(labels, Mapping):
        raise validate.invalid("labels", labels, "a dict from each label's name to its value")
    checked = {}
    for name, value in labels.items():
        if (plain := plain_value(value)) is not None:
            checked[variable_name("a label", name)] = plain
        elif value is not None:
            raise validate.invalid(f"labels[{name!r}]", value, "text, a number or a boolean")
    return checked
