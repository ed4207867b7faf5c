"""The tasks that write what goes with the displays: ADaM for submission, and the clarifications."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from sap.pipelines import out_paths
from sap.pipelines.errors import InputError, UsageError
from sap.pipelines.formats.dataset import Dataset, loaded
from sap.pipelines.study.keys import Clarification
from sap.pipelines.work import Paths, Said, Work

_NOT_ASCII = "The FDA asks for ASCII in XPT files, and these have other characters, written as UTF-8"


def export(work: Work, name: str, reads: Paths, study: str, created: datetime) -> Said:
    """`reads` has the dataset under its name, and under other keys the delivered ADaM that is in it."""
    from sap.pipelines.formats.columns import beyond_ascii, columns
    from sap.pipelines.formats.json_writer import to_json
    from sap.pipelines.formats.xpt_writer import to_xpt

    dataset, xpt = loaded(reads[name]), out_paths.adam(name, "xpt")
    variables = columns(dataset)
    work.write(out_paths.adam(name, "json"), to_json(dataset, variables, study, created))
    try:
        work.write(xpt, to_xpt(dataset, variables))
    except InputError as error:
        _refuse_own_misfits(dataset, [loaded(path) for key, path in reads.items() if key != name])
        told = f"{xpt} is not written, as XPT cannot hold what was delivered. {name}.json has it all."
        return Said([" ".join([told, *error.problems])], withheld=[xpt])
    # No warning, which would stop a strict run for a name or a unit that is rightly spelt.
    return Said([], notes={_NOT_ASCII: beyond_ascii(dataset, variables)})


def _refuse_own_misfits(dataset: Dataset, delivered: list[Dataset]) -> None:
    from sap.pipelines.formats.columns import columns
    from sap.pipelines.formats.xpt_writer import misfits

    given = {name for each in delivered for name in (each.name.upper(), *each.frame.columns)}
    # With no records, only names and labels are left to be at fault.
    for error, judged in (UsageError, replace(dataset, frame=dataset.frame.clear())), (InputError, dataset):
        if problems := [text for name, text in misfits(judged, columns(judged)) if name not in given]:
            raise error(*problems)


def define(work: Work, reads: Paths, study: str, title: str, created: datetime) -> list[str]:
    from sap.pipelines.formats.define import define_xml
    from sap.pipelines.formats.define_page import define_html

    names = sorted(reads, key=lambda name: (name != "adsl", name))
    xml = define_xml((loaded(reads[name]) for name in names), study, title, created)
    (work / out_paths.DEFINE).write_bytes(xml)
    (work / out_paths.DEFINE_PAGE).write_bytes(define_html(xml))
    return []


def clarify(work: Work, study: str, rulings: Iterable[Clarification]) -> list[str]:
    sections = [f"## Section {ruling.section}\n\n{ruling.text.strip()}" for ruling in rulings]
    text = "\n\n".join([f"# Clarifications of the analysis plan of {study}", *(sections or ["None."])])
    (work / out_paths.CLARIFICATIONS).write_bytes(f"{text}\n".encode())
    return []
