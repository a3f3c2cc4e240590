"""Each row is an exposure: a total time on test, and the failures seen in it."""

import numpy as np

from explife.reading import columns, names
from explife.reading.cells.numbers import read_counts
from explife.reading.cells.status import read_status
from explife.reading.cells.times import read_times
from explife.reading.kinds import lives
from explife.reading.kinds.entries import Entries, pooled
from explife.reading.request import Reading


def apply(reading: Reading) -> bool:
    """As told, or if names such as "Device hours" and "Failures" leave no other reading."""
    roles, titles = reading.roles, reading.table.names
    if "exposure" in roles:
        return True
    if roles.keys() - {"group", "count", "failure_count"} or reading.asked.failed is not None:
        return False
    timed = [
        i for i in reading.free() if names.mentions_time(titles[i]) or names.is_exposure(titles[i])
    ]
    tallied = (
        roles["failure_count"] is not None
        if "failure_count" in roles
        else len(_tallies(reading)) == 1
    )
    if len(timed) == 1 and names.is_exposure(titles[timed[0]]) and tallied:
        roles["exposure"] = timed[0]
    return "exposure" in roles


def read(reading: Reading) -> Entries:
    reading.refuse("beside an exposure", "time", "start", "end", "system")
    table, roles = reading.table, reading.roles
    column = roles["exposure"]
    assert column is not None
    exposure = read_times(reading, column)
    lives.refuse_unlabelled_total(reading, column, exposure.values)
    reading.note(
        f"Each row is an exposure: its total time is in column {table.title(column)}, "
        f"{exposure.in_unit}."
    )
    if "failure_count" not in roles and roles.get("status") is None:
        if len(named := _tallies(reading)) != 1:
            raise ValueError(
                f"name the column that counts failures with {names.option('failure_count')}; "
                f"the columns are {table.listing()}"
            )
        roles["failure_count"] = named[0]
    if (tally := roles.get("failure_count")) is not None:
        reading.refuse("beside a count of failures", "status", "failed")
        failures = read_counts(reading, tally, "failures")
        reading.note(f"Failures in each row from column {table.title(tally)}.")
    elif (status := roles.get("status")) is not None:
        failures = read_status(reading, status, np.ones(len(table.lines), np.int64)).astype(
            np.int64
        )
    else:
        raise ValueError(f"an exposure needs its failures: give {names.option('failure_count')}")
    if (idle := (failures > 0) & (exposure.values == 0)).any():
        raise table.fault(int(np.argmax(idle)), column, "is no exposure, but the row has failures")
    if "count" not in roles:  # it changes no estimate, so it is never worth a question
        sizes = columns.could_be_counts(reading)
        roles["count"] = sizes[0] if len(sizes) == 1 and all(table.columns[sizes[0]]) else None
    if roles["count"] is None:
        reading.note("No count of units, so each row is counted as one.")
    return pooled(
        "exposure", exposure.values, failures, lives.counts(reading), np.arange(len(failures))
    )


def _tallies(reading: Reading) -> list[int]:
    titles = reading.table.names
    flags = ("failed", "fail", "failure") if "exposure" in reading.roles else ()
    return [
        i
        for i in reading.free()
        if (names.counts_failures(titles[i]) or names.plain_name(titles[i]) in flags)
        and columns.holds_integers(reading.table, i)
    ]
