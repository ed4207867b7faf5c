"""A study's whole definition, loaded and checked. Imports nothing heavy, since every run begins here."""

import codecs
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from sap.derivations.study import Study
from sap.pipelines.errors import UsageError
from sap.pipelines.study import adaptations
from sap.pipelines.study.adaptations import Adaptation
from sap.pipelines.study.displays import displays_of, models_of, unfit_as_file_name
from sap.pipelines.study.expects import Expectations, as_number, expectations_of
from sap.pipelines.study.keys import Accepted, Clarification, StudyFile
from sap.pipelines.study.layers import is_built_in, read_layer
from sap.pipelines.study.locate import locate, samples
from sap.pipelines.study.own_methods import OwnMethods
from sap.pipelines.study.sections import Section
from sap.pipelines.study.types import build
from sap.registry.options import keys_of
from sap.shells.messages import did_you_mean
from sap.shells.spec.design import Design
from sap.shells.spec.displays import REST, Display
from sap.shells.spec.inputs import models_quoted
from sap.shells.spec.models import Model
from sap.shells.spec.style import Style

DERIVE_FILE = "derive.py"


@dataclass(frozen=True, kw_only=True)
class StudyFolder:
    id: str
    title: str
    folder: Path
    built_in: bool
    # Every TOML file that was read, ancestors first.
    files: tuple[Path, ...]
    # Ancestors first.
    derive_files: tuple[Path, ...]
    # Those of `data` and `extends` in its lineage, with no link followed.
    paths_named: tuple[Path, ...]
    data: Path | None
    # Synthetic data to fall back on.
    sample: Path | None
    data_note: str
    encoding: str | None
    studyid: str
    formats: tuple[str, ...]
    # The names of ready-made ADaM files, by the lower-case name that displays use.
    datasets: dict[str, str]
    # The supplemental qualifiers that the study relies on, by lower-case domain.
    qualifiers: dict[str, tuple[str, ...]]
    expects: Expectations
    adaptations: tuple[Adaptation, ...]
    # Whether a difference from `expects` stops a run. One that a study only inherits is a warning.
    binding: bool
    accepted: tuple[Accepted, ...]
    style: Style
    design: Design
    settings: Study
    methods: OwnMethods = field(compare=False)
    models: dict[str, Model]
    displays: tuple[Display, ...]
    clarifications: tuple[Clarification, ...]
    places: dict[str, str]

    def place(self, display_id: str) -> str:
        """Where a display is written: "studies/X/tables.toml, table T1"."""
        return self.places[display_id]


def load_study(ref: str | Path) -> StudyFolder:
    """The built-in study or folder `ref`. One UsageError lists every mistake."""
    study, problems = sound_part(ref)
    if problems:
        raise UsageError(*problems)
    return study


def sound_part(ref: str | Path) -> tuple[StudyFolder, list[str]]:
    """The study without its faulty displays and models, and their mistakes. Others raise UsageError."""
    problems: list[str] = []
    layer = read_layer(locate(ref), problems)
    folder, written = layer.folder, layer.keys
    adaptations.undot_values(written)
    keys = build(written, StudyFile, problems)
    design = _design(written, problems)
    methods = OwnMethods(layer.folders)
    with methods.added():
        models = models_of(written, design, problems)
        displays = displays_of(layer, design, models, problems)
    displays = [(display, place) for display, place in displays if models_quoted(display) <= models.keys()]
    misfits = _problems(keys) if keys else []
    problems += (f"{written.place}: {problem}" for problem in misfits)
    if keys is None or design is None or misfits:
        raise UsageError(*dict.fromkeys(problems))
    mistaken: list[str] = []
    expects = expectations_of([each.expects for each in layer.lineage], keys.visit, design, mistaken)
    adapted = adaptations.adaptations_of(keys, written.place, mistaken)
    if mistaken:
        raise UsageError(*dict.fromkeys(problems + mistaken))
    qualifiers = {name: domain.qualifiers for name, domain in expects.domains.items() if domain.qualifiers}
    # Only an heir that says so needs fewer qualifiers than it inherits.
    for domain, listed in keys.qualifiers.items():
        expected = qualifiers.get(domain.lower(), ()) if layer.expects is not None else ()
        qualifiers[domain.lower()] = tuple(dict.fromkeys([*expected, *map(str.upper, listed)]))
    name, built_in = keys.id or folder.name, is_built_in(folder)
    scripts = (each / DERIVE_FILE for each in layer.folders)
    study = StudyFolder(
        id=name,
        title=keys.title,
        folder=folder,
        built_in=built_in,
        files=tuple(file for ancestor in layer.lineage for file in ancestor.files),
        derive_files=tuple(script for script in scripts if script.is_file()),
        paths_named=tuple(path for ancestor in layer.lineage for path in ancestor.paths_named),
        data=(folder / Path(keys.data).expanduser()).resolve() if keys.data else None,
        sample=samples().get(keys.sample or (folder.name if built_in else "")),
        data_note=keys.data_note,
        encoding=keys.encoding,
        studyid=keys.studyid or name,
        formats=tuple(dict.fromkeys(keys.formats)),
        datasets={name.lower(): file.lower() for name, file in keys.datasets.items()},
        qualifiers=qualifiers,
        expects=expects,
        adaptations=adapted,
        binding=layer.expects is not None or any(kind in written for kind in adaptations.KINDS),
        accepted=keys.accept,
        style=keys.style,
        design=design,
        settings=Study(
            id=name, visits=keys.visit, settings=keys.settings, visitnums=_visitnums(expects, adapted)
        ),
        methods=methods,
        models=models,
        displays=tuple(display for display, _ in displays),
        clarifications=keys.clarification,
        places={display.id: place for display, place in displays},
    )
    return study, list(dict.fromkeys(problems))


def _visitnums(expects: Expectations, adapted: tuple[Adaptation, ...]) -> tuple[float, ...]:
    ordinary = (
        each.value or "" for each in adapted if (each.kind, each.variable) == ("ordinary", "VISITNUM")
    )
    numbers = [*(number for visit in expects.visits for number in visit.visitnums), *map(as_number, ordinary)]
    return tuple(number for number in numbers if number is not None)


def _design(written: Section, problems: list[str]) -> Design | None:
    # Its mistakes are among those of the whole file.
    if (design := build(written.only(keys_of(Design)), Design, [])) is None:
        return None
    arms = design.arm_labels
    problems += (
        f"{written.place_of('arms')}: arms has {arm!r} twice." for arm, n in Counter(arms).items() if n > 1
    )
    for pool, members in design.pools.items():
        place = written["pools"].place_of(pool)
        if pool in arms:
            problems.append(f"{place}: {pool!r} is already the label of an arm.")
        problems += (
            f"{place}: {pool} names {member!r}, which is not among the arms.{did_you_mean(member, arms)}"
            for member in members
            if member not in (*arms, REST)
        )
    return design


def _problems(keys: StudyFile) -> list[str]:
    found = []
    if keys.id is not None and (problem := unfit_as_file_name(keys.id)):
        found.append(problem)
    if keys.sample is not None and keys.sample not in samples():
        found.append(f"there is no sample {keys.sample!r}.{did_you_mean(keys.sample, samples())}")
    if not keys.formats:
        found.append('formats is empty. Give at least one, as in formats = ["rtf"].')
    if keys.encoding is not None:
        try:
            codecs.lookup(keys.encoding)
        except (LookupError, ValueError):
            found.append(
                f"encoding {keys.encoding!r} is unknown. Give one such as utf-8, cp1252 or shift_jis."
            )
    for what in ("name", "number"):
        counts = Counter(getattr(visit, what) for visit in keys.visit)
        found += (f"two visits have the {what} {value!r}." for value, n in counts.items() if n > 1)
    return found
