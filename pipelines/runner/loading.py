"""A study loaded whole, with its code, and summarized."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from inspect import signature
from pathlib import Path

from sap.pipelines import digests
from sap.pipelines.cache.definitions import Definitions, Item, listings_of, pointers_of, python_path
from sap.pipelines.cache.tasks import OWN_METHODS
from sap.pipelines.derive.code import StudyCode
from sap.pipelines.derive.settings import own_settings
from sap.pipelines.derive.task import author
from sap.pipelines.ingest.coding import coding_of, named_domains
from sap.pipelines.study.folder import StudyFolder, load_study
from sap.shells.spec.displays import Display
from sap.shells.spec.inputs import ADSL, datasets_read, models_quoted, without_wording
from sap.shells.spec.models import Model


@dataclass(frozen=True)
class Loaded:
    study: StudyFolder
    code: StudyCode
    definitions: Definitions


def load(folder: Path) -> Loaded:
    # Files are hashed before they are read as well as after, so that no digest is of a later save.
    before = _digests(listings_of([str(folder.resolve())]))
    while True:
        study = load_study(folder)
        listings = listings_of(dict.fromkeys(str(file.parent) for file in study.files))
        files = _digests(listings)
        if files == before:
            code = StudyCode(study)
            return Loaded(study, code, _definitions(study, code, listings, files))
        before = files


def summarized(study: StudyFolder) -> Loaded:
    """A study that is already loaded, for a build that keeps nothing."""
    code = StudyCode(study)
    return Loaded(study, code, _definitions(study, code, {}, {}))


def _digests(listings: dict[str, list[str]]) -> dict[str, str]:
    paths = (os.path.join(folder, name) for folder, names in listings.items() for name in names)
    return {path: digests.of_file(path) for path in paths}


def _unread(study: StudyFolder) -> Iterator[str]:
    """The files that look like a study's, under a name that is not read."""
    for path in sorted(set(study.folder.glob("*.toml")) - set(study.files)):
        if path.is_file() and re.search(
            rb"^\s*\[(\[(table|listing|figure)\]|models\b)", path.read_bytes(), re.M
        ):
            yield path.name


def program(study: StudyFolder, display_id: str) -> str:
    """The file in which a display is written."""
    return study.place(display_id).rpartition(".toml, ")[0].rpartition("/")[2] + ".toml"


def _definitions(
    study: StudyFolder, code: StudyCode, listings: dict[str, list[str]], files: dict[str, str]
) -> Definitions:
    of = digests.of_value
    design = {"an arm, population or list of levels": of(study.design)}
    scripts = {path: digest for path, digest in files.items() if study.derive_files and path.endswith(".py")}
    registering = {str(path): files.get(str(path)) for path in study.methods.scripts}
    scripts = {path: digest for path, digest in scripts.items() if path not in registering}
    # The paths count too: what the code imports or reads is found from them.
    written = {"the study's code": of(scripts, python_path())}
    settings = {"a setting or visit": of(study.settings)}

    def own(*definitions: object) -> dict[str, str]:
        return {OWN_METHODS: of(registering, python_path())} if study.methods.serve(*definitions) else {}

    def display_item(display: Display) -> Item:
        reads, models = sorted(datasets_read(display)), sorted(models_quoted(display))
        methods = own(without_wording(display), *(study.models[name].method for name in models))
        numbers = {"its definition": of(without_wording(display)), **design, **methods}
        pages = {
            "its shell": of(display, program(study, display.id)),
            "the house style": of(study.style, study.id),
            **design,
            **own(getattr(display, "plot", None)),
        }
        subtitles = [*study.design.subtitles_of(display)]
        wording = {"title": display.title, "subtitles": subtitles, "footnotes": [*display.footnotes]}
        return Item(reads, [], models, numbers, pages, wording)

    def model_item(model: Model) -> Item:
        reads = sorted({ADSL, model.dataset.lower()})
        numbers = {"its definition": of(model), **design, **own(model.method)}
        sample = {"from": model.dataset, "population": model.population, "where": model.where}
        return Item(reads, [], [], numbers, {}, {"method": model.method, "formula": model.formula, **sample})

    return Definitions(
        id=study.id,
        folder=str(study.folder),
        engine=digests.of_engine(),
        files=files | code.used | study.methods.used,
        listings=listings,
        pointers=pointers_of(str(path) for path in (*study.paths_named, study.sample) if path),
        data=str(study.data) if study.data else None,
        sample=str(study.sample) if study.sample else None,
        data_note=study.data_note,
        formats=list(study.formats),
        renamed=study.datasets,
        reading=of(coding_of(study, "")),
        heading=of(study.id, study.studyid, study.title),
        clarifications=of(study.id, study.clarifications),
        own=list(code.own),
        standard=[name for name in code.derivations if author(code, name) == "standard"],
        users=[name for name in code.derivations if author(code, name) == "user"],
        settings=own_settings(code),
        python_path=python_path(),
        unread=[*_unread(study)],
        derivations={
            name: Item(
                list(made.reads),
                list(made.optional),
                [],
                written | (settings if "study" in signature(made.function).parameters else {}),
                {},
                if_usable=list(made.if_usable),
            )
            for name, made in code.derivations.items()
        },
        models={name: model_item(model) for name, model in study.models.items()},
        displays={display.id: display_item(display) for display in study.displays},
        codings={name: of(coding_of(study, name)) for name in named_domains(study)},
        adaptations=[{"name": each.name, **vars(each)} for each in study.adaptations],
        accepted=[{"warning": each.warning, "reason": each.reason} for each in study.accepted],
    )
