"""Workbooks, limits of size, and input drawn at random."""

import datetime as dt
import io
import random
import zipfile
from itertools import zip_longest

import openpyxl
import pytest

import explife as el
from explife.reading import limits

HEADER = '<row><c t="inlineStr"><is><t>Hours</t></is></c></row>'


def workbook(epoch=None, **sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def rewritten(content, change):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return saved.getvalue()


def raw_sheet(rows, top=""):
    sheet = f"{top}<worksheet><sheetData>{HEADER}{rows}</sheetData></worksheet>"
    return rewritten(workbook(S=[]), lambda name, part: sheet if "sheet1" in name else part)


def totals(content, **options):
    data = el.read_life_data(io.BytesIO(content), **options)
    return data.units, data.outcome.failures, data.outcome.total_time


@pytest.mark.parametrize("epoch", [None, dt.datetime(1904, 1, 1)])
def test_dates_and_durations_in_a_workbook(epoch):
    rows = [
        ["In", "Out"],
        [dt.date(2024, 1, 1), dt.datetime(2024, 1, 3, 12)],
        [dt.date(2024, 1, 1)],
    ]
    dated = workbook(epoch, S=rows)
    assert totals(dated, start="In", end="Out", as_of="2024-01-11") == (2, 1, 12.5)
    timed = workbook(epoch, S=[["Run time"], [dt.time(12, 30)], [dt.timedelta(hours=100)]])
    assert totals(timed) == (2, 2, 112.5)


@pytest.mark.parametrize(
    "notes",
    [
        [["Fans from line 2"], ["Run by the night shift"]],
        [["Test", "Fans"], ["Duration", 500], ["Date", dt.date(2024, 1, 1)]],
    ],
)
def test_a_sheet_of_notes_is_passed_over(notes):
    for title in ("Notes", "Sheet2"):
        sheets = {title: notes[: 3 if title == "Notes" else 2], "Data": [["Hours"], [5], [7]]}
        assert (
            totals(workbook(**sheets))
            == totals(workbook(**dict(reversed(sheets.items()))))
            == (2, 2, 12)
        )


def test_blanks_far_from_the_data_cost_nothing():
    styled = (f'<row r="{i}"><c><v>5</v></c><c r="XFD{i}" s="0"/></row>' for i in range(2, 5002))
    assert totals(raw_sheet("".join(styled))) == (5000, 5000, 25000)
    assert totals(raw_sheet('<row r="200000"><c><v>7</v></c></row>')) == (1, 1, 7)


@pytest.mark.parametrize(
    ("limit", "content", "what"),
    [
        ("MAX_SHEET_ROWS", raw_sheet("<row><c><v>5</v></c></row>" * 2000), "rows in a sheet"),
        (
            "MAX_TABLE_CELLS",
            raw_sheet('<row><c r="XFD2"><v>1</v></c></row>'),
            "cells, blanks included",
        ),
        ("MAX_UNPACKED", raw_sheet(""), "bytes, unpacked"),
        ("MAX_LINE", raw_sheet(f"<row><c><v>{'1' * 40_000}</v></c></row>"), "characters in a cell"),
        ("MAX_LINE", raw_sheet(f'<row x="{"1" * 40_000}"/>'), "characters in a cell"),
        # The bad first rows show that the limit is found before any is read.
        ("MAX_ROWS", b"hours\n1,2,3\n" + b"5\n" * 2000, "rows"),
        ("MAX_TABLE_CELLS", b"hours,qty\n1,2,3\n" + b"5,1\n" * 2000, "cells"),
        ("MAX_LINE", b"5," * 2000, "characters in a line"),
        ("MAX_COLUMNS", b"hours," * 2000 + b"\n5,6\n", "columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_limit(monkeypatch, limit, content, what):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(ValueError, match=f"limit of 1,000 {what}"):
        totals(content)


def test_wide_data_keep_the_limit_on_groups():
    text = ",".join(f"g{i}" for i in range(10_001)) + "\n" + "5," * 10_001
    with pytest.raises(ValueError, match="limit of 10,000 groups"):
        totals(text.encode(), wide=True)


def test_entities_are_never_expanded():
    with pytest.raises(ValueError, match="document type"):
        totals(raw_sheet("<row><c><v>&a;</v></c></row>", '<!DOCTYPE x [<!ENTITY a "5">]>'))


TIMES = ("time", "Age", "Device hours", "Cumulative hours", "left", "right", "Suspensions")
COLUMNS = {
    (*["Hours"] * 12, "Failure times", *TIMES): [
        [5, 7.5, 120, 0], [1, 2, 3], ["5 h", "2 days", "12:30:00", "9+"], ["1,200", 3, "", -1],
        [dt.timedelta(hours=30)],
    ],
    ("Status", "Failed", "Rejects", "Result"): [
        [0, 1], [0, 1, 3], ["F", "S"], ["Pass", "Fail"], ["0/7", "1/7"],
    ],
    ("Qty", "Devices"): [[1], [0, 2, 77]],
    ("System", "Lot", "Unit"): [["A", "B"], ["h", "days"]],
    ("In", "Out", "Failed on"): [
        [dt.date(2024, 1, 1)], [dt.date(2024, 3, 1), ""], ["01/02/2024", "13/02/24", "5 May 2024"],
    ],
}  # fmt: skip
ODD = [
    "",
    "*",
    '"',
    "\u00b2",
    "\u0663",
    "1e999",
    "9" * 30,
    "0001-01-01",
    "-5 h",
    "99:99",
    ",",
    "h",
    "Total",
]
# Each option, and the kind of column that suits it.
ROLES = {
    "time": 0,
    "exposure": 0,
    "status": 1,
    "failure_count": 1,
    "count": 2,
    "group": 3,
    "system": 3,
}
OTHERS = {
    "failed": [1, "F", ["Fail", 0], [], True],
    "wide": [True],
    "decimal": [".", ","],
    "encoding": ["utf-16", "cp1251", "rot13"],
    "sheet": ["S", "other"],
}


def drawn(rng):
    """A table that is mostly sensible, with options that mostly fit it."""
    first, *kinds = COLUMNS
    length, columns = rng.randint(1, 6), []
    for kind in [first, *rng.sample(kinds, k=rng.randint(0, 3))]:
        values = rng.choice(COLUMNS[kind])
        cells = [rng.choice(ODD if rng.random() < 0.03 else values) for _ in range(length)]
        columns.append([rng.choice(kind), *cells])
    options = {name: rng.choice(values) for name, values in OTHERS.items() if rng.random() < 0.04}
    if rng.random() < 0.25:
        columns[:1] = [
            [name, *rng.choices(rng.choice(COLUMNS[kinds[-1]]), k=length)] for name in ("In", "Out")
        ]
        options |= {"start": "In", "end": rng.choice(["Out", "Out", None])}
        options["as_of"] = rng.choice([None, "2024-06-30", dt.date(2025, 1, 1), "1/2/2025", 5])
        options["date_order"] = rng.choice([None, None, "dmy", "mdy", "ymd"])
    titles = [column[0] for column in columns]
    for role, kind in ROLES.items():
        fitting = [title for title in titles if title in [first, *kinds][kind]]
        if rng.random() < (0.3 if fitting else 0.02):
            options[role] = rng.choice([*fitting * 20, *titles, "none", "all"])
    return list(zip_longest(*columns))[rng.random() < 0.05 :], options


def as_text(rows, separator):
    def field(cell):
        return f'"{cell}"' if separator in str(cell) else str(cell)

    return "\n".join(separator.join(map(field, row)) for row in rows).encode()


def gives_data(content, options):
    try:
        data = el.read_life_data(io.BytesIO(content), **options)
    except ValueError as error:
        assert "\n" not in str(error)
        return False
    assert data.outcome.failures <= data.units or data.kind in ("exposure", "repair")
    for part in ("failures", "total_time") if data.groups else ():
        parts = sum(getattr(group.outcome, part) for group in data.groups.values())
        assert parts == pytest.approx(getattr(data.outcome, part))
    return True


def test_any_text_with_any_options_gives_data_or_a_value_error(runs=600):
    rng, read = random.Random(1), 0
    for _ in range(runs):
        rows, options = drawn(rng)
        separator = rng.choice([",", ",", ";", "\t", "\t\t", " ", "|"])
        read += gives_data(as_text(rows, separator), options)
    assert read > runs / 10


def test_any_jumble_gives_data_or_a_value_error(runs=500):
    rng = random.Random(2)
    pieces = [*'FS017+",; \t\n\n\r', "time", "status", "qty", "2.5", "h", "1:30", "sep=;"]
    texts = ("".join(rng.choices(pieces, k=rng.randint(0, 20))) for _ in range(runs))
    assert sum(gives_data(text.encode(), {"wide": rng.random() < 0.3}) for text in texts) > 0


def test_any_workbook_even_a_damaged_one_gives_data_or_a_value_error(runs=24):
    rng = random.Random(3)

    def damage(name, part):
        place, byte = rng.randrange(len(part)), rng.choice([b"", b"9", b"x"])
        return part[:place] + byte + part[place + 1 :] if rng.random() < 0.3 else part

    for run in range(runs):
        rows, options = drawn(rng)
        # Every other table is one that reads as text, and so must read alike from a sheet.
        while run % 2 and not (len(rows[0]) > 1 and gives_data(as_text(rows, ","), options)):
            rows, options = drawn(rng)
        content = workbook(S=rows, Notes=[["Duration", 5]])
        if run % 2:
            assert totals(content, **options) == totals(as_text(rows, ","), **options)
        for one in (content, rewritten(content, damage), damage("", content), content[:-30]):
            gives_data(one, options)
