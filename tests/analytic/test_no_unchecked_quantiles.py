"""scipy's gamma and beta inverses are wrong at some sizes, so only one module may call them."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
INVERSES = re.compile(r"(beta|gamma)incc?inv|(ch|f|bt|g|b|nb|p|nc\w+|st)dtri\w*")
FAMILIES = re.compile(r"(chi2?|gamma|invgamma|erlang|beta|betaprime|f)\b.*\.(ppf|isf|interval)$")


def inverses(source):
    for node in ast.walk(ast.parse(source)):
        name = getattr(node, "attr", None) or (isinstance(node, ast.alias) and node.name)
        if name and INVERSES.fullmatch(name):
            yield name
        elif name and FAMILIES.match(ast.unparse(node).removeprefix("stats.")):
            yield ast.unparse(node)


def test_the_search_sees_each_way_to_call_one():
    source = "from scipy.special import chdtri; special.betainccinv(1, 2, p); stats.f(2, 4).ppf(p)"
    assert len(list(inverses(source))) == 3


def test_only_the_checked_module_calls_them():
    callers = {
        path.relative_to(ROOT).as_posix()
        for package in ("analytic", "montecarlo", "explife")
        for path in (ROOT / package).rglob("*.py")
        if any(inverses(path.read_text(encoding="utf-8")))
    }
    assert callers == {"analytic/numerics/quantiles.py"}
