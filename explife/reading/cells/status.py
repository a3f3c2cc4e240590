"""Which rows are failures. A swap with survivors is the worst fault, so doubt is an error."""

import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from analytic.arrays import Array
from analytic.formatting import pluralize
from explife.reading import names
from explife.reading.cells.dates import holds_dates, is_no_date
from explife.reading.cells.numbers import distinct_cells
from explife.reading.request import Code, Reading
from explife.reading.shapes import looks_like_date
from explife.reading.sources.values import cell_text
from explife.reading.table import Table

FAILURE_WORDS = frozenset({"f", "fail", "fails", "failed", "failure", "dead", "died", "broken"})
SURVIVOR_WORDS = frozenset({
    "s", "c", "censored", "right censored", "rightcensored", "suspended", "suspension", "survived",
    "survivor", "running", "working", "alive", "not failed", "unfailed", "runout", "run out",
})  # fmt: skip
_TRUE, _FALSE = {"1", "true", "t", "yes", "y"}, {"0", "false", "f", "no", "n"}
FLAG_VALUES = frozenset(_TRUE | _FALSE | {"2", "-1"})
# These are clear in a status column, but do not show that a column is one.
_ALSO_SURVIVED = frozenset(
    {"pass", "passed", "censor", "right", "suspend", "in service", "no failure"}
)
_END_OF_RECORD = re.compile(r"end( of (test|observation|study|record|history|data))?|start")
_NOT_RIGHT = re.compile(r"(left|interval) ?(censored|censoring)?")


@lru_cache(maxsize=4096)
def code_of(cell: str) -> str:
    """Case, hyphens and the decimals of a whole number do not matter."""
    if whole := re.fullmatch(r"\+?(-?\d+)([.,]0*)?", cell[:30]):
        return str(int(whole[1]))
    return " ".join(re.split(r"[\s_-]+", cell.casefold()))


def is_dated(table: Table, column: int) -> bool:
    """Whether a status column holds dates of failure, even if there are none yet."""
    name = names.plain_name(table.names[column])
    no_failures = not any(table.columns[column]) and re.search(
        r"fail.* (date|on)$|date.* fail", name
    )
    return holds_dates(table, column) or bool(no_failures)


def read_status(
    reading: Reading, column: int, counts: Array, *, survived: Array | None = None
) -> Array:
    """For each row whether it is a failure. Rows known to have `survived` need not say so."""
    table, failed = reading.table, reading.asked.failed
    if is_dated(table, column) and failed is None:
        return _by_date(reading, column)
    cells, which = distinct_cells(table.columns[column])
    excused = survived is not None and "" in cells and survived[which == cells.index("")].all()
    codes = {cell: code_of(cell) for cell in cells if cell or not excused}
    present = set(codes.values())
    _refuse_unusable(reading, column, codes)
    name = table.names[column]
    if names.counts_failures(name) and any(c.isdecimal() and c not in "01" for c in present):
        raise ValueError(
            f"column {table.title(column)} counts failures, so it is no status: name it with "
            f"{names.option('failure_count')}"
        )
    if failed is not None:
        failing: set[str] | None = _as_told(name, present, failed)
    else:
        failing = _by_meaning(name, present) or _in_a_log(present)
    if failing is None:
        raise ValueError(_question(table, column, codes, counts))
    shown = {code: cell for cell, code in reversed(codes.items())}
    readings = [
        f"{_listed(shown[code] for code in sorted(group))} = {meaning}"
        for group, meaning in ((present & failing, "failed"), (present - failing, "survived"))
        if group
    ]
    reading.note(f"Status from column {table.title(column)}: {'; '.join(readings) or 'all blank'}.")
    return np.array([codes.get(cell) in failing for cell in cells])[which]


def _refuse_unusable(reading: Reading, column: int, codes: dict[str, str]) -> None:
    present = set(codes.values())
    lettered = reading.asked.failed is None and present & {"f", "s", "c"}
    for cell, code in codes.items():
        if not cell or code in ("na", "n/a", "nan", "#n/a", "null"):
            raise reading.table.fault_at(cell, column, "does not say whether the unit failed")
        by_letter = code in ("l", "i", "lc", "ic") and lettered
        # Surpyval marks left censoring with -1, beside 0 and 1.
        if _NOT_RIGHT.fullmatch(code) or by_letter or (code == "-1" and len(present) > 2):
            problem = "marks left or interval censoring, which explife cannot analyse"
            raise reading.table.fault_at(cell, column, problem)


def _by_date(reading: Reading, column: int) -> Array:
    table = reading.table
    name = table.names[column]
    if names.names_survivors(name):
        raise ValueError(f"column {table.title(column)} dates the survivors, and not the failures")
    if "status" not in reading.asked.columns and not names.names_failures(name):
        raise ValueError(
            f"if a date in column {table.title(column)} is a failure, name it with "
            f"{names.option('status')}; if it is not, give 'none'"
        )
    cells, which = distinct_cells(table.columns[column])
    for cell in cells:
        if not is_no_date(cell) and not looks_like_date(cell):
            raise table.fault_at(cell, column, "is neither a date nor blank")
    reading.note(f"Status from column {table.title(column)}: a date = failed; a blank = survived.")
    return np.array([not is_no_date(cell) for cell in cells])[which]


def _in_a_log(present: set[str]) -> set[str] | None:
    """A repair log speaks of repairs, and of the end of its record."""
    repairs = FAILURE_WORDS | {"repair", "repaired", "breakdown"}
    ends = {code for code in present if _END_OF_RECORD.fullmatch(code)} | SURVIVOR_WORDS
    # Beside "Failure", "Repair" is the same event once more.
    clear = present <= repairs | ends and len(present & repairs) == 1 and present & ends
    return set(repairs) if clear else None


def _by_meaning(name: str, present: set[str]) -> set[str] | None:
    plain = names.plain_name(name)
    # Under a yes-or-no heading, a lone F could be FALSE; beside S alone, C could be "complete".
    lone_f = present == {"f"} and plain in names.FAILURE_FLAGS - {"status", "event"}
    words = FAILURE_WORDS | SURVIVOR_WORDS | _ALSO_SURVIVED
    if present & FAILURE_WORDS:
        words |= {"p", "ok"}
    if present <= words and not lone_f and present != {"c", "s"}:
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


def _as_told(name: str, present: set[str], failed: Code | Iterable[Code]) -> set[str]:
    given = [failed] if isinstance(failed, str) or not isinstance(failed, Iterable) else failed
    codes = {code_of(cell_text(value).strip()) for value in given}
    # Where F or T could be a word and not a truth value, they have no synonyms.
    flags = (_TRUE - {"t"}, _FALSE - {"f"})
    for synonyms in (*flags, FAILURE_WORDS):
        if codes & synonyms and present & synonyms:
            codes = codes - synonyms | present & synonyms
    # A file with no failures holds just one code; anywhere else, a stray code is a typing error.
    no_failures = len(present) == 1 and (
        present <= SURVIVOR_WORDS | _ALSO_SURVIVED | {"ok"}
        or present | codes <= FLAG_VALUES - {"t", "f"}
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
        if cell in codes:
            units[codes[cell]] += count
    shown = {code: cell for cell, code in reversed(codes.items())}
    readings = ", ".join(
        f"--failed {shown[code][:40]!r} gives {pluralize(units[code], 'failure')}"
        for code in sorted(units)[:8]
    )
    unclear = [cell for cell, code in codes.items() if code not in FAILURE_WORDS | SURVIVOR_WORDS]
    if all(map(str.isdecimal, units)) and names.names_failures(table.names[column]):
        readings += "; if it counts each lot's failures, give --failure-count"
    line = table.lines[table.columns[column].index(unclear[0]) if unclear else 0]
    return (
        f"column {table.title(column)} does not make clear which units failed (see line {line}): "
        f"name the code or codes with {names.option('failed')}; of {sum(units.values()):,} units, "
        f"{readings}"
    )


def _listed(codes: Iterable[str]) -> str:
    codes = list(codes)
    return ", ".join(repr(code[:40]) for code in codes[:8]) + ", ..." * (len(codes) > 8)
