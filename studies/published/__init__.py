"""Numbers printed in the five sources, each set beside ours. docs/findings.md names the sources."""

from typing import Any

import explife as el

from common import power_check


def beside(printed: str, ours: Any, tolerance: float = 0) -> dict[str, float]:
    """Notes for one number. It may be off by its rounding, or by `tolerance` if that is more."""
    rounding = 0.5001 * 10.0 ** -len(printed.partition(".")[2])
    return {"printed": float(printed), "ours": float(ours), "tolerance": max(rounding, tolerance)}


def printed_power(printed: str, test: el.MeanTest, theta: float, tolerance: float = 0) -> el.Check:
    return power_check(test, theta, **beside(printed, test.power(theta), tolerance))
