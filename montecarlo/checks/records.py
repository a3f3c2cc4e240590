"""What is kept about one check of one cell: enough to judge it, extend it and replay it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace

FORMAT_VERSION = 2
# Ends the setup of a check that has `given`.
CONDITIONAL = ", given a condition"
# Interpolated limits may move by 1e-9 between releases, and a difference of two by more.
_VALUES_TOLERANCE = 5e-9


@dataclass(frozen=True)
class Record:
    """The defaults stand for a check that a cell does not have."""

    exact: float = math.nan
    reps: int = 0
    used: int = 0  # the runs that the measure saw
    kind: str = ""  # "probability" or "mean"
    setup: str = ""
    measure: str = ""
    block_size: int = 0
    # Sums of (value - centre) to the powers 1, 2 and 4, added up block by block in order.
    centre: float = math.nan
    sum1: float = math.nan
    sum2: float = math.nan
    sum4: float = math.nan
    # Weighted means over the first block, which a replay must reproduce.
    runs_fingerprint: float = math.nan
    values_fingerprint: float = math.nan
    notes: Mapping[str, float] = field(default_factory=dict)

    @property
    def blocks(self) -> int:
        return self.reps // self.block_size

    def extended(self, blocks: list[list[float]]) -> "Record":
        used, sum1, sum2, sum4 = self.used, self.sum1, self.sum2, self.sum4
        for count, first, second, fourth in blocks:
            used += int(count)
            sum1, sum2, sum4 = sum1 + first, sum2 + second, sum4 + fourth
        reps = self.reps + len(blocks) * self.block_size
        return replace(self, reps=reps, used=used, sum1=sum1, sum2=sum2, sum4=sum4)

    def change_from(self, stored: "Record") -> str | None:
        """What makes `stored` stale, given this fresh record of the first block."""
        if self.setup.endswith(CONDITIONAL) != stored.setup.endswith(CONDITIONAL):
            return "its `given` was added or removed"
        if self.setup != stored.setup:
            return f"its design or life changed from {stored.setup} to {self.setup}"
        if self.block_size != stored.block_size:
            return f"its block changed from {stored.block_size:,} to {self.block_size:,} runs"
        if not same_fingerprint(self.runs_fingerprint, stored.runs_fingerprint):
            return "its design or life no longer gives the stored runs"
        if self.measure and stored.measure and self.measure != stored.measure:
            return f"its measure changed from {stored.measure} to {self.measure}"
        if self.kind != stored.kind or not same_fingerprint(
            self.values_fingerprint, stored.values_fingerprint, self._slack()
        ):
            what = "measure or `given`" if self.setup.endswith(CONDITIONAL) else "measure"
            return f"its {what} no longer gives the stored values"
        return None

    def _slack(self) -> float:
        """On the fingerprint's own scale, which is the arcsinh of the values."""
        if self.kind != "mean":
            return 0.0
        size = abs(self.centre) + math.sqrt(self.sum2 / self.used)
        return _VALUES_TOLERANCE * math.asinh(size)


STORED = tuple(item.name for item in fields(Record) if item.name != "notes")
DERIVED = ("estimate", "mcse", "pvalue", "deviation", "agrees", "disagrees", "detectable")
VARIABLES = DERIVED + STORED
# Release 0.1 left the name `used` free, so a study that has no `given` may still take it.
RESERVED = ("check", *(name for name in VARIABLES if name != "used"))


def same_fingerprint(a: float, b: float, slack: float = 0.0) -> bool:
    # Another processor may round a logarithm differently.
    return math.isclose(a, b, rel_tol=1e-11, abs_tol=slack)
