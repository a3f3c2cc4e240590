"""The names that a study's cells bring, which must all fit in one dataset."""

from collections.abc import Mapping

from montecarlo.checks.grid import Grid, Plain, kind_of, names_in
from montecarlo.checks.records import CONDITIONAL, Record

Labels = dict[str, dict[str, Plain]]
# The label that a dict measure's checks get by themselves.
KEY = "key"
_KINDS: dict[type | None, str] = {str: "text", float: "a number", bool: "a boolean"}


class Names:
    def __init__(self, grid: Grid) -> None:
        self._roles = dict.fromkeys(names_in(grid), "a dimension")
        self._kinds: dict[str, str] = {}
        self._labels: dict[str, Mapping[str, Plain]] = {}
        self._keys: dict[str, str] = {}

    def admit(
        self,
        records: Mapping[str, Record],
        labels: Mapping[str, Mapping[str, Plain]],
        keys: Mapping[str, str],
    ) -> None:
        """Take in a cell's names, or raise ValueError if they clash with those so far."""
        for record in records.values():
            for note in record.notes:
                self._claim(note, "a note")
            if record.setup.endswith(CONDITIONAL):
                self._claim("used", "the count of runs that meet `given`")
        for check, own in labels.items():
            for name, value in own.items():
                self._claim(name, "a label")
                kind = _KINDS[kind_of(value)]
                if (other := self._kinds.setdefault(name, kind)) != kind:
                    raise ValueError(f"the label {name!r} is both {other} and {kind}")
            if (earlier := self._labels.setdefault(check, own)) != own:
                raise ValueError(
                    f"check {check!r} has the labels {own} here and {earlier} in another cell: "
                    "labels belong to a check's name, so use notes for what varies"
                )
        self._keys |= keys

    def labels(self, stored: Labels) -> Labels:
        """Each check's labels. One that no cell has given afresh keeps what is `stored`."""
        keys = {} if KEY in self._roles else self._keys
        kept = {
            check: {n: v for n, v in own.items() if self._roles.get(n, "a label") == "a label"}
            for check, own in stored.items()
        }
        return kept | {
            check: {**own, **({KEY: keys[check]} if check in keys else {})}
            for check, own in self._labels.items()
        }

    def _claim(self, name: str, role: str) -> None:
        if (other := self._roles.setdefault(name, role)) != role:
            raise ValueError(f"{name!r} is {role}, and is also {other}: rename one")
