"""The study behind version-1.nc, and behind most tests of the runner."""

import explife as el

GRID = {"units": [5, 12], "ending": ["time", "failure"], "replace": [False, True]}


def cell(units, ending, replace):
    design = (el.TypeI if ending == "time" else el.TypeII)(units, 1, replace=replace)
    test = el.mean_test(design, 2, alpha=0.1)
    return {
        "power": el.Check(design, 1, test.rejects, test.power(1), notes={"alpha": 0.1}),
        "time": el.Check(design, 1, lambda r: r.total_time, el.expected_failures(design, 1)),
        "estimate": el.Check(design, 3, lambda r: r.failures > 1),
    }
