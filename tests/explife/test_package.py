import doctest
import pickle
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


@pytest.mark.parametrize("name", el.__all__)
def test_a_public_name_shows_explife_as_its_home(name):
    thing = getattr(el, name)
    assert thing.__module__ == "explife"
    assert pickle.loads(pickle.dumps(thing)) is thing


def test_docstring_examples():
    names, runner = {name: getattr(el, name) for name in el.__all__}, doctest.DocTestRunner()
    for name, thing in names.items():
        for example in doctest.DocTestFinder().find(thing, name, module=False, globs=names):
            runner.run(example)
    assert runner.tries > 10
    assert runner.failures == 0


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


@pytest.mark.parametrize(
    ("path", "line"),
    [
        ("montecarlo/bad.py", "from analytic import laws"),
        ("montecarlo/samplers/bad.py", "from analytic.numerics.special import gamma_tail"),
        ("montecarlo/storage/bad.py", "from montecarlo.running import runner"),
        ("analytic/laws/bad.py", "import analytic.inference"),
        ("analytic/bad.py", "import explife"),
        ("explife/presenting/bad.py", "from explife.cli import output"),
        ("studies/bad.py", "from explife.presenting import export"),
        ("studies/bad.py", "from analytic.designs import TypeI"),
    ],
)
def test_the_import_check_can_fail(tmp_path, path, line):
    faults = runpy.run_path(str(ROOT / ".ci" / "import_direction.py"))["faults"]
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).write_text(line)
    assert len(faults(tmp_path)) == 1


def test_charts_draw_the_test():
    plan = el.sequential_plan(5, 2)
    curve = el.plot_power(plan, [2, 5], accept=True).lines[0]
    assert curve.get_ydata() == pytest.approx([0.05, 0.95])
    path = el.plot_sequential(plan, [2, 9], 12).lines[0]
    assert path.get_xydata().tolist() == [[0, 0], [2, 1], [9, 2], [12, 2]]
    plt.close("all")
