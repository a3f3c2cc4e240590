"""Text as numbers, whichever marks it uses for decimals and thousands.

The decimal mark of a column is the one, point or comma, with which all its cells can be read.
If both can read them and give different values, as for 1,234, the user is usually asked.
"""

import re
from contextlib import suppress
from itertools import compress

import numpy as np

from analytic.arrays import Array, ArrayLike, Integers
from explife.reading import limits, names
from explife.reading.patterns import looks_like_date
from explife.reading.state import AmbiguousDataError, Reading
from explife.reading.table import Column, distinct

NOT_RIGHT_CENSORED = "left- or interval-censored, which explife cannot analyse"
# Sums and squares of larger values could overflow.
_LARGEST_VALUE = 1e90
_DIGIT_SPACERS = "' \u00a0\u202f\u2009\u2019"
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\n]")
_RANGE = re.compile(
    r"[<\u2264].*|[(\[]?[\d.,]+ ?(-|\u2013|to|\.\.|, |;) ?[\d.,]+[)\]]?( ?[a-z]+)?|[(\[].*,.*[)\]]"
)
# For each decimal mark, the pattern of a number.
_NUMBER_WITH = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}([{thousands}{_DIGIT_SPACERS}]\d{{3}})+|\d+)([{mark}]\d*)?"
        rf"|[{mark}]\d+)([eE][-+]?\d+)?"
    )
    for mark, thousands in (".,", ",.")
}


class ColumnTexts:
    """The distinct `texts` of a column, so that each is parsed only once.

    `index` has each row's position in `texts`, or -1 if its cell passes `skip` and is left out.
    """

    def __init__(
        self, reading: Reading, column: Column, skip: names.NameTest | None = None
    ) -> None:
        self.reading, self.column, cells = reading, column, column.cells
        # If cells seldom repeat, finding the distinct ones costs more than it saves.
        as_given = not skip and len(set(cells[:10_000])) > 5_000
        self.index: Array
        self.texts, self.index = (list(cells), reading.rows) if as_given else distinct(cells)
        if skip:
            kept = [not skip(text) for text in self.texts]
            self.texts = [*compress(self.texts, kept)]
            self.index = (np.cumsum(kept) * kept - 1)[self.index]

    def error(self, position: Integers, problem: str) -> ValueError:
        """The error of the first row that holds the text at `position`."""
        return self.column.error(np.argmax(self.index == position), problem)

    def refuse(self, bad: ArrayLike, problem: str) -> None:
        """Raise the `error` of the first text that is `bad`, if any is."""
        if np.any(bad):
            raise self.error(np.argmax(bad), problem)


def read_counts(reading: Reading, column: Column, what: str, blank_is_0: bool = False) -> Array:
    """Each row's whole number of `what`."""
    cells = ColumnTexts(reading, column)
    texts = ["0" if blank_is_0 and text in ("", "-") else text for text in cells.texts]
    counts = parse_numbers(cells, texts, whole=True)[cells.index]
    column.refuse(counts % 1 > 0, f"is not a whole number of {what}")
    limits.check(counts.sum(), limits.MAX_COUNTED_UNITS, what)
    reading.note(f"{what.capitalize()} in each row from column {column}.")
    return counts.astype(np.int64)


def parse_numbers(
    cells: ColumnTexts, texts: list[str], *, whole: bool = False, signed: bool = False
) -> Array:
    """The values of `texts`, which are `cells.texts` without any units or marks of censoring."""
    decimal = cells.reading.options.get("decimal")
    values = None
    if decimal != "," and not _NOT_PLAIN.search("\n".join(texts)):
        with suppress(ValueError):  # numpy reads the usual column as it is
            values = np.array(texts, float)
    mark = "." if values is not None else _mark_that_reads_all(cells, texts, decimal)
    marked = [text for text in texts if "," in text or "." in text]
    fits_both = (pattern.fullmatch(text) for text in marked for pattern in _NUMBER_WITH.values())
    if decimal is None and marked and all(fits_both):
        mark = _mark_of_ambiguous(cells, texts, marked[0], whole)
    if values is None or mark == ",":
        translation = str.maketrans({**dict.fromkeys(".," + _DIGIT_SPACERS), mark: "."})
        values = np.array([text.translate(translation) for text in texts], float)
        if not whole:
            cells.reading.note(f"Column {cells.column} has the decimal mark {mark!r}.")
    cells.refuse(not signed and values < 0, "is negative")
    cells.refuse(values > _LARGEST_VALUE, "is too large")
    return values + 0.0  # turns -0.0 into 0.0


def _mark_that_reads_all(cells: ColumnTexts, texts: list[str], decimal: str | None) -> str:
    """If neither mark reads every text, the error is where the one that reads further stops."""
    stops = {
        mark: next((i for i, t in enumerate(texts) if not pattern.fullmatch(t)), len(texts))
        for mark, pattern in _NUMBER_WITH.items()
        if decimal in (None, mark)
    }
    mark = max(stops, key=stops.__getitem__)
    if (stop := stops[mark]) == len(texts):
        return mark
    problem = "is not a number" + " like the others" * (stop > 0 and texts[stop][:1].isdigit())
    if looks_like_date(texts[stop]):
        problem = f"is a date: lives from dates need {names.option('start')} and --end"
    elif _RANGE.fullmatch(texts[stop][:80]):
        problem = f"is {NOT_RIGHT_CENSORED}"
    raise cells.error(stop, problem)


def _mark_of_ambiguous(cells: ColumnTexts, texts: list[str], example: str, whole: bool) -> str:
    """The decimal mark of a column whose marks all stand before three digits, as in `example`."""
    separator = cells.column.separator
    # Where commas separate the columns, a point is never a mark of thousands.
    point_may_group = separator not in (None, ",")
    some_unmarked = any(map(str.isdigit, texts))
    # No count is 1.234, and a column written with three decimals would have them throughout.
    thousands = whole and (some_unmarked or not all(text.endswith("000") for text in texts))
    if thousands and ("," in example or point_may_group):
        return "." if "," in example else ","
    if "," in example or separator == ";" or (some_unmarked and point_may_group):
        question = cells.error(texts.index(example), "may have decimals or thousands")
        raise AmbiguousDataError(str(question), {"decimal": "."}, {"decimal": ","})
    if point_may_group:
        cells.reading.note(f"The point in {example} is taken as a decimal point; see --decimal.")
    return "."
