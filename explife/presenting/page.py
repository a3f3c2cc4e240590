"""Studies as one self-contained HTML page."""

import base64
import json
from collections.abc import Iterable
from html import escape
from typing import Any

import xarray as xr

from explife.presenting import figures, markup, tables
from explife.presenting.declared import require_arguments, titled
from explife.presenting.summary import Summary, overall, summarise
from montecarlo.checks.verdicts import CATCH, FALSE_ALARM

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 110rem; margin: 2rem auto;
       padding: 0 clamp(1rem, 3vw, 3rem); color: #1c2430; background: white;
       overflow-wrap: anywhere }
h1 { padding: .8rem 1rem; border-left: .4rem solid; font-size: 1.5rem }
h2 { margin-top: 3rem; border-top: 1px solid #ccd; padding-top: 1rem }
.good { color: #14632f } h1.good { background: #e9f6ec }
.bad { color: #a31515 } h1.bad { background: #fcecec }
.question { font-style: italic } .small { color: #556; font-size: .85rem }
.scroll { overflow: auto; max-height: 46rem; width: fit-content; max-width: 100%; margin: 1rem 0 }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #dde; text-align: left;
         white-space: nowrap }
thead { position: sticky; top: 0; background: #f3f4f8 }
th { white-space: normal; overflow-wrap: normal }
.head[colspan]:not([colspan="1"]) { text-align: center } .entry { padding-right: 1.4rem }
p { max-width: 60rem } h3 { font-size: 1rem; margin: 1.5rem 0 0 }
.figures { display: grid; gap: 1rem;
           grid-template-columns: repeat(auto-fit, minmax(min(28rem, 100%), 1fr)) }
img { width: 100%; max-width: 54rem }
"""
# Sharp at the widest that a figure is shown.
_DPI = 150


def page_of(results: list[xr.Dataset], skipped: list[str]) -> str:
    summaries = [summarise(result) for result in results]
    passed = all(s.passed for s in summaries) and any(s.compared for s in summaries) and not skipped
    verdict = overall(summaries) + "".join(f" Left out: {why}." for why in skipped)
    rows = [[escape(text) for text in summary.columns().values()] for summary in summaries]
    for place, row in enumerate(rows):
        row[0] = f'<a href="#study-{place}">{row[0]}</a>'
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>explife verification report</title><link rel="icon" href="data:,">
<style>{_STYLE}</style>
<h1 class="{"good" if passed else "bad"}">{escape(verdict)}</h1>
{_table(summaries[0].columns(), rows)}
<p class="small">A check compares an exact value with simulated life tests. A correct study shows
a disagreement with probability at most {FALSE_ALARM:g}. The detectable error is the smallest error
in an exact probability that a check would catch {CATCH:.0%} of the time, from the sharpest check to
the bluntest. In the figures, lines are exact and points are simulated, with bars of two standard
errors; dotted lines join estimates that have no exact value.</p>
{"".join(map(_section, range(len(results)), results, summaries))}
</html>
"""


def _section(place: int, result: xr.Dataset, summary: Summary) -> str:
    attrs = {name: escape(str(value)) for name, value in result.attrs.items()}
    verdict = f'<strong class="{"good" if summary.passed else "bad"}">{escape(overall([summary]))}'
    parts = [
        f'<h2 id="study-{place}">{attrs["name"]}</h2>',
        f'<p class="question">{attrs.get("question", "")}</p>',
        f"<p>{attrs.get('answer', '')} {verdict}</strong></p>",
        *(f'<p class="bad">{escape(example)}</p>' for example in summary.examples),
        '<div class="figures">',
        *(_figure(result, description) for description in figures.described(result)),
        "</div>",
        *(_estimates(result, description) for description in tables.described(result)),
    ]
    if "table" in attrs:
        table = json.loads(result.attrs["table"])
        parts.append(_table(table["columns"], (map(_cell, row) for row in table["data"])))
    parts.append(
        f'<p class="small">Seed {attrs["seed"]}; explife {attrs["explife_version"]}, '
        f"numpy {attrs['numpy_version']}, scipy {attrs['scipy_version']}.</p>"
    )
    return "\n".join(parts)


def _figure(result: xr.Dataset, description: dict[str, Any]) -> str:
    try:
        image = base64.b64encode(figures.render(result, description, _DPI)).decode()
    except (TypeError, ValueError) as error:
        # An unfinished study lacks some values, and a user's description may be wrong.
        return f'<p class="bad">A figure could not be drawn: {escape(str(error))}</p>'
    title = escape(str(description.get("title", "")))
    return f'<img alt="{title}" src="data:image/png;base64,{image}">'


def _estimates(result: xr.Dataset, description: Any) -> str:
    try:
        title, options = titled(description)
        require_arguments(tables.arrange, options)
        table = tables.arrange(result, **options)
    except (TypeError, ValueError) as error:
        return f'<p class="bad">A table could not be made: {escape(str(error))}</p>'
    return (f"<h3>{escape(title)}</h3>" if title else "") + markup.html(table)


def _table(header: Iterable[Any], rows: Iterable[Iterable[str]]) -> str:
    """The rows' cells must be HTML already."""
    head = "".join(f"<th>{escape(str(name))}</th>" for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead>{body}</table></div>'


def _cell(value: Any) -> str:
    return (
        "" if value is None else f"{value:.8g}" if isinstance(value, float) else escape(str(value))
    )
