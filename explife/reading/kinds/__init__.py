"""What a row of a table is: a life, a lot, an exposure or a repair. Each has a module here."""

from explife.reading.kinds import (
    bounds,
    dated,
    exposures,
    lives,
    lots,
    maybe_lots,
    maybe_repairs,
    repairs,
    side_by_side,
    wide,
)
from explife.reading.kinds.entries import Entries
from explife.reading.request import Reading


def read_entries(reading: Reading) -> Entries:
    """The options decide, then names that are clear. Rows are lives unless there is doubt."""
    if reading.asked.wide:
        return wide.read(reading)
    if exposures.apply(reading):
        return exposures.read(reading)
    if lots.apply(reading):
        return repairs.of_lots(reading) if repairs.apply(reading) else _lots(reading)
    if side_by_side.apply(reading):
        return side_by_side.read(reading)
    if dated.apply(reading):
        found = dated.read(reading)
    else:
        found = bounds.read(reading) if bounds.apply(reading) else _lives(reading)
    if repairs.apply(reading):
        return repairs.read(reading, found)
    maybe_repairs.ask_if_likely(reading, found)
    reading.note(
        "Each row is a life."
        if reading.roles.get("count") is None
        else "Each row is a life, shared by its count of units."
    )
    return found


def _lives(reading: Reading) -> Entries:
    dated.ask_if_likely(reading)
    maybe_lots.ask_if_tallied(reading)
    found = lives.read(reading)
    maybe_lots.ask_if_likely(reading, found)
    return found


def _lots(reading: Reading) -> Entries:
    found = lots.read(reading)
    maybe_repairs.ask_if_read_again(reading, found)
    return found
