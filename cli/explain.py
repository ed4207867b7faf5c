"""`sap explain`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sap.cli import console, options

if TYPE_CHECKING:
    from sap.pipelines.commands.review.explain import Explanation
    from sap.pipelines.commands.review.lineage import Lineage

_WIDTH = 100
_MOST_RECORDS = 20


def command(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The output folder of a run.")],
    display: Annotated[str, typer.Argument(metavar="DISPLAY", help="The id of a table or figure.")],
    row: Annotated[
        list[str] | None, typer.Option(metavar="R", help="Its number, or parts of its labels: 'Age / Mean'.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="C", help="Likewise. Numbers start after the stubs.")
    ] = None,
    subject: Annotated[
        str | None, typer.Option(metavar="ID", help="Go on to this subject's ADaM and SDTM records.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Show what is behind a cell: its unrounded value, method, conditions, denominator and subjects.

    Example: sap explain output/my-study T14.3.1.2 --row Headache --column Placebo
    """
    from sap.pipelines.commands.review.explain import FinishedTable, explain
    from sap.pipelines.commands.review.finished import FinishedRun
    from sap.pipelines.commands.review.lineage import lineage

    run = FinishedRun(out)
    cell = explain(FinishedTable(run, display), row or (), column or ())
    trail = None if subject is None else lineage(run, cell, subject)
    if json:
        console.answer(asdict(cell) | ({"subject": asdict(trail)} if trail else {}))
    else:
        console.lines([*_cell(cell, listed=not trail), *(_trail(trail) if trail else ())])


def _cell(cell: Explanation, listed: bool) -> Iterator[str]:
    facts = [
        ("Display", f"{cell.display} of {cell.study}" + " (synthetic sample data)" * cell.sample),
        (f"Row {cell.row}", " / ".join(cell.row_label)),
        (f"Column {cell.column}", " / ".join(cell.column_label)),
        ("Printed", cell.text or "(empty)"),
        ("Dataset", cell.dataset),
        ("Population", cell.population),
        ("Conditions", cell.conditions),
    ]
    for each in cell.statistics:
        value = "no value" if each.value is None else _text(each.value)
        out_of = "" if each.denominator is None else f"; denominator {each.denominator}"
        facts.append((f"{{{each.name}}}", f"{value}  ({each.method}{out_of})"))
    facts += [("See also", f"{path} ({formula})") for path, formula in cell.models.items()]
    if cell.statistics:
        names = f": {', '.join(cell.subjects)}" if listed and cell.subjects else ""
        # A test or a model has subjects, but no records of its own.
        records = str(len(cell.records)) if cell.records or not cell.subjects else ""
        facts += [("Records", records), ("Subjects", f"{len(cell.subjects)}{names}")]
    yield from (_hanging(f"{name:<11} ", text.replace("\n", " ")) for name, text in facts if text)


def _trail(trail: Lineage) -> Iterator[str]:
    yield f"\n{trail.usubjid} is {'one of them' if trail.in_cell else 'not among them'}."
    for part in trail.adam:
        yield f"\n{part.dataset}" + ": no records" * (not part.records)
        yield from _records(part.records)
        for rule in part.rules if part.records else ():
            source = rule.rule or (f"From {rule.origin}." if "." in rule.origin else "")
            yield _hanging(f"    {rule.variable:<8}  ", ". ".join(filter(None, (rule.label, source))))
    for found in trail.sdtm:
        yield f"\n{found.domain} (SDTM, {found.link})"
        yield from _records(found.records)


def _records(records: list[dict[str, Any]]) -> Iterable[str]:
    from sap.pipelines.commands.review.lineage import AS_DELIVERED

    for record in records[:_MOST_RECORDS]:
        unlinked = [name for name in ("SRCDOM", "SRCSEQ", "SRCDTC", "DTYPE") if record.get(name) is None]
        hidden = ("STUDYID", "DOMAIN", "USUBJID", AS_DELIVERED, *unlinked)
        values = (item for item in record.items() if item[0] not in hidden)
        # A no-break space keeps a value on one line.
        pairs = (f"{name}={_text(value)}".replace(" ", "\xa0") for name, value in values)
        yield _hanging("  - ", "  ".join(pairs)).replace("\xa0", " ")
        if delivered := record.get(AS_DELIVERED):
            yield "    recoded, and delivered as " + "  ".join(
                f"{k}={v or '.'}" for k, v in delivered.items()
            )
    if len(records) > _MOST_RECORDS:
        yield f"  and {len(records) - _MOST_RECORDS} more, which --json gives"


def _hanging(start: str, text: str) -> str:
    return fill(
        text or "-",
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_on_hyphens=False,
        break_long_words=False,
    )


def _text(value: object) -> str:
    return (
        "." if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
    )
