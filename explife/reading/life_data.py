"""`LifeData`, the result of reading a table, and what is computed directly from it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Literal

import numpy as np

from explife.analytic import validate
from explife.analytic.arrays import Array, ArrayLike
from explife.analytic.formatting import Printable, format_number, pluralize, quoted
from explife.analytic.lifetimes import Lives

RowKind = Literal["life", "lot", "exposure", "repair"]

# Below this share, the bias from a lot's unknown failure times is small beside any interval.
_LOT_BIAS_ALLOWED = 0.02


@dataclass(frozen=True, repr=False, eq=False)
class LifeData(Printable, Lives):
    """Times to failure and survival times, as `read_life_data` returns them.

    The arrays run in parallel. One position in them is an entry: some units that were watched for
    the same time, and that all failed or all survived.

    Attributes
    ----------
    times : ndarray of float
        The time for which each entry was watched.
    failed : ndarray of bool
        Whether that time ended in a failure.
    counts : ndarray of int
        The number of units in each entry.
    groups : mapping of str to LifeData
        The data of each group, by its label. Empty if there are no groups.
    notes : tuple of str
        Sentences that say how the source was read. They repeat any warning about lots.
    kind : {"life", "lot", "exposure", "repair"}
        What a row of the source was. In a repair log, entries are the times between repairs. For
        lots and exposures, entries add up to `outcome`, but are not lives.
    time_unit : str or None
        The unit of `times`, such as "hours", "days" or "cycles". None if the source gives none.
    groups_are_modes : bool
        Whether the groups are failure modes. Each then has all the units and only its own
        failures, so the groups are not separate samples.
    entry_ages : ndarray of float or None
        The age at which watching began, so that it ended at ``entry_ages + times``. None if every
        unit was watched from new.
    follow_up : ndarray of float or None
        The time for which each entry would have been watched, had it not failed or left early.
    acceleration : ndarray of float or None
        Each entry's acceleration factor. `analyze` applies it; `times` are as tested.
    test_temperature : ndarray of float or None
        Each entry's test temperature, in degrees Celsius.
    doubts : tuple of str
        Reasons to think that the source was misread, each with the option for the other reading.
    warnings : tuple of str
        The `doubts`, and a warning if counting a lot's failed units for its full time overstates
        the mean life.

    Examples
    --------
    >>> import explife as el
    >>> data = el.read_life_data({"Hours": [3, 5, 10], "Status": ["F", "S", "F"]})
    >>> data.units, data.time_unit, data.outcome.mle
    (3, 'hours', 9.0)
    """

    groups: Mapping[str, LifeData] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _: KW_ONLY
    kind: RowKind = "life"
    time_unit: str | None = None
    groups_are_modes: bool = False
    entry_ages: Array | None = None
    follow_up: Array | None = None
    acceleration: Array | None = None
    test_temperature: Array | None = None
    doubts: tuple[str, ...] = ()
    _units: int | None = None
    # In a repair log, the entries that end only because the stress changes.
    _stress_changes: Array | None = None

    @property
    def units(self) -> int:
        """The number of units. A repaired system counts once, however often it failed."""
        return int(self.counts.sum()) if self._units is None else self._units

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the reading, or the estimate that its totals give."""
        return (*self.doubts, *filter(None, [lot_warning(self)]))

    def censored_at(self, duration: float) -> LifeData:
        """Give the data as they would be if the test had stopped at a set time.

        Parameters
        ----------
        duration : float
            The time of the stop. A unit that was watched for longer survives to it.

        Returns
        -------
        LifeData
            The censored data, with each group censored likewise.

        Raises
        ------
        ValueError
            If the rows were not lives, or some units entered late.

        Examples
        --------
        >>> import explife as el
        >>> el.read_life_data([3, 5, 10]).censored_at(6).outcome
        Outcome(failures=2, total_time=14.0, elapsed=None)
        """
        duration = validate.positive("duration", duration)
        if self.kind != "life":
            raise ValueError(f"only lives can be censored, and each row here is one {self.kind}")
        if self.entry_ages is not None:
            raise ValueError("only lives that were watched from new can be censored at one time")
        return replace(
            self,
            times=np.minimum(self.times, duration),
            failed=self.failed & (self.times <= duration),
            follow_up=None if self.follow_up is None else np.minimum(self.follow_up, duration),
            groups={label: group.censored_at(duration) for label, group in self.groups.items()},
        )

    def _summary(self) -> tuple[str, dict[str, str]]:
        rows = {quoted(label): describe_totals(group) for label, group in self.groups.items()}
        warnings = [f"Warning: {warning}." for warning in self.warnings]
        lines = dict.fromkeys([f"Life data: {describe_totals(self)}", *self.notes, *warnings])
        return "\n  ".join(lines), rows


def describe_totals(data: LifeData) -> str:
    """The units, the failures and the total time on test, in words."""
    return (
        f"{pluralize(data.units, 'unit')}, {pluralize(data.outcome.failures, 'failure')}, "
        f"total time {format_number(data.outcome.total_time)}"
    )


def times_after_last_repair(data: LifeData) -> Array:
    """For each system of a repair log that ran on after its last failure, its last entry's time."""
    if data._stress_changes is None:
        return data.times[~data.failed]
    return data.times[~data.failed & ~data._stress_changes]


def scale_times(data: LifeData, factors: ArrayLike) -> LifeData:
    """The data, without groups, with every time multiplied by one factor or by its entry's."""
    arrays = {name: getattr(data, name) for name in ("times", "entry_ages", "follow_up")}
    scaled = {name: times * factors for name, times in arrays.items() if times is not None}
    return replace(data, groups={}, **scaled)


def lot_warning(data: LifeData) -> str | None:
    """A warning if counting a lot's failed units for its full time overstates the mean life.

    That count gives the estimate Y / N. If failed units were not replaced, a failure in a lot that
    ran for T has the probability 1 - exp(-T / theta). Setting the derivative of the binomial log
    likelihood to zero gives the estimate that allows for this: the theta at which the sum over
    failures of T / (exp(T / theta) - 1) equals the survivors' total time.
    """
    times, failures = data.times[data.failed], data.counts[data.failed]
    if data.kind not in ("lot", "exposure") or not times.any():
        return None
    from scipy import special

    survivors_time, counted = np.sum(data.times * data.counts * ~data.failed), data.outcome.mle

    def score(theta: float) -> float:
        return float(theta * np.sum(failures / special.exprel(times / theta)) - survivors_time)

    if score(counted / (1 + _LOT_BIAS_ALLOWED)) <= 0:
        return None
    warning = "counting failed units for their lot's full time overstates the mean life"
    if not survivors_time:
        return f"{warning}: every unit failed, so the times are only upper bounds on the lives"
    from scipy import optimize

    # Each term of the sum is below theta, so the score is negative at the lower end.
    theta = optimize.brentq(score, survivors_time / failures.sum() / 2, counted, xtol=1e-300)
    return (
        f"{warning}, unless they were replaced: it gives {format_number(counted, 4)}, where "
        f"units that failed at unknown times give {format_number(theta, 4)}"
    )
