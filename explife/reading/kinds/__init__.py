"""Deciding what a row of a table is: a life, a lot, an exposure or a repair.

The options decide first, and then column names that leave no doubt. Otherwise rows are lives,
unless `ambiguity` finds a sign that they may not be.
"""

from explife.reading.kinds import ambiguity, lives, lots, periods, repairs
from explife.reading.state import NONE, Entries, Reading


def read_entries(reading: Reading) -> Entries:
    """Read the rows of the table as the kind that they are."""
    has_systems = reading["system"] or reading.options.get("system", NONE).lower() != NONE
    if reading.options["wide"]:
        return lives.read_wide(reading)
    if exposure := lots.find_exposure(reading):
        return lots.read_exposures(reading, exposure)
    if failure_count := reading["failure_count"]:
        if has_systems:
            return repairs.read_inspections(reading, failure_count)
        entries = lots.read_lots(reading, failure_count)
        ambiguity.ask_if_inspections(reading, entries)
        ambiguity.ask_if_late_entry(reading)
        return entries
    if pair := lives.find_side_by_side(reading):
        return lives.read_side_by_side(reading, *pair)
    if reading["start"] or reading["end"]:
        entries = periods.read_periods(reading)
    elif pair := lives.find_bounds(reading):
        entries = lives.read_bounds(reading, *pair)
    else:
        ambiguity.ask_if_dated(reading)
        ambiguity.ask_if_failures_are_counted(reading)
        ambiguity.ask_if_late_entry(reading)
        entries = lives.read_lives(reading)
        ambiguity.ask_if_lots(reading, entries)
    if has_systems:
        return repairs.read_log(reading, entries)
    ambiguity.ask_if_repair_log(reading, entries)
    reading.note(f"Each row is a life{', shared by its count of units' * bool(reading['count'])}.")
    return entries
