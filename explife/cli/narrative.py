"""What `explife analyze` finds, as text and as the rows of a table."""

from explife.cli.output import Row, cell, table

_CLAIMS = {"less": "below", "greater": "above", "two-sided": "different from"}
_QUANTITIES = ("rate", "reliability", "percentile")


def flat_row(result: Row) -> Row:
    row = {name: value for name, value in result.items() if not isinstance(value, dict | list)}
    for part in (*_QUANTITIES, "test", "sequential"):
        for name, value in result.get(part, {}).items():
            row[part if name == "estimate" else f"{part}_{name}"] = value
    return row | {"warnings": "; ".join(result["warnings"])}


def one_sample(result: Row) -> list[str]:
    units = "" if result["units"] is None else f"{result['units']:,} units, "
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
        return [
            line if len(set(same)) == 1 else f"Group {result['group']}. {line}"
            for same in zip(*statement, strict=True)
            for result, line in zip(
                results, same[: 1 if len(set(same)) == 1 else None], strict=False
            )
        ]

    lines = each([_method(result) for result in results])
    if "test" in results[0]:
        lines += each([[_hypothesis(result["test"])] for result in results])
    shown = ("group", "units", "failures", "total_time", "mean", "low", "high")
    main = [
        {name: result[name] for name in shown}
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
    name = {"exact": "from the law of the estimate"}.get(result["method"], f"by {result['method']}")
    if result["method"] == "chi-square" and not result["exact"]:
        name += " with 2N+2 and 2N degrees of freedom"
    return [
        f"Design: {result['design']}",
        f"Method: {cell(100.0 * result['confidence'])}% {side} {name}; {_exactness(result)} for "
        "these data.",
    ]


def _exactness(result: Row) -> str:
    return "exact" if result["exact"] else "approximate"


def _hypothesis(test: Row) -> str:
    return (
        f"Test: is the mean life {_CLAIMS[test['alternative']]} {cell(test['theta0'])}? "
        f"By the {test['statistic']} statistic at alpha = {cell(test['alpha'])}; "
        f"{_exactness(test)}."
    )


def _comparison(found: Row) -> list[str]:
    first, second = found["groups"]
    lines = [
        f"Comparison: is the mean life of {first} {_CLAIMS[found['alternative']]} that of "
        f"{second}? By the F test at alpha = {cell(found['alpha'])}; "
        f"{_exactness(found)}.",
        f"Decision: {found['decision']} equal means, with p = {found['pvalue']:.4g}.",
    ]
    if found["ratio"]:
        lines.append(
            "Ratio of the means: {} ({} to {}).".format(*map(cell, found["ratio"].values()))
        )
    return lines


def _sequential(state: Row) -> str:
    text = f"Sequential decision: {state['action']}"
    if state["action"] == "continue":
        text += f"; {cell(state['remaining'])} more total time without a failure accepts"
    return text + ("." if state["path_known"] else ", if no boundary was met earlier.")
