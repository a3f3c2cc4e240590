"""`Check`, which states one number to simulate and its exact value, and the error of a study."""

import inspect
from annotationlib import Format
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from explife.analytic import validate
from explife.analytic.arrays import ArrayLike
from explife.analytic.designs import Design
from explife.montecarlo.checks.grid import Coordinate, as_coordinate, variable_name
from explife.montecarlo.samplers.lives import LifeLike
from explife.montecarlo.samplers.mixture import mean_lives
from explife.montecarlo.samplers.simulation import Designs, samples_of

if TYPE_CHECKING:
    import xarray as xr

MAX_BLOCK = 10**6
# A dict's keys are compared as text, and may be of any type.
type ExactValues = float | Mapping[Any, float | None] | None
# For each check's name, the value of each of its labels.
type Labels = dict[str, Mapping[str, Coordinate]]


class StudyError(ValueError):
    """A study could not start or finish.

    Attributes
    ----------
    result : xarray.Dataset or None
        The work that was done before the error, if there was any.
    """

    result: xr.Dataset | None = None


@dataclass(frozen=True)
class Check:
    """One probability or mean to estimate by simulation, and its exact value if there is one.

    Checks of one cell that have the same `design`, `life`, `times` and `block` share their runs,
    unless they have `importance`.

    Parameters
    ----------
    design : Design or tuple of Design
        The life test to simulate. A tuple stands for independent samples.
    life : float, scipy distribution, or a tuple of them
        The distribution of the lives. A number is the mean of exponential lives. A run with
        several parts (samples, stress steps or causes of failure) needs one life for each part.
    measure : callable
        A function of the simulated runs, which gets one `Outcome` of arrays for each part. It
        returns a boolean for each run, to estimate a probability, or a finite number, to estimate
        a mean. If it returns a dict of these, each key becomes a check ``"<name>: <key>"``. If it
        has a parameter `rng`, it gets a reproducible `numpy.random.Generator` there.
    exact : float, dict or callable, optional
        The value to verify, or a dict of values with the measure's keys. A function, such as
        `expect`, is called as ``exact(design, life, measure, given=given)``. A check with no exact
        value is an estimate only, and never counts as verified. A function that returns None gets
        a warning.
    notes : dict of str to float, optional
        Further numbers to store beside the result, such as a published or a claimed value.
    labels : dict of str to str, float or bool, optional
        Coordinates by which to select the check. They must be the same in every cell.
    given : callable, optional
        A condition: a function of the outcomes alone, which returns a boolean for each run. The
        measure sees only the runs where it is true.
    block : int, optional
        The number of runs that the measure gets at a time, at most a million. The default is
        10,000, or fewer for a large design. Work is shared out and saved between blocks, so a
        slow measure needs a small block.
    times : bool, default False
        Whether the runs keep every unit's time, as a `TimedOutcome`.
    importance : bool, default False
        Whether to use importance sampling, which verifies a probability as small as 1e-12 to a few
        percent. Runs are simulated at other mean lives, at which the event is common, and are
        weighted by their likelihood ratio. Every life must be exponential, and given by its mean.
        Only the lives change, so an event that needs a rare random removal can still be missed.

    See Also
    --------
    run_study : Simulates checks, and compares them with their exact values.

    Examples
    --------
    >>> import explife as el
    >>> test = el.mean_test(el.TypeII(10, 4), theta0=2.0)
    >>> size = el.Check(test.design, 2.0, test.rejects, exact=0.05)
    >>> el.study_passed(el.run_study(lambda: {"size": size}, {}, reps=10_000, rng=1))
    True
    """

    design: Designs
    life: LifeLike | Sequence[LifeLike]
    measure: Callable[..., ArrayLike | Mapping[Any, ArrayLike]]
    exact: ExactValues | Callable[..., ExactValues] = None
    _: KW_ONLY
    notes: Mapping[str, float] = field(default_factory=dict)
    labels: Mapping[str, Coordinate] = field(default_factory=dict)
    given: Callable[..., ArrayLike] | None = None
    block: int | None = None
    times: bool = False
    importance: bool = False

    def __post_init__(self) -> None:
        if not callable(self.measure):
            raise validate.invalid("measure", self.measure, "a function of the outcomes")
        samples_of(self.design, self.life)  # raises an error unless each part has a life
        if self.given is not None and not callable(self.given):
            raise validate.invalid("given", self.given, "a function of the outcomes")
        if (rng := rng_parameter(self.given)) and rng.default is rng.empty:
            raise ValueError("given gets the outcomes alone: only the measure can ask for rng")
        if not callable(self.exact):
            object.__setattr__(self, "exact", _as_exact(self.exact))
        if self.block is not None:
            object.__setattr__(self, "block", validate.count("block", self.block, most=MAX_BLOCK))
        object.__setattr__(self, "times", validate.flag("times", self.times))
        object.__setattr__(self, "importance", validate.flag("importance", self.importance))
        if self.importance:
            mean_lives(self.life)  # raises an error unless each life is exponential
        object.__setattr__(self, "labels", _as_labels(self.labels))

    @property
    def samples(self) -> tuple[tuple[Design, LifeLike | tuple[LifeLike, ...]], ...]:
        """The design and the life of each independent sample.

        A design whose runs have several parts is one sample, with a tuple of lives.
        """
        return samples_of(self.design, self.life)


# A cell names its checks. In place of a check it may give a dict of notes, with no simulation.
type Cell = Callable[..., Mapping[str, Check | Mapping[str, float]]]


def exact_value(check: Check) -> ExactValues:
    """Return the check's exact value, computing it if it was given as a function."""
    if not callable(check.exact):
        return check.exact
    return _as_exact(check.exact(check.design, check.life, check.measure, given=check.given))


def rng_parameter(function: Any) -> inspect.Parameter | None:
    """Return the function's parameter called `rng`, if it has one."""
    try:
        return inspect.signature(function, annotation_format=Format.STRING).parameters.get("rng")
    except TypeError, ValueError:  # some compiled functions have no signature
        return None


def _as_exact(exact: Any) -> ExactValues:
    if isinstance(exact, Mapping):
        return {key: _finite(f"exact[{key!r}]", value) for key, value in exact.items()}
    return _finite("exact", exact)


def _finite(name: str, value: Any) -> float | None:
    if value is None:
        return None
    exact = validate.numbers(name, value)
    validate.require(name, exact, np.isfinite(exact), "finite, or None")
    return validate.single(name, exact)


def _as_labels(labels: Any) -> dict[str, Coordinate]:
    if not isinstance(labels, Mapping):
        raise validate.invalid("labels", labels, "a dict from each label's name to its value")
    checked = {}
    for name, value in labels.items():
        if (coordinate := as_coordinate(value)) is not None:
            checked[variable_name("a label", name)] = coordinate
        elif value is not None:
            raise validate.invalid(f"labels[{name!r}]", value, "text, a number or a boolean")
    return checked
