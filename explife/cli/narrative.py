"""What `explife analyze` finds, as text and as the rows of a table."""

from analytic.formatting import pluralize
from explife.cli.output import Row, Shown, cell, table

_CLAIMS = {"less": "below", "greater": "above", "two-sided": "different from"}
_QUANTITIES = ("rate", "reliability", "percentile")


def flat_row(result: Row) -> Row:
    row = {name: value for name, value in result.items() if not isinstance(value, dict | list)}
    for part in (*_QUANTITIES, "prior", "test", "sequential"):
        for name, value in result.get(part, {}).items():
            row[part if name == "estimate" else f"{part}_{name}"] = value
    return row | {"warnings": "; ".join(result["warnings"])}


def one_sample(result: Row) -> list[str]:
    units = "" if result["units"] is None else f"{pluralize(result['units'], 'unit')}, "
    mean = {"estimate": result["mean"], "low": result["low"], "high": result["high"]}
    rows = [{"": "mean life"} | mean] + [
        {"": _title(part, result[part])} | {end: result[part][end] for end in mean}
        for part in _QUANTITIES
        if part in result
    ]
    lines = [
        f"Data: {units}{result['failures']:,} failed, total time {cell(result['total_time'])}.",
        *_method(result),
        "",
        *table(rows),
    ]
    if test := result.get("test"):
        lines += [
            "",
            _hypothesis(test),
            f"Decision: {test['decision']}, with p = {test['pvalue']:.4g}.",
        ]
    if state := result.get("sequential"):
        lines += ["", _sequential(state)]
    return lines


def groups(results: list[Row], comparison: Row | None) -> list[str]:
    def each(statement: list[list[str]]) -> list[str]:
        """A line once if all groups share it, else for each group."""
        lines: list[str] = []
        for same in zip(*statement, strict=True):
            own = (f"Group {one['group']}. {line}" for one, line in zip(results, same, strict=True))
            lines += same[:1] if len(set(same)) == 1 else own
        return lines

    lines = each([_method(result) for result in results])
    if "test" in results[0]:
        lines += each([[_hypothesis(result["test"])] for result in results])
    shown = ("group", "units", "failures", "total_time", "mean", "low", "high")
    main = [
        {name: result[name] for name in shown if result[name] is not None}
        | {name: result["test"][name] for name in ("pvalue", "decision") if "test" in result}
        for result in results
    ]
    derived = [
        {"group": result["group"]}
        | {
            _title(part, result[part]): "{} ({} to {})".format(
                *(f"{result[part][end]:.4g}" for end in ("estimate", "low", "high"))
            )
            for part in _QUANTITIES
            if part in result
        }
        for result in results
    ]
    lines += ["", *table(main), "", *table(derived)]
    return lines + (["", *_comparison(comparison)] if comparison else [])


def _title(part: str, values: Row) -> str:
    if part == "percentile":
        return f"time to {cell(100.0 * values['fraction'])}% failed"
    return "failure rate" if part == "rate" else f"reliability at {cell(values['time'])}"


def _method(result: Row) -> list[str]:
    side = "two-sided interval" if result["side"] == "two-sided" else f"{result['side']} bound"
    level = f"{cell(100.0 * result['confidence'])}% {side}"
    design = f"Design: {result['design']}"
    if prior := result.get("prior"):
        return [
            design,
            f"Method: {level} of the posterior, from an inverse-gamma prior of shape "
            f"{cell(prior['shape'])} and scale {cell(prior['scale'])}; the estimate is the "
            "posterior mean. It is credible, and has no sure coverage.",
        ]
    name = {"exact": "from the law of the estimate"}.get(result["method"], f"by {result['method']}")
    if result["method"] == "chi-square" and not result["exact"]:
        name += " with 2N+2 and 2N degrees of freedom"
    if result["method"] == "exact" and "sequential" in result:
        name = "from the law of the test's ends"
    given = ", given at least one failure" * ("conditional" in result)
    return [design, f"Method: {level} {name}{given}; {_exactness(result)} for these data."]


def _exactness(result: Row) -> str:
    return "exact" if result["exact"] else "approximate"


def _hypothesis(test: Row) -> str:
    return (
        f"Test: is the mean life {_CLAIMS[test['alternative']]} {cell(test['theta0'])}? "
        f"By the {test['statistic']} statistic at alpha = {cell(test['alpha'])}; "
        f"{_exactness(test)}."
    )


def _comparison(found: Row) -> list[str]:
    claim = _CLAIMS[found["alternative"]]
    first, second = (f"group {label}" if label.isdigit() else label for label in found["groups"])
    name = "F" if found["method"] == "f" else found["method"]
    verdict = "" if found["method"] == "exact" else f"; {_exactness(found)}"
    lines = [
        f"Comparison: is the mean life of {first} {claim} that of "
        f"{second}? By the {name} test at alpha = "
        f"{cell(found['alpha'])}{verdict}. {found.get('note', '')}".rstrip(),
        f"Decision: {found['decision']} equal means, with p = {found['pvalue']:.4g}.",
    ]
    if found["ratio"]:
        estimate, low, high = map(cell, found["ratio"].values())
        level = cell(100.0 * found["confidence"])
        lines.append(f"Ratio of the means: {estimate} ({low} to {high}), with {level}% confidence.")
    return lines


def _sequential(state: Row) -> str:
    text = f"Sequential decision: {state['action']}"
    if state["action"] == "continue":
        remaining = cell(Shown.at_least(state["remaining"]))
        text += f"; {remaining} more total time without a failure accepts"
    return text + ("." if state["path_known"] else ", if no boundary was met earlier.")
