"""Parsers for the values of options, short ways to declare options, and the shared options."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, TypeVar

import click

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]
Value = TypeVar("Value")
OUTPUT = click.Path(dir_okay=False, path_type=Path)
# A longer list is likelier a mistyped range than a question.
_MAX_VALUES = 10_000


def _decimal(text: str) -> Decimal:
    """Parse a number exactly, so that 0.1:0.3:0.1 ends at 0.3 and 90% is 0.9."""
    try:
        number = Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except (InvalidOperation, ArithmeticError):
        raise click.BadParameter(f"{text!r} is not a number") from None
    if not number.is_finite() or abs(number) > Decimal("1e300"):
        raise click.BadParameter(f"{text!r} is not a finite number")
    return number


def _int_or_float(number: Decimal) -> float:
    return int(number) if number == int(number) and abs(number) < 10**15 else float(number)


def number(text: object) -> float:
    """A number, or a percentage."""
    return _int_or_float(_decimal(str(text).strip()))


def number_or_column(text: object) -> float | str:
    """A number if the text is one, and otherwise the name of a column."""
    try:
        return number(text)
    except click.BadParameter:
        return str(text)


def values(text: object) -> list[float]:
    """A list such as 5,20,50, in which an item may be a range: 10:40:10 or '10 to 40 by 10'."""
    text = re.sub(r"\s+(to|by)\s+", ":", str(text).strip())
    if re.search(r"\d,0\d\d(?![\d.])|^\d,\d{3}$", text):
        raise click.BadParameter(
            f"{text!r} looks like thousands: drop the comma, or put a space after it"
        )
    numbers: list[Decimal] = []
    for item in re.split(r"\s*,\s*|\s+", text):
        start, *rest = map(_decimal, item.split(":"))
        stop, step = (*rest, Decimal(1))[:2] if rest else (start, Decimal(1))
        if len(rest) > 2 or step <= 0 or stop < start:
            raise click.BadParameter(f"{item!r} is not a rising range, as in 10:40:10")
        if stop - start > step * (_MAX_VALUES - len(numbers)):
            raise click.BadParameter(f"{item!r} makes more than {_MAX_VALUES:,} values")
        numbers += [start + i * step for i in range(int((stop - start) / step) + 1)]
    return [_int_or_float(value) for value in numbers]


def fraction(text: object) -> float:
    """A number or a percentage between 0 and 1."""
    return _within_one(number(text))


def fractions(text: object) -> list[float]:
    """A list of numbers or percentages between 0 and 1."""
    return list(map(_within_one, values(text)))


def _within_one(value: float) -> float:
    if not 0 < value < 1:
        raise click.BadParameter(f"{value} is not between 0 and 1: write it as in 0.9 or 90%")
    return value


def series(text: object) -> tuple[float, ...]:
    """A list that is used whole, such as boundaries, and not item by item as scenarios."""
    return tuple(values(text))


def _removals(text: object) -> tuple[float, ...]:
    """Progressive removals as papers write them: 2,0,0,0,5 or, for short, 2,0*3,5."""

    def repeated(match: re.Match[str]) -> str:
        return ", ".join([match[1]] * int(match[2]))

    # The limits on the text and on its repeats keep a mistyped list from filling the memory.
    in_full = re.sub(
        r"(\d{1,9}) ?\* ?([1-9]\d{0,3})\b", repeated, str(text).strip("()[] ")[:50_000], count=200
    )
    return series(in_full)


def for_each(name: str, given: tuple[Value, ...] | None, samples: int) -> list[Value | None]:
    """One value for all samples, or one for each."""
    if given is not None and len(given) not in (1, samples):
        allowed = "one value" + f", or one for each of the {samples:,} samples" * (samples > 1)
        raise click.UsageError(f"--{name} takes {allowed}, with no comma inside a number")
    return [None if given is None else given[i % len(given)] for i in range(samples)]


def words(text: object) -> list[str]:
    """A list of names, such as mle,count."""
    return str(text).replace(",", " ").split()


def listed(
    *names: str, parse: Callable[[object], Sequence[object]] = values, **settings: Any
) -> Decorator:
    """An option with a list of values; repeating it adds to the list. Absent, it is [None]."""

    def join(
        context: click.Context, option: click.Parameter, given: Sequence[list[object]]
    ) -> list[object]:
        return [value for part in given for value in part] or [None]

    if "default" in settings:
        settings |= {"default": [settings["default"]], "show_default": True}
    metavar = "NAMES" if parse is words else "LIST"
    return click.option(
        *names, type=parse, multiple=True, callback=join, metavar=metavar, **settings
    )


def single(*names: str, **settings: Any) -> Decorator:
    """An option with one number."""
    settings.setdefault("type", number)
    return click.option(*names, metavar="NUMBER", show_default=True, **settings)


def each(name: str, *, help: str) -> Decorator:
    """An option with a value for each sample."""
    return click.option(name, type=series, metavar="EACH", help=help)


def column(name: str, help: str) -> Decorator:
    """An option that names a column of the file."""
    return click.option(name, metavar="COLUMN", help=help)


def one_of(*names: str, choices: str, **settings: Any) -> Decorator:
    """An option that takes one of the words in `choices`."""
    return click.option(*names, type=click.Choice(choices.split()), show_default=True, **settings)


def together(*decorators: Decorator) -> Decorator:
    """Several options as one decorator."""

    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


_HEADINGS: dict[click.Parameter, str] = {}


def section(heading: str, *decorators: Decorator) -> Decorator:
    """Options that a `Sectioned` command's help shows under one heading."""

    def apply(command: Command) -> Command:
        command = together(*decorators)(command)
        for option in getattr(command, "__click_params__", ()):
            _HEADINGS.setdefault(option, heading)
        return command

    return apply


class Sectioned(click.Command):
    """A command whose help lists its options under the headings that `section` gave them."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        heading = "Options"
        for option in self.get_params(ctx):
            heading = _HEADINGS.get(option, heading)
            if (record := option.get_help_record(ctx)) is not None and isinstance(
                option, click.Option
            ):
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def refuse_unused(why: str, *names: str) -> None:
    """Raise an error if any of the named options was typed, since it would be ignored."""
    context = click.get_current_context()
    for name in names:
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name.replace('_', '-')} has no use {why}")


replace = click.option("--replace", is_flag=True, help="Failed units are replaced at once.")
stop = one_of("--stop", choices="first last", help="Hybrid: stop at the first (default) or last.")
removals = click.option(
    "--removals",
    type=_removals,
    metavar="COUNTS",
    help="Progressive: the survivors withdrawn at each failure, as in 2,0,0,0,5 or 2,0*3,5.",
)
prior = click.option(
    "--prior", type=(float, float), metavar="SHAPE SCALE", help="Inverse gamma, for bayes."
)
boundaries = together(
    click.option(
        "--accept",
        type=series,
        metavar="TIMES",
        help="The total times that accept with 0, 1, 2... failures.",
    ),
    click.option(
        "--reject",
        type=series,
        metavar="TIMES",
        help="The total times up to which failure 0, 1, 2... rejects; 0 for none.",
    ),
)
outputs = together(
    click.option("--json", "as_json", is_flag=True, help="Print JSON, with null for infinity."),
    click.option(
        "--csv", type=OUTPUT, help="Write the table to this file, or to - for the screen."
    ),
)
