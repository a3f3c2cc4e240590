"""Lives and survival times, once read."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from analytic import validate
from analytic.arrays import Array
from analytic.formatting import Printable, format_number, pluralize
from analytic.outcome import Outcome

Kind: TypeAlias = Literal["life", "lot", "exposure", "repair"]


@dataclass(frozen=True, repr=False, eq=False)
class LifeData(Printable):
    """For each entry: its time, whether it is a failure, and how many units it stands for.

    `groups` has the same for each group, keyed by its label. `notes` say how the source was read.
    `kind` says what a row of the source was. For a "repair" log, entries are the times between
    repairs. For a "lot" or an "exposure" they add up to `outcome`, but are not lives.
    """

    times: Array
    failed: Array
    counts: Array
    groups: Mapping[str, "LifeData"] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _: KW_ONLY
    kind: Kind = "life"
    _units: int | None = None

    @property
    def units(self) -> int:
        return int(self.counts.sum()) if self._units is None else self._units

    @cached_property
    def outcome(self) -> Outcome:
        return Outcome(self.counts[self.failed].sum(), np.sum(self.times * self.counts))

    def censored_at(self, duration: float) -> "LifeData":
        """The data as if the test had stopped at `duration`."""
        duration = validate.positive("duration", duration)
        if self.kind != "life":
            raise ValueError(f"only lives can be censored, and each row here is one {self.kind}")
        return replace(
            self,
            times=np.minimum(self.times, duration),
            failed=self.failed & (self.times <= duration),
            groups={label: group.censored_at(duration) for label, group in self.groups.items()},
        )

    def _summary(self) -> tuple[str, dict[str, str]]:
        rows = {repr(label): totals(group) for label, group in self.groups.items()}
        return "\n  ".join([f"Life data: {totals(self)}", *self.notes]), rows


def totals(data: LifeData) -> str:
    return (
        f"{pluralize(data.units, 'unit')}, {pluralize(data.outcome.failures, 'failure')}, "
        f"total time {format_number(data.outcome.total_time)}"
    )
