"""The results of `analyze` as lines of text, and as the rows of a CSV file.

Everything here reads the JSON document, so the three forms cannot disagree.
"""

from analytic.formatting import pluralize
from explife.analysis.rates import RATE_UNITS
from explife.analysis.use_conditions import describe_acceleration
from explife.presenting.terminal import JsonObject, Rounded, format_cell, table

_CLAIMS = {"less": "below", "greater": "above", "two-sided": "different from"}
# The quantities that follow from the mean life. Each has an estimate and two limits.
_DERIVED = ("rate", "scaled_rate", "reliability", "percentile", "prediction")
_BOUNDS = ("estimate", "low", "high")
# A computed p-value of 0 is an underflow or a rounding error, and is surely below this.
_ZERO_PVALUE = "< 1e-12"


def sample_results(document: JsonObject) -> list[JsonObject]:
    """The result for each sample. With failure modes, that of all modes together comes last."""
    together = [document["all_modes"]] if "all_modes" in document else []
    return document.get("groups", [document]) + together


def csv_rows(document: JsonObject) -> list[JsonObject]:
    """One flat row for each sample."""
    rows = []
    for result in sample_results(document):
        row = {name: value for name, value in result.items() if not isinstance(value, dict | list)}
        row.pop("rows", None)
        for part in (*_DERIVED, "acceleration", "prior", "test", "sequential"):
            for name, value in result.get(part, {}).items():
                row[part if name == "estimate" else f"{part}_{name}"] = value
        rows.append(row | {"warnings": "; ".join(result["warnings"])})
    return rows


def report_lines(document: JsonObject) -> list[str]:
    """The whole report, but for the warnings."""
    read = [f"{'' if i else 'Read:':5} {note}" for i, note in enumerate(document["read"])]
    return read + (_groups(document) if "groups" in document else _one_sample(document))


def _one_sample(result: JsonObject) -> list[str]:
    units = "" if result["units"] is None else f"{pluralize(result['units'], 'unit')}, "
    total = format_cell(result["total_time"])
    if "time_unit" in result:
        total += f" {result['time_unit']}"
    if stress := result.get("acceleration"):
        total += f" at use conditions, from {format_cell(stress['tested_time'])} as tested"
    mean = {
        "": "mean life",
        "estimate": result["mean"],
        "low": result["low"],
        "high": result["high"],
    }
    derived = [
        {"": title} | {name: values[name] for name in _BOUNDS}
        for title, values in _derived(result).items()
    ]
    lines = [f"Data: {units}{result['failures']:,} failed, total time {total}.", *_methods(result)]
    lines += ["", *table([mean, *derived])]
    if test := result.get("test"):
        lines += ["", _hypothesis(test), f"Decision: {test['decision']}, with {_pvalue(test)}."]
    if state := result.get("sequential"):
        lines += ["", _sequential(state)]
    return lines


def _groups(document: JsonObject) -> list[str]:
    results = sample_results(document)
    lines: list[str] = []
    heading = "mode" if "all_modes" in document else "group"
    statements = [
        _methods(result) + ([_hypothesis(result["test"])] if "test" in result else [])
        for result in results
    ]
    # A statement is printed once if all groups share it, and otherwise for each group.
    for versions in zip(*statements, strict=True):
        labelled = (
            f"{heading.title()} {result['group']}. {line}"
            for result, line in zip(results, versions, strict=True)
        )
        lines += versions[:1] if len(set(versions)) == 1 else labelled
    means, derived = [], []
    for result in results:
        row = {heading: result["group"]}
        derived.append(
            row | {title: _compact(values) for title, values in _derived(result).items()}
        )
        tested = {"tested_time": result.get("acceleration", {}).get("tested_time")}
        for name in ("units", "failures", "tested_time", "total_time", "mean", "low", "high"):
            if (value := (result | tested)[name]) is not None:
                row[name] = value
        if test := result.get("test"):
            row |= {"pvalue": test["pvalue"] or _ZERO_PVALUE, "decision": test["decision"]}
        means.append(row)
    lines += ["", *table(means), "", *table(derived)]
    if "all_modes" in document:
        lines += ["", "Each mode has the time of all the units, so the modes are not compared."]
    if overall := document.get("equal_means"):
        lines += ["", *_equal_means(overall)]
    if comparison := document["comparison"]:
        lines += ["", *_comparison(comparison)]
    return lines


def _derived(result: JsonObject) -> dict[str, JsonObject]:
    return {_title(part, result[part]): result[part] for part in _DERIVED if part in result}


def _title(part: str, values: JsonObject) -> str:
    match part:
        case "scaled_rate":
            return f"failure rate {RATE_UNITS[values['unit']][1]}"
        case "reliability":
            return f"reliability at {format_cell(values['time'])}"
        case "percentile":
            return f"time to {_percent(values['fraction'])} failed"
        case "prediction":
            return f"failures in a further {format_cell(values['exposure'])}"
    return "failure rate"


def _compact(values: JsonObject) -> str:
    """An estimate and its limits in one cell. Counts keep all their digits."""
    numbers = (values[name] for name in _BOUNDS)
    return "{} ({} to {})".format(*(n if isinstance(n, int) else f"{n:.4g}" for n in numbers))


def _methods(result: JsonObject) -> list[str]:
    """The statements of the design, the acceleration and the methods."""
    lines = [f"Design: {result['design']}"]
    if stress := result.get("acceleration"):
        place = (
            f" ({format_cell(stress['use_temperature'])} °C)" if "use_temperature" in stress else ""
        )
        tested = "the design is as tested"
        if "sequential" in result:
            tested = "the boundaries are at use conditions"
        lines += [
            f"Acceleration: {describe_acceleration(stress)}.",
            f"Conditions: {tested}. All results, and the times that you ask about, "
            f"are at use conditions{place}.",
        ]
    lines.append(f"Method: {_interval_method(result)}")
    if prediction := result.get("prediction"):
        lines.append(
            "Prediction: negative binomial limits, which allow for the uncertainty in the mean "
            f"life; {_exactness(prediction)} for these data."
        )
    return lines


def describe_level(result: JsonObject) -> str:
    """The confidence and the side, as in "95% lower bound"."""
    side = "two-sided interval" if result["side"] == "two-sided" else f"{result['side']} bound"
    return f"{_percent(result['confidence'])} {side}"


def _interval_method(result: JsonObject) -> str:
    if prior := result.get("prior"):
        return (
            f"{describe_level(result)} of the posterior, from an inverse-gamma prior of shape "
            f"{format_cell(prior['shape'])} and scale {format_cell(prior['scale'])}; the estimate "
            "is the posterior mean. It is credible, and has no sure coverage."
        )
    name = f"by {result['method']}"
    if result["method"] == "exact":
        name = "from the law of the " + ("test's ends" if "sequential" in result else "estimate")
    elif result["method"] == "chi-square" and not result["exact"]:
        name += " with 2N+2 and 2N degrees of freedom"
    if "conditional" in result:
        name += ", given at least one failure"
    subject = "" if result["side"] == "two-sided" else " on the mean life,"
    return f"{describe_level(result)}{subject} {name}; {_exactness(result)} for these data."


def _percent(fraction: float) -> str:
    return f"{format_cell(100.0 * fraction)}%"


def _exactness(record: JsonObject) -> str:
    return "exact" if record["exact"] else "approximate"


def _pvalue(test: JsonObject) -> str:
    return f"p = {test['pvalue']:.4g}" if test["pvalue"] else f"p {_ZERO_PVALUE}"


def _hypothesis(test: JsonObject) -> str:
    return (
        f"Test: is the mean life {_CLAIMS[test['alternative']]} {format_cell(test['theta0'])}? By "
        f"the {test['statistic']} statistic at alpha = {format_cell(test['alpha'])}; "
        f"{_exactness(test)}."
    )


def _equal_means(test: JsonObject) -> list[str]:
    return [
        f"Overall test: do the {test['degrees_of_freedom'] + 1:,} groups differ in mean life? By "
        f"the likelihood-ratio test at alpha = {format_cell(test['alpha'])}; approximate "
        "(chi-square).",
        f"Decision: {test['decision']} equal means, with {_pvalue(test)}.",
    ]


def _comparison(test: JsonObject) -> list[str]:
    first, second = (f"group {label}" if label.isdigit() else label for label in test["groups"])
    name = "F" if test["method"] == "f" else test["method"]
    exactness = "" if name == "exact" else f"; {_exactness(test)}"
    lines = [
        f"Comparison: is the mean life of {first} {_CLAIMS[test['alternative']]} that of {second}? "
        f"By the {name} test at alpha = {format_cell(test['alpha'])}{exactness}. "
        f"{test.get('note', '')}".rstrip(),
        f"Decision: {test['decision']} equal means, with {_pvalue(test)}.",
    ]
    if test["ratio"]:
        estimate, low, high = map(format_cell, test["ratio"].values())
        level = _percent(test["confidence"])
        lines.append(f"Ratio of the means: {estimate} ({low} to {high}), with {level} confidence.")
    return lines


def _sequential(state: JsonObject) -> str:
    text = f"Sequential decision: {state['action']}"
    if state["action"] == "continue":
        remaining = format_cell(Rounded.up(state["remaining"]))
        text += f"; {remaining} more total time without a failure accepts"
    return text + ("." if state["path_known"] else ", if no boundary was met earlier.")
