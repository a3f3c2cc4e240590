"""A table as Markdown, LaTeX or HTML, in which users' text stays text."""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

from explife.presenting.rounding import Rounded
from explife.presenting.text import printable

DISAGREES = "†"
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
# pdflatex stops at these characters, which statisticians' labels often hold.
_MATHS = {
    **dict(zip(map(chr, itertools.count(ord("α"))), _GREEK.split(), strict=False)),  # noqa: RUF001
    **dict(zip(map(chr, itertools.count(0x391)), _CAPITALS.split(), strict=False)),
    **{"±": "pm", "≤": "le", "≥": "ge", "≠": "ne", "≈": "approx", "∞": "infty", "√": "surd"},
    **{"\N{MINUS SIGN}": "-", "†": "dagger", "<": "<", ">": ">", "|": "|"},
    **{chr(0x2080 + digit): f"_{digit}" for digit in range(10)},
}
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    # After a line's end these would be read as its options, and the others join into ligatures.
    **{char: f"{{{char}}}" for char in "[]*"},
    **{"`": r"\textasciigrave{}", '"': r"\texttt{\char34}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{
        char: f"$\\{name}$" if name.isalpha() and len(name) > 1 else f"${name}$"
        for char, name in _MATHS.items()
    },
}


class Entry(NamedTuple):
    numbers: Rounded
    disagrees: bool


@dataclass(frozen=True)
class Table:
    """Each row has a stub, with a part for each of `stub_names`. Each column has a head."""

    stub_names: list[str]
    stubs: list[tuple[str, ...]]
    heads: list[tuple[str, ...]]
    entries: list[list[Entry | None]]
    note: str


def markdown(table: Table) -> str:
    header = [_markdown_text(text) for text in (*table.stub_names, *map(", ".join, table.heads))]
    body = [
        [*map(_markdown_text, stub), *map(_entry_text, entries)]
        for stub, entries in zip(table.stubs, table.entries, strict=True)
    ]
    widths = [max(3, *map(len, column)) for column in zip(header, *body, strict=True)]
    rule = ["-" * width for width in widths]

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(str.ljust, cells, widths))} |"

    return "\n".join([*map(line, (header, rule, *body)), "", table.note, ""])


def latex(table: Table) -> str:
    """A plain tabular, which needs no package."""
    # Flush left, so that estimates line up whether or not an exact value follows.
    columns = "l" * (len(table.stub_names) + len(table.heads))
    header = [
        [*map(_latex_text, names)]
        + [rf"\multicolumn{{{span}}}{{c}}{{{_latex_text(text)}}}" for text, span in heads]
        for names, heads in _header(table)
    ]
    body = [[*map(_latex_text, stub), *map(_latex_entry, row)] for stub, row in _body(table)]
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline"]
    for part in (header, body):
        lines += [*(" & ".join(cells) + r" \\" for cells in part), r"\hline"]
    # Set apart, since inside the tabular a long note would stretch the last column.
    note = rf"\par\smallskip{{\footnotesize {_latex_text(table.note)}\par}}"
    return "\n".join([*lines, r"\end{tabular}", note, ""])


def html(table: Table) -> str:
    head = "".join(
        "<tr>"
        + "".join(f"<th>{escape(name)}</th>" for name in names)
        + "".join(f'<th class="head" colspan="{n}">{escape(text)}</th>' for text, n in heads)
        + "</tr>"
        for names, heads in _header(table)
    )
    body = "".join(
        "<tr>"
        + "".join(f"<td>{escape(text)}</td>" for text in stub)
        + "".join(
            f'<td class="entry{" bad" if one and one.disagrees else ""}">{_entry_text(one)}</td>'
            for one in row
        )
        + "</tr>"
        for stub, row in _body(table)
    )
    return (
        f'<div class="scroll"><table><thead>{head}</thead>{body}</table></div>'
        f'<p class="small">{escape(table.note)}</p>'
    )


def _header(table: Table) -> Iterator[tuple[list[str], list[tuple[str, int]]]]:
    """For each level of the heads: the text over the stubs, and each head with its span."""
    depth = len(table.heads[0])
    for level in range(1, depth + 1):
        groups = itertools.groupby(head[:level] for head in table.heads)
        names = table.stub_names if level == depth else [""] * len(table.stub_names)
        yield names, [(head[-1], len(list(same))) for head, same in groups]


def _body(table: Table) -> Iterator[tuple[list[str], list[Entry | None]]]:
    """The rows, without the leading parts of a stub that repeat the row above."""
    for above, stub, row in zip([(), *table.stubs], table.stubs, table.entries, strict=False):
        same = [above[:end] == stub[:end] and end < len(stub) for end in range(1, len(stub) + 1)]
        yield ["" if repeat else text for text, repeat in zip(stub, same, strict=True)], row


def _entry_text(entry: Entry | None) -> str:
    if entry is None:
        return ""
    estimate, error, exact, power = entry.numbers
    text = f"{estimate} ± {error}" if error else estimate or "no runs"
    if power:
        text, exact = f"({text})e{power}", exact and f"{exact}e{power}"
    return text + (f" [{exact}]" if exact else "") + (f" {DISAGREES}" if entry.disagrees else "")


def _latex_entry(entry: Entry | None) -> str:
    text = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", _entry_text(entry))
    for plain, maths in (
        ("±", r"\pm"),
        (" [", r"\ ["),
        (DISAGREES, r"{}^\dagger"),
        ("no runs", r"\mbox{no runs}"),
    ):
        text = text.replace(plain, maths)
    return text and f"${text}$"


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", escape(printable(text), quote=False))


def _latex_text(text: str) -> str:
    if re.fullmatch(r"-[\d.]+", text):
        return f"${text}$"
    text = "".join(_LATEX.get(c, c) for c in printable(unicodedata.normalize("NFC", text)))
    return re.sub("-(?=-)", "-{}", text).replace("= -", "= $-$")
