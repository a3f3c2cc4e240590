import csv
import json
import math
import re
import shutil
import subprocess

import pytest
from matplotlib.figure import Figure
from scipy import stats

import explife as el
from explife.catalogue import script_of
from explife.montecarlo.running.workers import Workers
from explife.presenting import page
from explife.presenting.latex import CONVERTIBLE, latex_text
from explife.presenting.rounding import round_to_error
from explife.presenting.summary import summarize

NASTY = r"[a]_b|c & 5% $x^2$ #{~}\end <i>*θ₀ ≤ Ω--" + '"`\n'
LIVES = {"exponential": stats.expon(), NASTY: stats.gamma(2)}


def cell(units, life):
    design = el.TypeI(units, 0.5)
    some = 1 - life.sf(0.5) ** units
    return {
        "any": el.Check(design, life, lambda r: r.failures > 0, some, labels={"least": 1}),
        "two": el.Check(design, life, lambda r: r.failures > 1, labels={"least": 2}),
        "mle": el.Check(design, life, lambda r: r.mle, given=lambda r: r.failures > 0),
    }


@pytest.fixture(scope="module")
def result():
    found = el.run_study(cell, {"units": [4, 2], "life": LIVES}, reps=1, rng=1)
    return found.assign_attrs(figures='[{"plot": "deviations"}]')  # the defaults take longer


@pytest.fixture(scope="module")
def scenarios():
    def wrong(units, failures, mean):
        return {
            "time": el.Check(el.TypeII(units, failures), mean, lambda r: r.total_time, failures)
        }

    grid = [{"units": n, "failures": n // 2, "mean": mean} for mean in (1, 2) for n in (8, 4, 6)]
    return el.run_study(wrong, grid, reps=1, rng=1)


def page_of(result):
    return page.page_of({"study": result}, {}, Workers())


def cells(text):
    lines = [line for line in text.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


@pytest.mark.parametrize(
    ("numbers", "shown"),
    [
        ((0.050312, 0.000487, 0.05), ("0.0503", "0.0005", "0.0500", 0)),
        ((0.7219, 0.00142), ("0.7219", "0.0014", "", 0)),
        ((0.7219, 0.00097), ("0.7219", "0.0010", "", 0)),
        ((123456.0, 2345.0), ("123000", "2000", "", 0)),
        ((-0.0001, 0.03, 0), ("0.00", "0.03", "0.00", 0)),
        ((1.23456e-9, 4e-12, 1.2e-9), ("1.235", "0.004", "1.200", -9)),
        ((1.0, 0.0, 0.9999991), ("1", "", "0.999999", 0)),
        ((0.3, 1e-17), ("0.3", "", "", 0)),
        ((math.nan, math.nan, 2), ("", "", "2", 0)),
    ],
)
def test_only_supported_digits_are_shown(numbers, shown):
    assert round_to_error(*numbers) == shown


def test_each_entry_is_its_own_estimate_beside_the_exact_value(result):
    text = el.format_table(result, "units", "least", {"life": "exponential"})
    header, _, *rows = cells(text)
    assert header == ["units", "least = 1", "least = 2"]
    for row, units in zip(rows, (4, 2), strict=True):
        found = result.estimate.sel(units=units, life="exponential").values
        estimate, error, exact = map(float, re.fullmatch(r"(.*) ± (.*) \[(.*)]", row[1]).groups())
        assert estimate == pytest.approx(found[0], abs=error / 2)
        assert exact == pytest.approx(1 - math.exp(-units / 2), abs=error / 2)
        assert float(row[2].split(" ± ")[0]) == pytest.approx(found[1], abs=0.001)
    assert text.endswith("from 10,000 runs.\n")


def test_select_sets_the_order_and_a_selection_is_a_study_too(result):
    text = el.format_table(result.sel(life="exponential"), "check", "units", {"units": [2, 4]})
    assert cells(text)[0] == ["check", "units = 2", "units = 4"]
    assert f"from {int(result.used.sel(life='exponential').min()):,} to 10,000 runs" in text
    one = result.sel(life="exponential", check="two")
    assert cells(el.format_table(one, "units", []))[0] == ["units", "estimate"]


def critical_values(m, R, alpha):
    design = el.TypeI(m, math.log(int(R.removeprefix("ln "))))
    tests = {
        method: el.mean_test(design, 1, alpha=alpha, statistic="locally-optimal", method=method)
        for method in ("exact", "asymptotic")
    }
    return {method: {"c": test.critical_value} for method, test in tests.items()}


def test_table_1_of_the_source_paper_prints_with_no_simulation():
    # Later rows of the article have misprints, which the study published-tables lists.
    grid = {"m": [10], "R": ["ln 2", "ln 4", "ln 10"], "alpha": [0.01, 0.025, 0.05]}
    result = el.run_study(critical_values, grid)
    assert not result.reps.any()
    assert not el.study_passed(result)
    text = el.format_table(result, ["m", "check"], ["R", "alpha"], show="c", digits=6)
    assert text == el.format_table(result, ["m", "check"], ["R", "alpha"], digits=6)
    assert text.endswith("Nothing here was simulated, so nothing is verified.\n")

    source = script_of("published-tables").with_name("published") / "table-1.csv"
    printed = list(csv.DictReader(source.read_text().splitlines()))
    rows = cells(text)[2:]
    assert [row[:2] for row in rows] == [["10", "exact"], ["10", "asymptotic"]]
    for m, method, *entries in rows:
        assert all(re.fullmatch(r"-\d\.\d{6}", entry) for entry in entries)
        expected = [float(row[f"printed_{method}"]) for row in printed if row["m"] == m]
        # The article's arithmetic is good to a few units in its last decimal.
        assert list(map(float, entries)) == pytest.approx(expected, abs=2.5e-6)


@pytest.fixture(scope="module")
def intervals():
    def two_checks(failures):
        design = el.TypeII(8, failures)
        measures = {
            "coverage": (lambda r: r.total_time < failures, stats.gamma.cdf(failures, failures)),
            "width": (lambda r: r.total_time, 2),
        }
        return {
            f"our {name}": el.Check(design, 1, *measure, labels={"what": name}, notes={"top": 9})
            for name, measure in measures.items()
        }

    return el.run_study(two_checks, {"failures": [2, 3]}, reps=1, rng=1)


@pytest.mark.parametrize("show", [["coverage", "width"], ("our coverage", "our width")])
def test_one_entry_holds_two_checks_and_marks_a_disagreement_in_either(intervals, show):
    text = el.format_table(intervals, "failures", [], show=show, digits=[3, 1])
    (a, b), (c, d) = intervals.estimate.values
    assert [row[1] for row in cells(text)[2:]] == [f"{a:.3f} ({b:.1f})", f"{c:.3f} ({d:.1f}) †"]
    assert "error is 0.0049 (0.017). † marks a disagreement" in text


def test_an_entry_shows_exact_values_notes_or_errors_to_fixed_digits(intervals):
    def entry(show, digits=None, check=("our coverage",), **options):
        select = {"failures": 2, "check": list(check)}
        return el.format_table(
            intervals, "failures", [], select, show=show, digits=digits, **options
        )

    both = ("our coverage", "our width")
    # P(Gamma(2) < 2) = 1 - 3 / e^2 = 0.593994
    assert "| 0.593994 (2) " in entry({"coverage": "exact", "width": "exact"}, check=both)
    assert r"$0.59\ (9.00)$" in entry(["exact", "top"], 2, format="latex")
    assert re.search(r"\| 0\.\d{3} \(0\.005\) ", entry(["estimate", "mcse"], 3))
    assert re.search(r"\| 0\.\d{4} ± 0\.0049 \[0\.5940] ", entry(None, 4))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"show": "size"}, "show must be"),
        ({"show": []}, "show must be one name, or two"),
        ({"show": [["exact"]]}, "show must be"),
        ({"show": {"width": "sum1"}}, r"show\['width'] must be"),
        ({"show": "exact"}, "fall in one place"),
        *(({"show": "width", "digits": d}, "digits must") for d in (-1, 1.5, 16, True, [1, 2])),
    ],
)
def test_a_bad_show_or_digits_is_named(intervals, options, message):
    with pytest.raises(ValueError, match=message):
        el.format_table(intervals, "failures", [], **options)


def test_only_a_studys_own_tables_scroll_inside_a_box(intervals):
    text = page_of(intervals.assign_attrs(figures='[{"plot": "deviations"}]'))
    assert re.findall(r"(?m)^(.*) \{[^}]*max-height", text) == ["section .table"]
    assert text.index("<table") < text.index("<section>") < text.rindex("<table")


def test_users_text_stays_text(result):
    named = result.isel(check=[0]).assign_coords(check=["<b>_"])
    assert r"Entries: &lt;b&gt;\_." in el.format_table(named, "life", "units", show="<b>_")
    rows = cells(el.format_table(result, ["life", "units"], "check"))
    assert {len(row) for row in rows} == {5}
    assert rows[-1][0].startswith(r"\[a\]\_b\|c &amp; 5% \$x^2\$ #{\~}\\end &lt;i&gt;\*")
    latex = el.format_table(result, ["life", "units"], "check", format="latex")
    assert r"{[}a{]}\_b$|$c \& 5\% \$x\textasciicircum{}2\$ \#\{" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_with_no_package(result, scenarios, tmp_path):
    tables = [
        el.format_table(result, ["life", "units"], "check", format="latex"),
        el.format_table(result, "check", ["life", "units"], format="latex"),
        el.format_table(scenarios, "units", "mean", format="latex"),
        el.format_table(scenarios, "units", "mean", format="latex", show=["exact", "pvalue"]),
        latex_text("θ̂ x̄ Ω̃ h⁻¹ m² θ₁₀ ϕ Dąbrowa « ő »"),
        *map(latex_text, CONVERTIBLE.findall("".join(map(chr, range(0x3000))))),
    ]
    source = r"\documentclass{article}\begin{document}" + "\n".join(tables) + r"\end{document}"
    (tmp_path / "a.tex").write_text(source, encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, input=b"")
    assert done.returncode == 0


@pytest.mark.parametrize(
    ("text", "converted"),
    [
        ("θ̂", r"$\hat{\ensuremath{\theta}}$"),
        ("y\N{COMBINING MACRON}", r"$\bar{y}$"),
        ("h⁻¹", "h$^{-1}$"),
        ("ϕ", r"\ensuremath{\phi}"),
        ("Dąbrowa", r"D{\fontencoding{T1}\selectfont\k{a}}browa"),
    ],
)
def test_latex_is_plain_ascii_where_pdflatex_has_the_character(scenarios, text, converted):
    table = el.format_table(
        scenarios.assign_coords(check=[text]), "scenario", "check", None, "latex"
    )
    assert converted in table
    assert table.isascii()


def test_latex_warns_of_characters_that_need_xelatex(scenarios):
    renamed = scenarios.assign_coords(check=["Мир"])
    with pytest.warns(UserWarning, match="Мир.*XeLaTeX"):
        assert "Мир" in el.format_table(renamed, "scenario", "check", format="latex")


@pytest.mark.parametrize(
    "names", [["1 in 10", "2 in 10"], ["5 kV", "10 kV"], ["5 kV", "10\N{NO-BREAK SPACE}kV"]]
)
def test_legends_and_tables_show_whole_labels(result, names):
    renamed, shown = result.assign_coords(life=names), [" ".join(n.split()) for n in names]
    ax = el.plot_curves(renamed, "units", select={"check": "any"}, ax=Figure().add_subplot())
    assert [text.get_text() for text in ax.get_legend().texts] == shown
    assert cells(el.format_table(renamed, "units", "life", {"check": "any"}))[0][1:] == shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("unit", "check"), "did you mean 'units'"),
        (("units", "check"), "differ in life"),
        (("units", "units"), "free of repeats"),
        (("units", "life", {"least": 3}), "among 1.0, 2.0"),
        (("units", "life", {"lest": 1}), "did you mean 'least'"),
        (("units", "life", ["any"]), "a dict"),
        (("units", "least", {"check": "mle"}), "empty"),
        (("units", "life", {"least": 1}, "tex"), "did you mean 'latex'"),
    ],
)
def test_a_wrong_request_is_named(result, arguments, message):
    with pytest.raises(ValueError, match=message):
        el.format_table(result, *arguments)


def test_scenarios_are_known_by_their_keys(scenarios):
    rows = cells(el.format_table(scenarios, ["units", "failures"], "mean"))[2:]
    assert [row[:2] for row in rows] == [["8", "4"], ["4", "2"], ["6", "3"]]
    assert [[cell.endswith("†") for cell in row[2:]] for row in rows] == [[False, True]] * 3
    assert "at units=8, failures=4, mean=2:" in summarize(scenarios).examples[0]
    ax = el.plot_curves(scenarios, "units", ax=Figure().add_subplot())
    assert ax.lines[0].get_xydata().tolist() == [[4, 2], [6, 3], [8, 4]]
    assert [text.get_text() for text in ax.get_legend().texts] == ["mean = 1", "mean = 2"]
    html = page_of(scenarios)
    assert "could not" not in html
    assert html.count('class="entry') == 6


def test_a_key_that_a_scenario_lacks_is_blank():
    def failures(count, duration=None):
        design = el.Hybrid(5, count, duration) if duration else el.TypeII(5, count)
        return {"failures": el.Check(design, 1, lambda runs: runs.failures)}

    found = el.run_study(failures, [{"count": 2}, {"count": 2, "duration": 9}], reps=1, rng=1)
    rows = cells(el.format_table(found, ["count", "duration"], "check"))
    assert rows[2:] == [["2", "9", "2"], ["2", "", "2"]]


def test_labels_serve_as_axes(result):
    where = {"life": "exponential"}
    ax = el.plot_curves(result, "least", select=where, ax=Figure().add_subplot())
    expected = result.estimate.sel(where).sel(check=["any", "two"])
    assert list(ax.lines[1].get_ydata()) == expected.sel(units=4).values.tolist()
    ax = el.plot_error_map(result, "least", "units", against=1, select=where, ax=ax)
    assert ax.images[0].get_array()[0, 1] == pytest.approx(100 * (expected.sel(units=2)[1] - 1))


def test_csv_and_summary_show_labels_and_the_runs_used(result, tmp_path):
    el.export_csv(result, tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8").splitlines(keepends=True)))
    assert [row["least"] for row in rows[:3]] == ["1.0", "2.0", ""]
    assert [int(row["used"]) for row in rows] == result.used.values.ravel().tolist()
    assert f"fewest used {int(result.used.min()):,}" in summarize(result).columns()["runs each"]


def test_the_report_shows_a_declared_table(result):
    table = {"title": "<b>", "rows": ["life", "units"], "columns": "least"}
    html = page_of(result.assign_attrs(tables=json.dumps([table])))
    assert cells(el.format_table(result, table["rows"], "least"))[2][2] in html
    assert "<b>" not in html
    assert "<i>" not in html


@pytest.mark.parametrize(
    ("kind", "description", "message"),
    [
        ("figures", "units", "must be a dict"),
        ("figures", {"title": 5}, "lacks"),
        ("figures", {"x": "units", "selct": {}}, "did you mean"),
        ("figures", {"x": "units", "select": "any"}, "a dict from names"),
        ("figures", {"plot": ["curves"]}, "plot must be one of"),
        ("tables", {"rows": "units"}, "lacks"),
        ("tables", {"rows": "units", "columns": 3}, "columns must be one of"),
    ],
)
def test_a_malformed_description_gets_one_line(result, kind, description, message):
    html = page_of(result.assign_attrs({kind: json.dumps([description])}))
    (line,) = re.findall(r"could not be \w+: (.*)</p>", html)
    assert message in line
