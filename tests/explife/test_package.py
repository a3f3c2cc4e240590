import dataclasses
import doctest
import inspect
import pickle
import re
import runpy
import subprocess
import sys
import typing
from importlib import metadata
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import explife as el

ROOT = Path(__file__).parents[2]


def test_type_checkers_see_the_same_public_names():
    typed = re.findall(r"\b(\w+) as \1\b", (ROOT / "explife" / "__init__.pyi").read_text())
    assert sorted(typed) == el.__all__
    assert el.__version__ == metadata.version("explife")


@pytest.mark.parametrize("name", el.__all__)
def test_a_public_name_has_its_source_and_examples_that_run(name, tmp_path, monkeypatch):
    thing = getattr(el, name)
    assert re.search(rf"^(class|def) {name}\b", inspect.getsource(thing), re.MULTILINE)
    assert pickle.loads(pickle.dumps(thing)) is thing
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(thing, name, module=False, globs={}):
        runner.run(example)
    plt.close("all")
    assert runner.failures == 0
    assert runner.tries or inspect.isclass(thing)


def test_the_docstring_check_can_fail():
    @dataclasses.dataclass
    class Bare:
        size: int

    def partial(x: int, y: typing.Any) -> int:
        """Add.

        Parameters
        ----------
        x : int
            One.

        References
        ----------
        - Nobody (1900).
        """

    faults = runpy.run_path(str(ROOT / ".ci" / "docstrings.py"))["faults"]
    assert faults({"Bare": Bare}) == ["Bare has no docstring"]
    text = " ".join(faults({"partial": partial}))
    for words in ("in ['y']", "no Returns", "no real type for y", "Nobody", "no Examples"):
        assert words in text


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
        ("montecarlo/bad.py", "from explife.analytic import laws"),
        ("montecarlo/samplers/bad.py", "from explife.analytic.numerics.special import gamma_tail"),
        ("montecarlo/storage/bad.py", "from explife.montecarlo.running import runner"),
        ("analytic/laws/bad.py", "import explife.analytic.inference"),
        ("analytic/bad.py", "import explife"),
        ("explife/bad.py", "from analytic.designs import TypeI"),
        ("explife/presenting/bad.py", "from explife.cli import output"),
        ("studies/bad.py", "from explife.presenting import export"),
        ("studies/bad.py", "from explife.analytic.designs import TypeI"),
    ],
)
def test_the_import_check_can_fail(tmp_path, path, line):
    faults = runpy.run_path(str(ROOT / ".ci" / "import_direction.py"))["faults"]
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).write_text(line)
    assert len(faults(tmp_path)) == 1


def test_the_import_check_finds_a_circle(tmp_path):
    faults = runpy.run_path(str(ROOT / ".ci" / "import_direction.py"))["faults"]
    (tmp_path / "explife").mkdir()
    (tmp_path / "explife" / "one.py").write_text("from explife.two import b")
    (tmp_path / "explife" / "two.py").write_text("def b():\n    from explife import one")
    (fault,) = faults(tmp_path)
    assert "circle" in fault


def test_the_import_check_finds_a_circle_through_a_package(tmp_path):
    faults = runpy.run_path(str(ROOT / ".ci" / "import_direction.py"))["faults"]
    (tmp_path / "explife" / "kinds").mkdir(parents=True)
    (tmp_path / "explife" / "kinds" / "__init__.py").write_text("from explife.one import a")
    (tmp_path / "explife" / "kinds" / "two.py").write_text("b = 1")
    (tmp_path / "explife" / "one.py").write_text("from explife.kinds.two import b")
    (fault,) = faults(tmp_path)
    assert "circle" in fault


def test_a_users_files_may_have_the_names_of_our_folders(tmp_path):
    for name in ("analytic", "montecarlo", "studies"):
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    script = "import explife.catalogue, explife as el; el.simulate(el.TypeI(5, 1), 1.0, 10)"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_charts_draw_the_test():
    plan = el.sequential_plan(5, 2)
    curve = el.plot_power(plan, [2, 5], accept=True).lines[0]
    assert curve.get_ydata() == pytest.approx([0.05, 0.95])
    path = el.plot_sequential(plan, [2, 9], 12).lines[0]
    assert path.get_xydata().tolist() == [[0, 0], [2, 1], [9, 2], [12, 2]]
    plt.close("all")
