"""Lots, exposures, repair logs and dates. Every total here was added up from the rows."""

import datetime as dt
import io
import re
import shlex

import pandas as pd
import pytest

import explife as el

LOTS = "Lot,Qty,Hours,Failed\nA1,77,1000,0\nA2,77,1000,1\nA3,77,1000,0\n"
LOG = "System,Hours,Event\nA,100,F\nA,250,F\nA,420,F\nA,500,S\nB,180,F\nB,390,F\nB,500,S\n"
READPOINTS = "Lot,Qty,Hours,Rejects\nA,77,168,0\nA,77,500,1\nA,76,1000,1\n"
DATES = {"start": "In", "end": "Out"}


def read(text, **options):
    return el.read_life_data(io.BytesIO(text.encode()), **options)


def totals(data):
    return data.units, data.outcome.failures, pytest.approx(data.outcome.total_time)


def offers(text, **options):
    """The ways that a question offers, as options, with the totals that it promises."""
    with pytest.raises(ValueError, match="Choose: ") as asked:
        read(text, **options)
    ways = re.findall(
        r"(--[^;]*?) gives (\d+) units?, (\d+) failures?, total time ([\d.]+)",
        str(asked.value).partition("Choose: ")[2],
    )
    for flags, *found in ways:
        words = shlex.split(flags)
        chosen = {a[2:].replace("-", "_"): b for a, b in zip(words[::2], words[1::2], strict=True)}
        yield options | chosen, tuple(map(float, found))


@pytest.mark.parametrize(
    ("text", "right"),
    [
        (LOTS, (231, 1, 231000)),
        (LOTS.replace("Qty", "Devices"), (231, 1, 231000)),
        (LOTS.replace("Qty", "Chips"), (231, 1, 231000)),
        (LOTS.replace("Failed", "Status"), (231, 1, 231000)),
        (LOTS.replace("Failed", "Ausfälle"), (231, 1, 231000)),
        (LOTS.replace("Failed", "# Failed"), (231, 1, 231000)),
        ("Lot,Qty,Hours,Rejects\nA,77,1000,0\nB,80,500,3\nC,45,2000,12\n", (202, 15, 207000)),
        ("Lot,Qty,Hours,NOK\nA,77,1000,0\nB,80,500,3\nC,45,2000,12\n", (202, 15, 207000)),
        ("Qty,Hours,Failed\n77,1000,0\n80,500,1\n45,2000,0\n", (202, 1, 207000)),
        ("Lot,Qty,Hours,Rejects,Result\nA,77,10,0,Pass\nB,80,10,3,Fail\n", (157, 3, 1570)),
        ("Lot,Hours,Result\nA,1000,0/77\nB,500,1/80\nC,168,2/45\n", (202, 3, 124560)),
        ("Lot,Hours,SS/Fails\nA,1000,77/0\nB,500,80/1\n", (157, 1, 117000)),
        ("Hours,Failures,Suspensions\n100,2,\n200,1,3\n500,,20\n", (26, 3, 11000)),
        ("Site,Hours,Failures\nA,50000,2\nB,20000,0\n", (2, 2, 70000)),
        ("Lot,Chips,Hours,Kaputt\nA,77,10,0\nB,70,10,3\nC,70,10,5\n", (217, 8, 2170)),
        ("Boards,Hours,Fail\n77,10,0\n70,10,1\n70,10,0\n", (217, 1, 2170)),
        ("Site,Hours,Breakdowns,Status\nA,100,3,Running\nB,200,4,Running\n", (2, 7, 300)),
        ("Hours,Failures\n100,3\n200,4\n", (7, 7, 1100)),
        (LOG.replace("System", "Line"), (2, 5, 1000)),
        (READPOINTS, (77, 2, 76500)),
        ("Lot,Qty,Hours,Failed\nA,77,168,0\nA,77,500,0\n", (77, 0, 38500)),
        (LOG, (2, 5, 1000)),
        (LOG.replace("System", "Locomotive"), (2, 5, 1000)),
        ("System,Hours,Event\nA,500,S\nB,90,F\nA,100,F\nB,400,S\nA,250,F\nB,50,F\n", (2, 4, 900)),
        ("System,Hours,Event\nA,100,F\n,200,F\n,300,S\nB,100,S\n", (2, 2, 400)),
        ("Unit,Age,Event\nA,10,Repair\nA,50,End\nB,70,End\n", (2, 1, 120)),
        ("Truck,Miles\n1,100\n1,300\n2,50\n2,700\n", (2, 4, 1000)),
        ("Cumulative hours\n10\n30\n70\n", (1, 3, 70)),
    ],
)
def test_doubt_about_the_rows_shows_the_totals_of_each_reading(text, right):
    ways = list(offers(text))
    assert right in [promised for _, promised in ways]
    for options, promised in ways:
        assert totals(read(text, **options)) == promised


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Hours,Failed,Qty\n150,1,2\n400,1,1\n900,1,3\n1000,0,44\n", (50, 6, 47400)),
        ("Hours,Failed,Qty\n1,1,30\n2,1,25\n3,0,20\n", (75, 55, 140)),
        ("Lot,Hours,Failed,Qty\nA,1,1,2\nA,9,0,40\nB,2,1,3\nB,9,0,30\n", (75, 5, 638)),
        ("System,Hours,Event\nA,15,F\nA,4,F\nA,31,S\nB,21,F\nB,18,F\nB,11,S\n", (6, 4, 100)),
        ("Machine,Hours,Event\nA,1,F\nA,5,S\nA,5,S\nB,2,F\nB,5,S\nB,5,S\n", (6, 2, 23)),
        ("Supplier,Hours,Event\nA,1,F\nA,5,S\nB,2,F\nB,5,S\n", (4, 2, 13)),
        ("Hours,Status,Failures\n5,F,1\n6,S,0\n", (2, 1, 11)),
        ("Life test,fans\nHours,Qty\n5,2\n6,1\n", (3, 3, 16)),
        ("Life test,fans\nHours\n5\n6\n", (2, 2, 11)),
        ("Life,Temperature,Status\ncycles,deg C,\n120,80,F\n500,80,S\n", (2, 1, 620)),
        ("Time Status\n(h) (-)\n120 F\n500 S\n", (2, 1, 620)),
        ("Model,Drive Count,Drive Days,Drive Failures\nM,12,1080,4\nN,3,270,0\n", (15, 4, 1350)),
        ("Hours,Status\n12:30:00,F\n48:15:00,F\n100:00:00,S\n", (3, 2, 160.75)),
        ("Time,Status\n1 day 2:00:00,F\n1d 2h 30m,S\n", (2, 1, 52.5)),
        ("Time (mm:ss)\n30:00\n90:00+\n", (2, 1, 2)),
        ("Time,Status\n120 h,F\n500 hrs,S\n", (2, 1, 620)),
        ("Time Status\n120 h F\n2 d S\n", (2, 1, 168)),
        ("120 h\n3 d\n30 min\n", (3, 3, 192.5)),
        ("Age,Unit,Status\n12,hours,F\n2,days,S\n1,days,F\n", (3, 2, 84)),
        ("Time  Status\n----  ------\n120   F\n500   S\n", (2, 1, 620)),
        ("Run,2024-01-05\nLength,500 h\nage,event\n5,1\n6,0\n", (2, 1, 11)),
        ("Time,Unit\n120,h\n2,days\n", (2, 2, 168)),
        ("Time,Status\nh,\n120,F\n500,S\n", (2, 1, 620)),
        ("Time,Status\n(hours),-\n120,F\n500,S\n", (2, 1, 620)),
        ('Hours,Status,Qty\n120,F,1\n500,S,"1,200"\n', (1201, 1, 600120)),
        ("Hours;Status;Qty\n120;F;1\n500;S;1.000\n", (1001, 1, 500120)),
        ("failures,right censored\n40,250\n75,250\n130,300\n,300\n", (7, 3, 1345)),
        ("Failed\tSurvived\n10\t20\n30\t\n", (3, 2, 60)),
        ("Serial,Failure time,Censor time\na,10,\nb,,100\n", (2, 1, 110)),
        ("Failure time,Censored\n10,0\n100,1\n", (2, 1, 110)),
        ("Miles\tMode\t\tEvent\n5\tM1\t\tFailure\n7\tCensored\tCensored\n", (2, 1, 12)),
        ("Hours\tNote\tEvent\n5\t\tFailure\n7\tsmoke\tCensored\n", (2, 1, 12)),
        ("Hours Event Count\n20\tFailure\t1\n100\tCensored\t7\n", (8, 1, 720)),
        *(
            (f"Hours,Result\n1,{fail}\n2,{other}\n", (2, 1, 3))
            for fail, other in (("Fail", "Pass"), ("Fail", "Censor"), ("Failure", "Right"), "FP")
        ),
        ("left,right,qty\n120,120,1\n340,340,2\n500,-1,7\n", (10, 3, 4300)),
        ("asset,hours,failure_date\nK1,800,2024-02-10\nK2,1500,\n", (2, 1, 2300)),
    ],
)
def test_what_is_clear_is_read_with_no_question(text, expected):
    assert totals(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("In,Out\n2024-01-01,2024-04-10\n2024-02-01,\n", {"as_of": "2024-06-30"}, (2, 1, 250)),
        ("In,Out\n01/02/2024,13/04/2024\n1/1/2024,-\n", {"as_of": "30/06/2024"}, (2, 1, 253)),
        ("In,Out\n1/2/2024,1/13/2024 12:00 PM\n", {}, (1, 1, 11.5)),
        ("In,Out\n01/02/2024,01/03/2024\n", {"date_order": "dmy"}, (1, 1, 29)),
        ("In,Failed,Failure mode\n2024-01-01,2024-01-03,Leak\n", {"end": "Failed"}, (1, 1, 2)),
        ("In;Out\n01.02.24;13.04.24\n", {}, (1, 1, 72)),
        ('In,Out\n10-Apr-24,"May 3, 2024"\n', {}, (1, 1, 23)),
        ("In Out\n2024-01-01 06:00 2024-01-05 18:00\n", {}, (1, 1, 4.5)),
        ("In,Out\n2024-01-01T00:00+02:00,2024-01-01T10:00Z\n", {}, (1, 1, 0.5)),
        (
            "Printed,2024-07-01\nIn,Out,Status\n20240101,20240103,Suspended\n20240101,,\n",
            {"as_of": dt.date(2024, 1, 31)},
            (2, 0, 32),
        ),
        ("SN,In,Out\na,2024-01-01,2024-01-05\na,2024-01-05,2024-01-09\n", {}, (2, 2, 8)),
        (
            "SN,In,Out\na,2024-01-01,2024-01-05\na,2024-01-01,2024-01-09\n",
            {"system": "SN"},
            (1, 2, 8),
        ),
        (
            "In,Out,Failed on\n2024-01-01,2024-01-07,2024-01-05\n2024-01-01,2024-01-09,\n",
            {"status": "Failed on"},
            (2, 1, 12),
        ),
    ],
)
def test_lives_from_dates(text, options, expected):
    assert totals(read(text, **DATES | options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("In,Out\n01/02/2024,01/03/2024\n", DATES, "dmy gives .* 29; --date-order mdy gives .* 1 "),
        ("In,Out\n13/02/2024,02/14/2024\n", DATES, "not a date with the day first"),
        ("In,Out\n2024-02-01,01/13/2024\n", DATES, "swapped by a spreadsheet"),
        ("In,Out\n2024-01-01,\n", DATES, "line 2.*--as-of"),
        ("In,Out\n2024-01-01,\n", DATES | {"as_of": "03/04/2024"}, "reads one way"),
        ("In,Out\n2024-01-01,2024-03-01\n", DATES | {"as_of": "2024-02-01"}, "is after --as-of"),
        ("In,Out\n2024-02-01,2024-01-01\n", DATES, "before the start"),
        ("In,Out\n2024-02-01,9999-12-31\n", DATES, "stands for no date"),
        ("In,Out\n2024-02-01,2024-02-30\n", DATES, "is not a date"),
        ("In,Out,Status\n2024-02-01,,Failed\n", DATES, "failure with no date"),
        ("In,Out,Reason\n2024-02-01,2024-03-01,Upgrade\n", DATES, "'Reason' could be the status"),
        ("In,Out,Removed\n2024-01-01,,2024-01-09\n", DATES, "'Removed' could end the survivors"),
        ("In,Out\n2024-01-01,2024-01-03\n", {}, "--start In --end Out gives 1 unit"),
        ("Qty,Hours,Rejects\n2,10,3\n", {"failure_count": "Rejects"}, "more than the row's units"),
        ("Lot,Qty,Hours,Result\nA,77,10,Pass\nB,77,10,Fail\n", {}, "verdict on a whole lot"),
        ("Qty,Hours,Rejects\n77,10,\n", {}, "'Rejects' counts failures"),
        ("T,Failures\n0,1\n", {"exposure": "T"}, "no exposure"),
        (LOTS, {"exposure": "Hours", "time": "Qty"}, "--time .* has no use"),
        ("Unit,Hours\nA,5\na,7\n", {"system": "Unit"}, "could be one system"),
        ("Time\n120 h\n30 cycles\n", {}, "line 3.*cannot be converted"),
        ("Time\n120 h\n30\n", {}, "line 3.*has no unit"),
        ("Hours\n120\n500s\n", {}, "has no unit"),
        ("A,B\n5 h,3 days\n", {"wide": True}, "use one unit"),
        ("Time,Status\nh,0 = failed\n5,0\n6,1\n", {}, "--failed"),
        ("Failures (h),Suspensions (days)\n5,6\n7,\n", {}, "use one unit"),
        ("Serial,Failure time,Censor time\na,10,100\nb,,100\n", {}, "beside a failure's time"),
        ("Start,End,Frequency\n*,100,3\n100,200,5\n300,*,40\n", {}, "line 2.*interval-censored"),
        ("Name,Status\nx,F\ny,S\n", {}, "the columns are 'Name', 'Status'"),
    ],
)
def test_a_refusal_gives_the_right_reason(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_dates_and_timedeltas_in_a_frame():
    frame = pd.DataFrame({"In": ["2024-01-01"] * 2, "Out": ["2024-01-03", None]}).apply(
        pd.to_datetime
    )
    assert totals(el.read_life_data(frame, as_of=pd.Timestamp("2024-01-11"), **DATES)) == (2, 1, 12)
    assert totals(el.read_life_data({"time": pd.to_timedelta(["26h", "30min"])})) == (2, 2, 26.5)


def test_each_kind_by_group_says_what_it_is_and_cannot_be_cut():
    for kind, data, first in (
        ("lot", read(LOTS, failure_count="Failed", group="Lot"), (77, 0, 77000)),
        ("exposure", read(LOTS, exposure="Hours", group="Lot"), (77, 0, 1000)),
        ("repair", read(LOG, system="System", group="System"), (1, 3, 500)),
    ):
        assert (data.kind, totals(next(iter(data.groups.values())))) == (kind, first)
        assert any(note.startswith("Each row is") for note in data.notes)
        with pytest.raises(ValueError, match="only lives"):
            data.censored_at(100)


def test_a_repair_log_holds_the_times_between_repairs():
    assert read(LOG, system="System").times.tolist() == [100, 150, 170, 80, 180, 210, 110]


def test_several_repairs_at_one_age():
    log = "System,Days,Event,Count\nA,10,F,2\nA,30,S,0\nB,20,S,1\n"
    assert totals(read(log, system="System")) == (2, 2, 50)


def test_labels_that_look_alike_are_one_group():
    labels = ["Caf\u00e9 Ltd", "Cafe\u0301\u00a0Ltd", "\u200bCaf\u00e9  Ltd"]
    data = read("Supplier,Hours\n" + "".join(f"{label},5\n" for label in labels), group="Supplier")
    assert list(data.groups) == labels[:1]
