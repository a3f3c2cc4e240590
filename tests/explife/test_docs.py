"""Runs every example in the README, the docs and the commands' help."""

import doctest
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import explife as el
from explife.cli import cli, main

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("results/*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUNNABLE = re.compile(r"^(```py|(\$ )?explife \w)", re.MULTILINE)
LOOSE = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def shell(line):
        command, _, target = line.partition(" > ")
        capsys.readouterr()
        assert main(shlex.split(command)[1:]) == 0, line
        printed = capsys.readouterr().out
        if target:
            Path(target).write_text(printed)
        return "" if target else printed

    yield shell
    plt.close("all")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if RUNNABLE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_in_the_docs(page, shell):
    names = {"__name__": "__main__"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if file := re.match(r"# (\w+\.(py|csv))\n", code):
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert (
                doctest.DocTestRunner(optionflags=LOOSE).run(example, clear_globs=False).failed == 0
            )
            names = example.globs
        elif language == "console":
            for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", code, re.MULTILINE):
                assert doctest.OutputChecker().check_output(shown, shell(line), LOOSE), line
        elif language == "sh":
            for line in re.findall(r"^explife .*", code, re.MULTILINE):
                shell(line)


def test_examples_in_the_help(shell, no_page):
    """The examples of command-line.md draw the same report, so these need not."""

    def examples(command):
        yield from re.findall(r"^ +(explife .*)", command.help, re.MULTILINE)
        for child in getattr(command, "commands", {}).values():
            yield from examples(child)

    lines = dict.fromkeys(examples(cli))
    assert len(lines) > 15
    for line in lines:
        shell(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_has_every_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in el.__all__ if not re.search(f"`{name}[`(]", reference)] == []
