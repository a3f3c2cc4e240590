"""One attempt to read a table: its state, its result, and the error that asks the user to choose."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any, TypeAlias

from analytic.arrays import Array
from explife.reading import names
from explife.reading.life_data import RowKind
from explife.reading.table import DataTable

# Keyword arguments of `read_life_data`, without those that were left at their defaults.
ReadOptions: TypeAlias = Mapping[str, Any]

# A role is what a column is used for. Each of these is also the option that names the column.
# The value NONE says that no column has an optional role, and ALL that all rows are one system.
NONE, ALL = "none", "all"
_OPTIONAL_ROLES = ("status", "count", "system", "failure_count", "start", "mode")
STRESS_ROLES = ("acceleration", "test_temperature")
ROLES = ("time", "exposure", "end", "group", "follow_up", *_OPTIONAL_ROLES, *STRESS_ROLES)
# One column may have two roles only if they are in the same one of these sets.
_COMPATIBLE_ROLES = (
    {"group", "system", *STRESS_ROLES},
    {"status", "end"},
    {"status", "mode"},
    {"time", "end"},
)


class AmbiguousDataError(ValueError):
    """The table has several readings. Each of `choices` is the options that select one.

    `needs` names an option whose value only the user can know.
    """

    def __init__(self, question: str, *choices: ReadOptions, needs: str = "") -> None:
        super().__init__(question)
        self.choices, self.needs = choices, needs


@dataclass(frozen=True)
class Entries:
    """The arrays of a `LifeData`, and in `rows` the row of the table that gave each entry.

    Where entries are not units, `units` has what each adds to the number of units. If the layout
    itself makes groups, `groups` has their labels and each entry's position among them.
    """

    kind: RowKind
    rows: Array
    times: Array
    failed: Array
    counts: Array
    units: Array | None = None
    groups: tuple[list[str], Array] | None = None


class Reading:
    """What is known so far in one attempt to read `table` with `options`.

    `roles` has the column of each role that has been settled, or None if the table has none.
    `row_values` has further fields of `LifeData`, with a value for each row, and `starts` the
    values of the start column. A reading is
    `on_trial` if the user did not ask for it, and it is being tried as an answer to a question.
    """

    def __init__(self, table: DataTable, options: ReadOptions, on_trial: bool = False) -> None:
        self.table, self.options, self.on_trial = table, options, on_trial
        self.notes = dict.fromkeys(table.notes)
        self.time_unit: str | None = None
        self.starts: Array | None = None
        self.row_values: dict[str, Array] = {}
        self.roles: dict[str, int | None] = {}
        for role in filter(options.__contains__, ROLES):
            name = options[role]
            # "Test+Lot" names a system by two columns, whose roles are "system" and "system+".
            joined = role == "system" and name not in table.names
            for position, part in enumerate(name.split("+") if joined else [name]):
                self.roles[role + "+" * position] = self._find_column(role, part.strip())
        for (role, column), (other, its_column) in combinations(self.roles.items(), 2):
            shared = column is not None and column == its_column
            if shared and not any({role, other.strip("+")} <= set_ for set_ in _COMPATIBLE_ROLES):
                hint = "; for failure modes, give --mode" * ({role, other} == {"group", "status"})
                raise ValueError(f"{role} and {other} must be different columns{hint}")

    def has(self, role: str) -> bool:
        """Whether a column has this role."""
        return self.roles.get(role) is not None

    def unused(self, *tests: names.NameTest) -> list[int]:
        """The columns that have no role. With `tests`, those whose names pass any of them."""
        taken = set(self.roles.values())
        return [
            i
            for i, name in enumerate(self.table.names)
            if i not in taken and (not tests or any(test(name) for test in tests))
        ]

    def note(self, text: str) -> None:
        """Add a sentence, once, to the account of how the table was read."""
        self.notes[text] = None

    def refuse_options(self, why: str, *options: str) -> None:
        """Refuse any of `options` that was given, since it would be ignored."""
        for option in options:
            if self.has(option) or (option not in ROLES and option in self.options):
                raise ValueError(f"{names.option(option)} has no use {why}")

    def do_not_offer_if(self, implausible: object, why: str) -> None:
        """Keep an implausible reading out of a question. The user may still ask for it."""
        if self.on_trial and implausible:
            raise ValueError(why)

    def _find_column(self, role: str, name: str) -> int | None:
        """The column with this name: exactly, else in any case, else as a plain name."""
        for spelling in (str, str.casefold, names.plain_name):
            titles = [*map(spelling, self.table.names)]
            if titles.count(spelling(name)) > 1:
                raise ValueError(f"{role} = {name!r} fits more than one column: rename one of them")
            if spelling(name) in titles:
                return titles.index(spelling(name))
        if (role, name.lower()) == ("system", ALL) or (
            role in _OPTIONAL_ROLES and name.lower() == NONE
        ):
            return None
        raise ValueError(f"{role} must name one of the columns {self.table.title()}, got {name!r}")
