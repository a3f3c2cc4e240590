"""What the caller asked for, the state of one reading, and a question back to the caller."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

from explife.reading import names
from explife.reading.table import Table

# Given for one of `OPTIONAL`, this says that the data have no such column.
NONE = "none"
# Given for the system, this says that all rows are of one.
ALL = "all"
ROLES = ("time", "status", "count", "group", "failure_count", "exposure", "system", "start", "end")
OPTIONAL = ("status", "count", "system", "failure_count")
Code: TypeAlias = str | float | bool
# Options by name, as they would be given.
Choice: TypeAlias = Mapping[str, str]


@dataclass(frozen=True)
class Request:
    """`columns` has the name given for each role."""

    columns: Choice
    failed: Code | Iterable[Code] | None = None
    wide: bool = False
    decimal: str | None = None
    as_of: str | date | None = None
    date_order: str | None = None


class Doubt(ValueError):
    """The table can be read in several ways. Each of `choices` is the options that pick one."""

    def __init__(self, question: str, *choices: Choice) -> None:
        super().__init__(question)
        self.choices = choices


class Reading:
    """One pass over a table: the column that has each role so far, and notes for the user."""

    def __init__(self, table: Table, asked: Request) -> None:
        self.table, self.asked = table, asked
        self.notes = list(table.notes)
        self.roles = {role: self._named(role, name) for role, name in asked.columns.items()}
        holders: dict[int, str] = {}
        for role, column in self.roles.items():
            other = role if column is None else holders.setdefault(column, role)
            if other != role and {other, role} not in ({"group", "system"}, {"status", "end"}):
                raise ValueError(f"{other} and {role} must be different columns")

    def free(self) -> list[int]:
        taken = set(self.roles.values())
        return [i for i in range(len(self.table.names)) if i not in taken]

    def note(self, text: str) -> None:
        if text not in self.notes[-50:]:
            self.notes.append(text)

    def refuse(self, why: str, *roles: str) -> None:
        """An option that would be ignored is a mistake."""
        for role in roles:
            if self.roles.get(role) is not None or (
                role == "failed" and self.asked.failed is not None
            ):
                raise ValueError(f"{names.option(role)} has no use {why}")

    def _named(self, role: str, name: str) -> int | None:
        for same in (str, str.casefold, names.plain_name):
            matches = [i for i, title in enumerate(self.table.names) if same(title) == same(name)]
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise ValueError(f"{role} = {name!r} fits more than one column: rename one of them")
        if (name.lower() == NONE and role in OPTIONAL) or (role, name.lower()) == ("system", ALL):
            return None
        raise ValueError(
            f"{role} must name one of the columns {self.table.listing()}, got {name!r}"
        )
