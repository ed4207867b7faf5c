"""A first study's tables of laboratory results and blood pressures beyond thresholds."""

from collections.abc import Iterator
from itertools import groupby

from sap.pipelines.commands.init.control import risk_columns, risk_note
from sap.pipelines.commands.init.criteria import LABORATORY, VITAL_SIGNS, Criterion, Measure, converted, spelt
from sap.pipelines.commands.init.entries import table, toml, where
from sap.pipelines.commands.init.parameters import Parameter, Tests, keys, measuring, resembling
from sap.pipelines.commands.init.survey import Survey

OF_THOSE_MEASURED = """\
# The 1e-9 in a condition keeps binary noise from moving a result that is right on its threshold.
of = "n"
cells = { count = "{n}/{N} ({pct}%)" }
zero = "{n}/{N}\""""
# For each kind of criterion: its SQL, and what follows a threshold unless that is the unit.
_HELD = {
    "result": ("{result}", ""),
    "fall": ("BASE - {result}", ""),
    "rise": ("{result} - BASE", ""),
    "ULN": ("{result} / {uln}", " × ULN"),
    "baseline": ("{result} / BASE", " × baseline"),
    "% fall": ("100 * (BASE - {result}) / BASE", "%"),
}
_TABLES = {
    "adlb": ("14.3.5.4", "Laboratory Results Beyond Thresholds", LABORATORY),
    "advs": ("14.3.6.4", "Blood Pressures Beyond Thresholds", VITAL_SIGNS),
}
_SOURCE = "Levels follow FDA's Standard Safety Tables and Figures (2025), in the unit of the data."


def threshold_tables(found: Survey) -> Iterator[str]:
    for dataset, (number, title, measures) in _TABLES.items():
        tests = Tests(found, dataset)
        known = [(m, own) for m in measures if (own := measuring(m, tests.parameters))]
        if not known:
            if tests.parameters:
                found.assumed.append(f"No test of {dataset.upper()} is known to have thresholds.")
            continue
        after, words = tests.after_baseline
        if not after:
            found.assumed.append(f"{dataset.upper()} is held to no threshold, as it has no ADY or APOBLFL.")
            continue
        unjudged: dict[str, None] = {}
        judged: list[tuple[Parameter, str]] = []
        rows = [row for m, own in known for row in _rows(tests, m, own, judged, unjudged)]
        others = (each for m, own in known for each in resembling(m, tests.parameters) if each not in own)
        unjudged |= {f"{each.label}, as another has the usual code": None for each in others if each.of_blood}
        left_out = f"Not held to thresholds: {'; '.join(unjudged)}." if unjudged else ""
        said = f"T{number} has FDA's thresholds, whatever a subject's age. Check them." if rows else ""
        found.assumed.append(f"{said} {left_out}".strip())
        if not rows:
            continue
        notes = [f"n/m = subjects with such a result {words}, scheduled or not, of those who can be judged."]
        if dataset == "adlb":
            notes += [f"{_SOURCE} Each includes the higher ones. ULN = upper limit of normal.", bounds(tests)]
        else:
            notes.append("Every position and time point counts, and each reading.")
        held, by_limit = [each for each, _ in judged], [each for each, of in judged if of == "ULN"]
        yield table(
            number,
            title,
            f'from = "{dataset.upper()}"',
            where(after, *tests.of_blood),
            OF_THOSE_MEASURED,
            "nested = true",
            risk_columns(found, dataset, "n/m (%)"),
            footnotes=[*notes, left_out, risk_note(found)],
            warn=tests.alarms(measures, held, by_limit),
            rows=rows,
        )


def against(value: str, sign: str, limit: object) -> str:
    """A comparison that binary noise does not decide, as it would put 2.1 / 0.7 above 3."""
    return f"{value} {sign} {limit} {'+' if sign in ('>', '<=') else '-'} 1e-9"


def bounds(tests: Tests) -> str:
    """The footnote on results that are not plain numbers."""
    if not tests.text:
        return "A result without a number is left out."
    return "A result beyond the assay, such as >200, is judged by that bound."


def _rows(
    tests: Tests,
    measure: Measure,
    parameters: list[Parameter],
    judged: list[tuple[Parameter, str]],
    unjudged: dict[str, None],
) -> Iterator[str]:
    """A block for each direction and unit. Each parameter is noted as `judged`, and by what, or not."""
    found, dataset, text = tests.found, tests.dataset, tests.text
    for label, same in groupby(measure.criteria, key=lambda criterion: criterion.label):
        criteria = list(same)
        first, by_unit = criteria[0], dict[str, list[Parameter]]()
        if first.among and not any(found.has(name, first.among[0]) for name in (dataset, "adsl")):
            unjudged[f"{measure.name}, {label}, for want of {first.among[0]}"] = None
            continue
        for each in parameters:
            if why := _obstacle(tests, measure, first, each):
                unjudged[f"{each.label}, {why}"] = None
            else:
                by_unit.setdefault(each.unit if measure.units else "", []).append(each)
        for unit, own in by_unit.items():
            if not found.from_adam and found.has(domain := dataset[2:], f"{domain.upper()}STRESU"):
                for code in sorted(keys(own)):
                    found.expect_units(domain, code, "The thresholds in tables.toml allow for it")
            held = _HELD[first.of][0].format(result=tests.result, uln=tests.upper_limit)
            judged += [(each, first.of) for each in own]
            # Laboratories give any normal eGFR as >60, which says nothing of a fall from 120.
            if text and first.of == "% fall":
                held += f" * CASE WHEN {text} ~ '^[>≥]' THEN 0 ELSE 1 END"
            only = [f"({held}) IS NOT NULL", *(["{} = '{}'".format(*first.among)] if first.among else [])]
            if unit:
                only += tests.in_unit(unit)
            elif any(each.unit == "%" for each in parameters):
                only += tests.in_unit("%", other=True)
            block = {
                "label": f"{measure.name}, {label}" + (f" ({unit})" if unit else ""),
                "at": {tests.variable: keys(own)},
                "where": " AND ".join(only),
            }
            factor = measure.units[spelt(unit)] if unit else 1
            levels = (
                line for each in criteria for line in _levels(each, held, factor, text, dataset == "adlb")
            )
            lines = "".join(f"    {toml(line)},\n" for line in levels)
            yield f"{toml(block).removesuffix(' }')}, rows = [\n{lines}  ] }}"


def _obstacle(tests: Tests, measure: Measure, criterion: Criterion, parameter: Parameter) -> str:
    if not parameter.of_blood:
        return "as it is not of blood"
    if measure.units and spelt(parameter.unit) not in measure.units:
        return "as they are not known in its unit" if parameter.unit else "for want of a single unit"
    # A prothrombin time in percent is an activity, which falls as the time rises.
    if not measure.units and parameter.unit == "%":
        return "as they are not known in its unit"
    if criterion.of == "ULN":
        return "" if tests.upper_limit in parameter.filled else "for want of an upper limit of normal"
    return "" if criterion.of == "result" or "BASE" in parameter.filled else "as to change, for want of BASE"


def _levels(
    criterion: Criterion, held: str, factor: float, text: str, numbered: bool
) -> Iterator[dict[str, str]]:
    sign = criterion.sign
    # A bound such as <0.5 is beyond a threshold of that very number.
    beyond = "<" if sign == "<" or criterion.of in ("fall", "% fall") else ">"
    for level, given in enumerate(criterion.limits, 1):
        if given is None:
            continue
        limit = f"{converted(given, factor, sign):g}"
        condition = against(held, sign, limit)
        if text and sign != ">=":
            condition += f" OR ({against(held, sign + '=', limit)} AND {text} ~ '^{beyond}[^=]')"
        label = sign.replace(">=", "≥") + limit + _HELD[criterion.of][1]
        yield {"label": f"Level {level} ({label})" if numbered else label, "when": condition}
