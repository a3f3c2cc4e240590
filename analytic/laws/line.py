"""The edge of a region of outcomes."""

from typing import Any, NamedTuple

from analytic.arrays import Array


class Line(NamedTuple):
    """A total time for each count of failures: `slope` through the point (`failures`, `time`).

    Anchoring it at an observed point keeps ties exact, and loses no digits of a small time.
    """

    slope: Any
    failures: Any
    time: Any

    def at(self, failures: Any) -> Array:
        return self.time + self.slope * (failures - self.failures)
