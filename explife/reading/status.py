"""Which rows are failures. A swap with survivors is the worst fault, so doubt is an error."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from analytic.arrays import Array, counted
from explife.reading import names
from explife.reading.sources import cell_text
from explife.reading.table import Table

FAILURE_WORDS = frozenset({"f", "fail", "fails", "failed", "failure", "dead", "died", "broken"})
SURVIVOR_WORDS = frozenset({
    "s", "c", "censored", "right censored", "rightcensored", "suspended", "suspension", "survived",
    "survivor", "running", "working", "alive", "not failed", "unfailed", "runout", "run out",
})  # fmt: skip
_TRUE, _FALSE = {"1", "true", "t", "yes", "y"}, {"0", "false", "f", "no", "n"}
FLAG_VALUES = frozenset(_TRUE | _FALSE | {"2", "-1"})
_TALLIES = ("failures", "number of failures", "no of failures", "failure count", "events")
_NOT_RIGHT = re.compile(r"(left|interval) ?(censored|censoring)?")


def code_of(cell: str) -> str:
    """Case, hyphens and the decimals of a whole number do not matter."""
    if whole := re.fullmatch(r"\+?(-?\d+)([.,]0*)?", cell[:30]):
        return str(int(whole[1]))
    return " ".join(re.split(r"[\s_-]+", cell.casefold()))


def read_status(table: Table, column: int, failed: Any, counts: Array) -> tuple[Array, str]:
    """For each row whether it is a failure, and a note of the reading."""
    cells = table.columns[column]
    codes = {cell: code_of(cell) for cell in dict.fromkeys(cells)}
    present = set(codes.values())
    for cell, code in codes.items():
        # Surpyval marks left censoring with -1, beside 0 and 1.
        by_letter = code in ("l", "i", "lc", "ic") and failed is None and present & {"f", "s", "c"}
        if not cell or code in ("na", "n/a", "nan", "#n/a", "null"):
            raise table.fault(cells.index(cell), column, "does not say whether the unit failed")
        if _NOT_RIGHT.fullmatch(code) or by_letter or (code == "-1" and len(present) > 2):
            problem = "marks left or interval censoring, which explife cannot analyse"
            raise table.fault(cells.index(cell), column, problem)

    name = table.names[column]
    if names.plain_name(name) in _TALLIES and any(c.isdigit() and int(c) > 1 for c in present):
        raise ValueError(
            f"column {name!r} counts failures, where a row must be one life: add up the columns, "
            "and give the sums as --failures and --total-time (an Outcome in Python)"
        )
    failing = _by_meaning(name, present) if failed is None else _as_told(name, present, failed)
    if failing is None:
        raise ValueError(_question(table, column, codes, counts))
    shown = {code: cell for cell, code in reversed(codes.items())}
    readings = [
        f"{_listed(shown[code] for code in sorted(group))} = {meaning}"
        for group, meaning in ((present & failing, "failed"), (present - failing, "survived"))
        if group
    ]
    is_failure = {cell: code in failing for cell, code in codes.items()}
    return np.array([is_failure[cell] for cell in cells]), f"{name!r}: {'; '.join(readings)}"


def _by_meaning(name: str, present: set[str]) -> set[str] | None:
    plain = names.plain_name(name)
    # Under a yes-or-no heading, a lone F could be FALSE; beside S alone, C could be "complete".
    lone_f = present == {"f"} and plain in names.FAILURE_FLAGS - {"status", "event"}
    if present <= FAILURE_WORDS | SURVIVOR_WORDS and not lone_f and present != {"c", "s"}:
        return set(FAILURE_WORDS)
    # A heading such as "Status (0 = failed)" has a key of its own.
    has_key = re.search(r"[(\[]", name) and not re.search(
        r"[(\[](0/1|1/0|y/n|yes/no)[)\]]", name.lower()
    )
    if lone_f or has_key or not present <= _TRUE | _FALSE:
        return None
    if plain == "status" and present & {"yes", "no", "y", "n"}:
        return None
    return (
        _TRUE if plain in names.FAILURE_FLAGS else _FALSE if plain in names.SURVIVOR_FLAGS else None
    )


def _as_told(name: str, present: set[str], failed: Any) -> set[str]:
    given = [failed] if isinstance(failed, str) or not isinstance(failed, Iterable) else failed
    codes = {code_of(cell_text(value).strip()) for value in given}
    # Where F or T could be a word and not a truth value, they have no synonyms.
    flags = (_TRUE - {"t"}, _FALSE - {"f"})
    for synonyms in (*flags, FAILURE_WORDS):
        if codes & synonyms and present & synonyms:
            codes = codes - synonyms | present & synonyms
    # A file with no failures holds just one code; anywhere else, a stray code is a typing error.
    no_failures = len(present) == 1 and (
        present <= SURVIVOR_WORDS | {"ok", "pass"} or present | codes <= FLAG_VALUES - {"t", "f"}
    )
    if not codes or (codes - present and not no_failures):
        raise ValueError(
            f"failed must be among the codes in column {name!r}, which are "
            f"{_listed(sorted(present))}, got {_listed(sorted(codes - present)) or 'none'}"
        )
    return codes


def _question(table: Table, column: int, codes: dict[str, str], counts: Array) -> str:
    units = dict.fromkeys(codes.values(), 0)
    for cell, count in zip(table.columns[column], counts.tolist(), strict=True):
        units[codes[cell]] += count
    shown = {code: cell for cell, code in reversed(codes.items())}
    readings = ", ".join(
        f"--failed {shown[code][:40]!r} gives {counted(units[code], 'failure')}"
        for code in sorted(units)[:8]
    )
    unclear = [cell for cell, code in codes.items() if code not in FAILURE_WORDS | SURVIVOR_WORDS]
    line = table.lines[table.columns[column].index(unclear[0]) if unclear else 0]
    return (
        f"column {table.names[column]!r} does not make clear which units failed (see line {line}): "
        f"name the code or codes with {names.option('failed')}; of {sum(units.values()):,} units, "
        f"{readings}"
    )


def _listed(codes: Iterable[str]) -> str:
    codes = list(codes)
    return ", ".join(repr(code[:40]) for code in codes[:8]) + ", ..." * (len(codes) > 8)
