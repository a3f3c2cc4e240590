import doctest
import importlib
import runpy
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import explife as el

ROOT = Path(__file__).parents[2]


def test_the_public_names_all_resolve():
    assert sorted(name for names in el._HOMES.values() for name in names) == sorted(el.__all__)
    assert all(getattr(el, name).__doc__ for name in el.__all__)
    assert el.__version__ == metadata.version("explife")


@pytest.mark.parametrize("home", el._HOMES)
def test_docstring_examples(home):
    assert doctest.testmod(importlib.import_module(home)).failed == 0


@pytest.mark.parametrize(
    "code",
    [
        "main(['--help'])",
        "main('analyze --failures 3 --total-time 200 --terminated time'.split())",
        "el.mean_test(el.TypeI(20, 1), 2).power(1)",
    ],
)
def test_simple_uses_load_nothing_heavy(code):
    script = f"import sys, explife as el; from explife.cli import main; {code}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"xarray", "matplotlib", "pandas", "scipy.stats"} & set(loaded)


def test_the_import_check_can_fail(tmp_path):
    faults = runpy.run_path(str(ROOT / ".ci" / "import_direction.py"))["faults"]
    for layer, line in [
        ("montecarlo", "from analytic import laws"),
        ("analytic", "import studies"),
    ]:
        (tmp_path / layer).mkdir()
        (tmp_path / layer / "bad.py").write_text(line)
    assert (len(faults(tmp_path)), faults(ROOT)) == (2, [])


def test_charts_draw_the_test():
    plan = el.sequential_plan(5, 2)
    curve = el.plot_power(plan, [2, 5], accept=True).lines[0]
    assert curve.get_ydata() == pytest.approx([0.05, 0.95])
    path = el.plot_sequential(plan, [2, 9], 12).lines[0]
    assert path.get_xydata().tolist() == [[0, 0], [2, 1], [9, 2], [12, 2]]
    plt.close("all")
