"""What a release offers. Run with that release on the path, it records it in the folder given."""

import contextlib
import inspect
import io
import json
import runpy
import sys
from pathlib import Path

import explife as el
from explife.cli import cli, main

QUESTIONS = [
    "analyze --failures 4 --total-time 350 --terminated failure --mission 20 --theta0 200",
    "plan mean --theta0 3 --theta1 1 --censoring type-i,type-ii --units 25",
    "plan demonstration --theta 500 --failures 0,2",
    "power ratio --ratio 1.5 --failures 10",
    "analyze --failures 5,3 --total-time 2.4,4.1 --units 7,6 --duration 0.7,1.1",
    "analyze --failures 4 --total-time 350 --method bayes --prior 2 100",
    "analyze --failures 2 --total-time 4.6 --removals 1,0*2,2 --duration 0.9 --conditional",
    "plan demonstration --reliability 95% --mission 50 --failures 0:2 --duration 400",
]


def calls(label, function):
    """Each way in which a program could have passed, or left out, an argument."""
    with contextlib.suppress(TypeError, ValueError):
        for place, (name, one) in enumerate(inspect.signature(function).parameters.items()):
            if not name.startswith("_"):
                yield f"{label} {name}="
                if one.kind is not one.KEYWORD_ONLY:
                    yield f"{label} {name}@{place}"
                if one.default is not one.empty:
                    yield f"{label} {name}?"


def names():
    for name in el.__all__:
        thing = getattr(el, name)
        yield name
        yield from calls(name, thing)
        if inspect.isclass(thing):
            for part in {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}:
                if not part.startswith("_"):
                    yield f"{name}.{part}"
                    if inspect.isfunction(method := getattr(thing, part, None)):
                        yield from calls(f"{name}.{part}", method)


def flags(command=cli, line="explife"):
    for option in command.params:
        yield from (f"{line} {f}" for f in option.opts + option.secondary_opts if f[0] == "-")
    for name, child in getattr(command, "commands", {}).items():
        yield from flags(child, f"{line} {name}")


def numbers(question):
    """Every number in the JSON answer, by its path."""

    def leaves(value, path):
        if isinstance(value, dict | list):
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from leaves(item, f"{path}/{key}")
        elif isinstance(value, int | float):
            yield path, value

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*question.split(), "--json"]) == 0
    return dict(leaves(json.loads(printed.getvalue()), ""))


if __name__ == "__main__":
    import xarray as xr

    folder, results = Path(sys.argv[1]), Path(el.__file__).parents[1] / "results"
    studies = {file.stem: xr.load_dataset(file) for file in sorted(results.glob("*.nc"))}
    record = {
        "surface": sorted([*names(), *flags()]),
        "answers": {question: numbers(question) for question in QUESTIONS},
        "studies": {
            name: {
                dimension: study[dimension].values.tolist() for dimension in study.reps.dims[:-1]
            }
            for name, study in studies.items()
        },
    }
    own = runpy.run_path(str(folder / "own.py"))
    el.run_study(own["cell"], own["grid"], reps=1, rng=1, path=folder / "own.nc")
    longer = el.run_study(own["cell"], own["grid"], reps=20_000, rng=1)
    record["resumed"] = longer.estimate.values.ravel().tolist()
    (folder / "offered.json").write_text(json.dumps(record, indent=0) + "\n")
