"""The names that a study's cells bring into its one dataset, which must not clash.

A dimension, a note and a label each become a variable of the dataset, so one name cannot serve as
two of them. A label is a coordinate along `check`, so a check has the same labels in every cell.
"""

from collections.abc import Mapping
from typing import TypeAlias

from montecarlo.checks.grid import Coordinate, GridLayout, coordinate_type
from montecarlo.checks.records import Record

# For each check's name, the value of each of its labels.
Labels: TypeAlias = dict[str, Mapping[str, Coordinate]]
# When a measure returns a dict, each of its checks gets its dict key as this label.
_KEY_LABEL = "key"
_TYPE_NAMES: dict[type | None, str] = {str: "text", float: "a number", bool: "a boolean"}


class NameRegistry:
    """The role of every name used so far, and the labels of every check."""

    def __init__(self, layout: GridLayout, stored: Labels) -> None:
        names = set(layout.dimensions).union(*layout.arguments.values())
        self._roles = dict.fromkeys(names, "a dimension")
        self._stored = stored
        self._label_types: dict[str, str] = {}
        self._labels: Labels = {}
        self._dict_keys: dict[str, str] = {}

    def add(self, records: Mapping[str, Record], labels: Labels, dict_keys: dict[str, str]) -> None:
        """Register one cell's names. Raise ValueError if they clash with earlier ones."""
        for record in records.values():
            for note in record.notes:
                self._assign_role(note, "a note")
            if record.is_conditional:
                self._assign_role("used", "the count of runs that meet `given`")
        for check, own in labels.items():
            for name, value in own.items():
                self._assign_role(name, "a label")
                kind = _TYPE_NAMES[coordinate_type(value)]
                if (other := self._label_types.setdefault(name, kind)) != kind:
                    raise ValueError(f"the label {name!r} is both {other} and {kind}")
            if (earlier := self._labels.setdefault(check, own)) != own:
                raise ValueError(
                    f"check {check!r} has the labels {own} here and {earlier} in another cell: "
                    "labels belong to a check's name, so use notes for what varies"
                )
        self._dict_keys |= dict_keys

    def labels(self) -> Labels:
        """Return each check's labels. A check that no cell has given yet keeps its stored ones."""
        keys = {} if _KEY_LABEL in self._roles else self._dict_keys
        kept: Labels = {
            check: {n: v for n, v in own.items() if self._roles.get(n, "a label") == "a label"}
            for check, own in self._stored.items()
        }
        return kept | {
            check: {**own, **({_KEY_LABEL: keys[check]} if check in keys else {})}
            for check, own in self._labels.items()
        }

    def _assign_role(self, name: str, role: str) -> None:
        if (other := self._roles.setdefault(name, role)) != role:
            raise ValueError(f"{name!r} is {role}, and is also {other}: rename one")
