"""Lots, exposures, repair logs and dates. Every total here was added up from the rows."""

import datetime as dt
import io
import math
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
        # These failures happen to number the rows.
        ("Lot,Devices,Hours,Failures\nA,120,20,0\nB,120,20,1\nC,120,20,2\n", (360, 3, 7200)),
        ("Qty,Hours,Rejects\n120,20,1\n77,10,2\n120,20,3\n", (317, 6, 5570)),
        ("Site,Hours,Failures\nA,120,1\nB,300,2\nC,520,3\n", (3, 6, 940)),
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
        # Only their shape shows that these are logs. In the first, each system has its end.
        ("Kiln,Hours,Event\nA,6,S\nB,1,S\nC,2,S\nD,2,F\nD,3,S\nE,1,F\nE,4,S\n", (5, 2, 16)),
        # There are many systems; the log is kept by date.
        ("Hours,Kiln\n1,A\n5,A\n6,A\n2,B\n3,B\n1,C\n4,C\n2,D\n7,D\n3,E\n5,E\n", (5, 11, 25)),
        ("Hours,Kiln\n10,A\n20,A\n1,B\n30,A\n4,B\n9,B\n40,A\n", (2, 7, 49)),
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
        ("In,Out\n2024-01-01,2024-03-01\n", DATES | {"as_of": "2024-02-01"}, "is after as_of"),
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
        (LOTS, {"exposure": "Hours", "time": "Qty"}, "time=.* has no use"),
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


def test_a_system_that_repeats_with_times_in_no_order_gets_a_note():
    data = read("System,Hours,Event\nA,15,F\nA,4,F\nA,9,F\nB,21,F\nB,18,F\nB,30,F\n")
    assert "Column 'System' repeats; if it names repaired systems, give --system." in data.notes


TWO_PLANTS = (
    "Plant,System,Hours,Event\nx,A,100,Failure\nx,A,500,End\ny,A,150,Failure\ny,A,550,End\n"
)


@pytest.mark.parametrize("options", [{}, {"group": "Plant"}])
def test_plants_may_use_the_same_labels_for_their_systems(options):
    chosen, promised = next(offers(TWO_PLANTS, **options))
    assert promised == (2, 2, 1050) == totals(read(TWO_PLANTS, **chosen))
    only_failures = read(TWO_PLANTS.replace("End", "Failure"), **options)
    assert "--system Plant+System gives 2 units, 4 failures" in only_failures.warnings[0]


def test_time_after_an_end_draws_a_warning():
    assert "rows after its End" in read(TWO_PLANTS, system="System").warnings[0]
    assert not read(TWO_PLANTS, system="Plant+System").warnings


def test_several_repairs_at_one_age():
    log = "System,Days,Event,Count\nA,10,F,2\nA,30,S,0\nB,20,S,1\n"
    assert totals(read(log, system="System")) == (2, 2, 50)


def test_labels_that_look_alike_are_one_group():
    labels = ["Caf\u00e9 Ltd", "Cafe\u0301\u00a0Ltd", "\u200bCaf\u00e9  Ltd"]
    data = read("Supplier,Hours\n" + "".join(f"{label},5\n" for label in labels), group="Supplier")
    assert list(data.groups) == labels[:1]


MODES = "Hours,Status,Mode\n100,F,Seal\n300,F,Seal\n200,F,Bearing\n" + "1000,S,None\n" * 3
LATE = "id,entry,exit,event\n1,60,65,1\n2,70,72,0\n3,55,58,1\n"
READOUTS = "Test,Hours,Qty,Rejects\nHTOL,168,77,0\nHTOL,500,77,1\nHTOL,1000,76,0\n"
REJECTS = {"failure_count": "Rejects"}


@pytest.mark.parametrize(
    "text",
    [
        MODES,
        MODES.replace("None", ""),
        "Hours,Mode\n100,Seal\n300,Seal\n200,Bearing\n" + "1000,Suspended\n" * 3,
        "Hours,Mode\n100,Seal\n300,Seal\n200,Bearing\n" + "1000+,-\n" * 3,
    ],
)
def test_each_failure_mode_has_the_time_of_all_units(text):
    data = read(text, mode="Mode")
    assert data.groups_are_modes
    assert totals(data) == (6, 3, 3600)
    assert {k: g.outcome.mle for k, g in data.groups.items()} == {"Seal": 1800, "Bearing": 3600}
    assert totals(data.censored_at(250).groups["Seal"]) == (6, 1, 1300)
    with pytest.raises(ValueError, match=r"--mode Mode in place of --group.*1800 for 'Seal'"):
        read(text, group="Mode")


@pytest.mark.parametrize("survivor", ["None", "0", "Zensiert"])
def test_a_group_that_separates_failures_from_survivors_draws_a_warning(survivor):
    text = MODES.replace("Mode", "Teil").replace("None", survivor)
    assert "could name failure modes" in read(text, group="Teil").warnings[0]
    data = read(text, group="Teil", mode="none")
    assert (data.groups["Seal"].outcome.mle, data.groups_are_modes) == (200, False)


@pytest.mark.parametrize(
    "names", ["entry,exit", "age_in,age_out", "t1,t2", "Eintritt,Austritt", "Start age,Age"]
)
def test_late_entry_counts_only_the_time_watched(names):
    text, (start, end) = LATE.replace("entry,exit", names), names.split(",")
    data = read(text, start=start, end=end)
    assert (data.times.tolist(), data.entry_ages.tolist()) == ([5, 2, 3], [60, 70, 55])
    if end in ("exit", "age_out"):  # these names leave no doubt
        assert [promised for _, promised in offers(text, time=end)] == [(3, 2, 10), (3, 2, 195)]
    else:
        assert "gives 3 units, 2 failures, total time 10;" in read(text, time=end).warnings[0]
    with pytest.raises(ValueError, match="watched from new"):
        data.censored_at(4)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "V,Miles,Event\nA,100,Start\nA,150,Fail\nA,200,End\nA,500,Start\nA,600,End\n"
            "B,80,End\nB,50,Fail\n",
            {"system": "V"},
            (2, 2, 280),
        ),
        (
            "V,Miles,Event\nA,100,Start\nA,200,End\nA,200,Start\nA,200,Repair\nA,300,End\n",
            {"system": "V"},
            (1, 1, 200),
        ),
        ("V,Hours,Event\nA,5,S\nA,7,F\nA,9,E\n", {"system": "V", "failed": "F"}, (1, 1, 4)),
        (
            "V,In,Out,Event\nA,2,5,1\nA,6,9,0\nB,3,8,1\nB,3,9,0\n",
            DATES | {"system": "V"},
            (2, 2, 12),
        ),
        ("In,Out\n1,5\n2,\n3,9+\n", DATES | {"as_of": "10"}, (3, 1, 18)),
        (
            "Test,Hours,Qty,Cum fails\nX,100,10,1\nX,200,9,1\nX,300,9,3\n",
            {"system": "Test", "failure_count": "Cum fails"},
            (10, 3, 2800),
        ),
        # Each of these is close to a table that is questioned.
        ("Test,Lot,Hours,Qty,Rejects\nX,A,100,9,0\nX,B,500,9,1\n", REJECTS, (18, 1, 5400)),
        ("Test,Lot,Hours,Qty,Rejects\nX,A,500,9,0\nY,A,100,9,1\n", REJECTS, (18, 1, 5400)),
        ("age,time,status\n60,300,1\n70,900,0\n55,410,1\n", {}, (3, 2, 1610)),
        ("start,time,status\n0,5,1\n0,6,0\n", {}, (2, 1, 11)),
        ("Temp,Hours,Status\n20,9,S\n20,9,S\n80,1,F\n80,2,F\n", {"group": "Temp"}, (4, 2, 21)),
        ("Pair,Hours,Status\n1,1,F\n1,5,S\n2,2,F\n2,6,S\n3,3,F\n3,4,F\n", {}, (6, 4, 21)),
        ("Maker,Hours\nL1,1\nL1,5\nL2,2\nL2,6\n", {"group": "Maker"}, (4, 4, 14)),
        ("Maker,Hours\nL1,1\nL2,2\nL2,3\nL1,4\nL2,5\n", {"group": "Maker"}, (5, 5, 15)),
        ("Maker,Hours,Event\nA,3,F\nA,2,F\nB,5,S\nC,5,S\n", {"group": "Maker"}, (4, 2, 15)),
        ("Hours,Event,Remarks\n5,F,smoke\n7,F,\n9,S,\n9,S,spare\n", {}, (4, 2, 30)),
        ("Hours,Event,Remarks\n5,F,checked\n7,F,checked\n9,S,checked\n", {}, (3, 2, 21)),
        ("Test,Hours\n301,340\n302,400\n303,450\n304,590\n", {}, (4, 4, 1780)),
        ("Hours,Status,Frequency (Hz)\n5,F,50\n6,S,60\n", {}, (2, 1, 11)),
        *(
            (f"Model,{name},Drive Days,Fails\nA,22,350,5\nB,16,310,6\n", {}, (2, 11, 660))
            for name in ("Size (TB)", "Size", "Size TB", "Weight", "Model number")
        ),
    ],
)
def test_windows_inspections_and_lookalikes(text, options, expected):
    assert totals(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (READOUTS, REJECTS, [(77, 1, 76500), (230, 1, 127436)]),
        (READOUTS, {}, [(77, 1, 76500), (230, 1, 127436)]),
        ("Hours,Qty,Rejects\n500,9,0\n100,9,0\n", {}, [(9, 0, 4500), (18, 0, 5400)]),
        (
            "Test,Readpoint,Hours,Qty,Rejects\nX,T1,100,9,0\nX,T2,500,9,0\n",
            REJECTS,
            [(9, 0, 4500), (18, 0, 5400)],
        ),
        (
            "Test,Lot,Hours,Qty,Rejects\n"
            + "".join(f"{a},{b},{t},9,0\n" for a in "XY" for b in "AB" for t in (1, 2)),
            REJECTS,
            [(36, 0, 72), (72, 0, 108)],
        ),
        ("Lot,Qty,Hours,Rejects\nA,77,1000,0\nB,80,500,3\n", {}, [(157, 3, 117000)]),
        ("Hours,Mode\n1,Surge\n2,Wear\n3,Suspended\n", {}, [(3, 2, 6), (3, 2, 6)]),
        ("V,Miles,Event\nA,100,Start\nA,150,Fail\nA,200,End\n", {}, [(1, 1, 100)]),
        ("Anlage,Hours\nA,1\nA,3\nB,2\nB,7\n", {}, [(2, 4, 10), (4, 4, 13)]),
    ],
)
def test_a_question_offers_only_the_readings_that_fit(text, options, expected):
    ways = list(offers(text, **options))
    assert [promised for _, promised in ways] == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Model,Drive Count,Drive Days,Fails\nA,,90,4\nB,3,27,0\n", {}, "line 2: a blank"),
        ("Hours,Status,Devices\n5,F,50\n6,S,n/a\n", {}, "could be the count.*line 3: 'n/a'"),
        ("Lot,Qty,Hours,Passed\nA,77,10,77\nB,77,10,76\n", {}, "No reading fits"),
        ("Lot,Die size,Hours,Rejects\nA,22,10,1\n", REJECTS, "could be the count"),
        (MODES.replace("Bearing", ""), {"mode": "Mode"}, "line 4.*not a failure mode"),
        ("Mode,Device hours,Failures\nA,9,1\nB,9,2\n", {"mode": "Mode"}, "may be the same units"),
        ("V,Hours,Event\nA,1,Start\nA,2,End\nA,3,F\n", {"system": "V"}, "line 4.*outside every"),
        ("V,Hours,Event\nA,1,Start\nA,2,Start\nA,3,End\n", {"system": "V"}, "two Start rows"),
        ("In,Out\n5,4\n", DATES, "line 2.*before the start"),
        ("In,Out\n1,\n", DATES | {"as_of": "2024-01-01"}, "must be a number"),
        ("Hours,AF\n1,2\n3,\n", {"acceleration": "AF"}, "line 3: a blank in column 'AF'"),
        ("Hours,AF\n1,0\n", {"acceleration": "AF"}, "line 2.*not above 0"),
        ("Hours,T\n1,-300\n", {"test_temperature": "T"}, "line 2.*absolute zero"),
        ("Hours,T (K)\n1,300\n", {"test_temperature": "T (K)"}, "degrees Celsius"),
        ("Hours,Max\n5,4\n", {"follow_up": "Max"}, "line 2.*less than the row's time"),
        ("Hours,Max\n5,\n", {"follow_up": "Max"}, "line 2.*no follow-up"),
        ("Hours,Max days\n5,9\n", {"follow_up": "Max days"}, "use one unit"),
    ],
)
def test_bad_counts_windows_and_conditions_are_refused(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


@pytest.mark.parametrize(("units", "failures"), [(10, 8), (100, 5), (100, 3), (5, 5)])
def test_a_lot_warns_when_its_full_time_overstates_the_mean_by_2_percent(units, failures):
    warning = " ".join(read(f"Qty,Hours,Rejects\n{units},1000,{failures}\n", **REJECTS).warnings)
    if failures == units:
        assert "only upper bounds" in warning
        return
    # For one lot, the estimate solves failures / units = 1 - exp(-1000 / theta).
    theta = -1000 / math.log(1 - failures / units)
    given = [float(text) for text in re.findall(r"unknown times give ([\d.]*\d)", warning)]
    assert given == pytest.approx([theta] * (1000 * units / failures > 1.02 * theta), rel=1e-4)


def test_the_warning_about_lots_is_in_the_notes_as_released_and_is_printed_once():
    data = read("Qty,Hours,Rejects\n10,1000,8\n", **REJECTS)
    assert "overstates" in data.notes[-1]
    assert str(data).count("overstates") == 1


def test_follow_up_from_a_column_or_from_dates():
    listed = read("Days,Status,Max\n5,F,9\n7,S,7\n3,S,\n2,S,8\n", follow_up="Max")
    assert listed.follow_up.tolist() == [9, 7, 3, 8]
    text = "Site,In,Out\nA,2024-01-01,2024-01-05\nA,2024-01-03,\nB,2024-01-08,2024-01-11 12:00\n"
    dated = read(text, as_of="2024-01-11", group="Site", **DATES)
    assert (dated.follow_up.tolist(), dated.time_unit) == ([10, 8, 3.5], "days")
    assert (dated.groups["A"].follow_up.tolist(), dated.entry_ages) == ([10, 8], None)


def test_each_entry_has_its_row_s_stress():
    text = "Lot,Temp,AF,Qty,Hours,Rejects\nA,125 \u00b0C,78x,77,1000,1\nB,-40,2.5,45,500,0\n"
    hot = read(text, test_temperature="Temp", group="Temp", **REJECTS)
    assert [g.test_temperature.tolist() for g in hot.groups.values()] == [[125, 125], [-40]]
    for options, total in ((REJECTS, 78 * 77000 + 2.5 * 22500), ({"exposure": "Hours"}, 79250)):
        data = read(text, acceleration="AF", **options)
        assert (data.acceleration * data.times) @ data.counts == total


@pytest.mark.parametrize(
    ("name", "unit"),
    {
        "Time (h)": "hours",
        "Hour(s)": "hours",
        "Time (s)": "seconds",
        "drive_days": "days",
        "Cycles to failure": "cycles",
        **dict.fromkeys(["Time", "y", "Min life", "Hours (1000s)", "Log days", "Thousand km"]),
    }.items(),
)
def test_the_unit_of_time_is_known_only_if_the_header_says_it(name, unit):
    assert read(f"{name},Status\n1,F\n2,S\n", time=name).time_unit == unit
