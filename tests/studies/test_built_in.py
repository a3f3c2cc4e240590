"""The built-in studies, against the reference run. `make verify` simulates their whole grids."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import explife as el
from explife.catalogue import BUILT_IN
from explife.cli import main
from explife.cli.scripts import find_study

RESULTS = Path(__file__).parents[2] / "results"

# With the last number of failures, this study has no check that has an exact value.
CHOSEN_VALUES = {"predictions": {"failures": [7]}}


def part_of(grid):
    """Every third value of the longest dimension, and the last of each other."""
    longest = max(grid, key=lambda name: len(grid[name]))
    kept = {name: list(grid[name])[-1:] for name in grid} | {longest: list(grid[longest])[::3]}
    return {
        name: {key: grid[name][key] for key in keys} if isinstance(grid[name], dict) else keys
        for name, keys in kept.items()
    }


@pytest.mark.parametrize("name", BUILT_IN)
def test_part_of_each_study_agrees_and_has_the_stored_exact_values(name):
    study = find_study(name)
    grid = part_of(study.grid) | CHOSEN_VALUES.get(name, {})
    found = el.run_study(study.cell, grid, reps=1, rng=1)
    assert found["agrees"].any() and not found["disagrees"].any()
    stored = xr.load_dataset(RESULTS / f"{name}.nc")["exact"].reindex_like(found)
    np.testing.assert_allclose(found["exact"], stored, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_study_reports_its_reference_run(name, tmp_path):
    study, path = find_study(name), shutil.copy(RESULTS / f"{name}.nc", tmp_path)
    stored = xr.load_dataset(path)
    assert (study.attributes() | study.findings(stored)).items() <= stored.attrs.items()
    assert main(["report", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    assert "agrees with every exact value" in page
    assert "could not be" not in page
    assert page.count("<img") >= len(study.figures)
    assert not re.search(r"\bnan\b", re.sub(r'src="[^"]*"', "", page))


def test_the_errata_are_found():
    rows = json.loads(xr.load_dataset(RESULTS / "published-tables.nc").attrs["table"])["data"]
    tables = [(case[:7], check) for case, check, *_ in rows if "R=ln 2," in case]
    assert tables.count(("Table 1", "locally-optimal critical value")) == 12
    assert tables.count(("Table 2", "locally-optimal power")) == 35
    assert tables.count(("Table 2", "mle power")) == 7
    assert len(tables) == sum(case.startswith("Table") for case, *_ in rows)
