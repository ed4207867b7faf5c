"""`sap shells`: a study's displays with crosses for numbers, from the definition alone."""

import time
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from sap.pipelines import out_paths
from sap.pipelines.analyze.display import mock
from sap.pipelines.cache import stored
from sap.pipelines.errors import UsageError
from sap.pipelines.render import task as rendering
from sap.pipelines.render.compose import compose
from sap.pipelines.runner.graph import matching
from sap.pipelines.runner.request import Request, formats_of, source_date_epoch
from sap.pipelines.study.displays import placed
from sap.pipelines.study.folder import load_study
from sap.shells import writers
from sap.shells.messages import SpecError


@dataclass(frozen=True)
class Shells:
    folder: Path
    displays: list[str]
    warnings: list[str]


def print_shells(request: Request) -> Shells:
    study = load_study(request.study)
    formats = formats_of(request, study.formats)
    displays = {display.id: display for display in study.displays}
    chosen = matching(request.only, displays)
    out = request.out or Path("output", f"{study.id}-shells")
    if (out / out_paths.PRIVATE).exists() or (out / out_paths.MANIFEST).exists():
        raise UsageError(f"{out} holds a run, whose displays the shells would replace. Give another --out.")

    epoch = source_date_epoch()
    stamp = rendering.stamp(
        study.id, time.time() if epoch is None else epoch, epoch is not None, sample=False
    )
    style = replace(study.style, status="Shell")
    rendered, problems = {}, []
    for name in chosen:
        try:
            with study.methods.added():
                document = compose(
                    displays[name], study.design, mock(displays[name], study.design, study.models)
                )
                rendered[name] = writers.render(document, style, stamp, formats)
        except SpecError as error:
            problems += [placed(study.place(name), problem) for problem in error.args]
    if problems:
        raise UsageError(*problems)

    files = {f"{name}.{format}": each.files[format] for name, each in rendered.items() for format in formats}
    for format in formats:
        if format in writers.COMBINED and rendered:
            parts = [each.parts[format] for each in rendered.values()]
            files[writers.COMBINED[format]] = writers.combine(format, parts, style, stamp)
    folder = out / out_paths.tlf("")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        stored.write_whole(folder / name, content)
    return Shells(
        folder, chosen, [f"{name}: {text}" for name, each in rendered.items() for text in each.warnings]
    )
