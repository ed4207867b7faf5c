"""A study's files, laid over those of the study that it extends."""

import os
from dataclasses import dataclass
from pathlib import Path

from sap.pipelines.errors import UsageError
from sap.pipelines.study import sections
from sap.pipelines.study.expects import EXPECTS_FILE
from sap.pipelines.study.keys import FORMAT, KINDS, OTHER_FILES
from sap.pipelines.study.locate import STUDY_FILE, built_in, locate
from sap.pipelines.study.sections import Section
from sap.pipelines.study.types import mistakes
from sap.shells.messages import did_you_mean

_NOT_INHERITED = ("id", "studyid", "data", "sample", "extends", "inherit_clarifications")
_WHOLE_ENTRIES = ("levels", "blocks", "populations", "models", "footnotes")
# Tables whose order is their meaning are replaced like arrays.
_ORDERED = ("arms", "summary")
# Lists to which an heir adds.
_GROWING = ("set_aside", "accept")


@dataclass(frozen=True)
class Layer:
    """One study folder, with all that it inherits."""

    folder: Path
    parent: "Layer | None"
    files: tuple[Path, ...]
    keys: Section
    # For each kind of display whose file this folder has, the displays as written.
    own: dict[str, list[Section]]
    expects: Section | None

    @property
    def lineage(self) -> tuple["Layer", ...]:
        """Ancestors first."""
        return (*(self.parent.lineage if self.parent else ()), self)

    @property
    def folders(self) -> list[Path]:
        return [each.folder for each in self.lineage]

    @property
    def paths_named(self) -> list[Path]:
        written = (self.keys.get(key) for key in ("data", "extends"))
        return [self.folder / Path(path).expanduser() for path in written if isinstance(path, str)]

    def written(self, kind: str) -> list[tuple["Layer", Section]]:
        """The displays of one kind, each with the layer that wrote it."""
        if kind in self.own:
            return [(self, section) for section in self.own[kind]]
        return self.parent.written(kind) if self.parent else []


def is_built_in(folder: Path) -> bool:
    return folder.resolve() in {known.resolve() for known in built_in().values()}


def read_layer(folder: Path, problems: list[str], heirs: tuple[Path, ...] = ()) -> Layer:
    """Mistakes that leave the rest readable go to `problems`; the others raise UsageError."""
    shown = Path("studies", folder.resolve().name) if is_built_in(folder) else Path(os.path.normpath(folder))
    read = _read_files(folder, shown, problems)
    keys = read[STUDY_FILE]
    for name, (_, kind) in OTHER_FILES.items():
        if name in read:
            problems += mistakes(read[name], kind)
            keys = _with_named_parts(keys, read[name], problems)
    own = {
        key: _tables_in(read[name].get(key))
        for name, (key, _) in OTHER_FILES.items()
        if name in read and key in KINDS
    }
    home = folder.resolve()
    parent = _parent(keys, folder, problems, (*heirs, home))
    if parent:
        keys = _inherit(keys, parent.keys, problems)
    return Layer(home, parent, tuple(home / name for name in read), keys, own, read.get(EXPECTS_FILE))


def _tables_in(value: object) -> list[Section]:
    return [item for item in value if isinstance(item, Section)] if isinstance(value, list) else []


def _read_files(folder: Path, shown: Path, problems: list[str]) -> dict[str, Section]:
    present = {path.name for path in folder.iterdir()}
    read, unreadable = {}, []
    for name in (STUDY_FILE, EXPECTS_FILE, *OTHER_FILES):
        if name in present or (folder / name).exists():
            try:
                read[name] = sections.read(folder / name, (shown / name).as_posix())
            except UsageError as error:
                unreadable += error.problems
        else:
            slips = {name, f"{name}.txt", name.replace("s.", ".")}
            problems += (
                f"{(shown / other).as_posix()} is not read. Rename it {name}."
                for other in sorted(present)
                if other.lower() in slips
            )
    version = read[STUDY_FILE].get("format") if STUDY_FILE in read else None
    if isinstance(version, int) and version > FORMAT:
        raise UsageError(
            f"{read[STUDY_FILE].place} has format {version}, and this version of sap reads format "
            f"{FORMAT}. Upgrade sap."
        )
    if unreadable:
        raise UsageError(*problems, *unreadable)
    return read


def _with_named_parts(keys: Section, file: Section, problems: list[str]) -> Section:
    """Blocks and models count as study.toml's, whichever file has them."""
    parts = Section(file.place, ((key, file.part(key)) for key in ("blocks", "models") if file.part(key)))
    for key, part in parts.items():
        problems += (
            f"{part.place}: {name} is also in {keys.part(key).place_of(name)}. Keep one."
            for name in part
            if name in keys.part(key)
        )
    joined = parts.over(keys, merged=parts)
    joined.place = keys.place
    return joined


def _parent(keys: Section, folder: Path, problems: list[str], heirs: tuple[Path, ...]) -> Layer | None:
    ref = keys.get("extends")
    if not isinstance(ref, str):
        return None
    try:
        found = locate(ref, beside=folder)
    except UsageError as error:
        raise UsageError(*problems, f"{keys.place}: extends: {error}") from None
    if found.resolve() in heirs:
        circle = " extends ".join(path.name for path in (*heirs, found.resolve()))
        raise UsageError(*problems, f"{keys.place}: a study cannot extend itself, but {circle}.")
    return read_layer(found, problems, heirs)


def _inherit(child: Section, parent: Section, problems: list[str]) -> Section:
    both = _merged(child, parent.without(*_NOT_INHERITED, "clarification"))
    for key in _WHOLE_ENTRIES:
        if isinstance(child.get(key), Section):
            both[key] = child[key].over(parent.part(key))
    for key in _GROWING:
        if isinstance(child.get(key), list):
            both[key] = _tables_in(parent.get(key)) + child[key]
    rulings = _tables_in(parent.get("clarification"))
    wanted = child.get("inherit_clarifications", True)
    if isinstance(wanted, list):
        known = [str(ruling.get("section")) for ruling in rulings]
        # The words after a colon still name a ruling whose section's number has been corrected.
        subjects = {section.partition(": ")[2]: section for section in known if ": " in section}
        wanted = [s if s in known else subjects.get(str(s).partition(": ")[2], s) for s in wanted]
        problems += (
            f"{child.place}: inherit_clarifications: the extended study has no clarification of section "
            f"{section!r}.{did_you_mean(section, known)}"
            for section in wanted
            if isinstance(section, str) and section not in known
        )
        rulings = [ruling for ruling in rulings if ruling.get("section") in wanted]
    if wanted and isinstance(own := child.get("clarification", []), list):
        both["clarification"] = rulings + own
    return both


def _merged(child: Section, parent: Section) -> Section:
    both = child.over(parent)
    for key, value in child.items():
        if isinstance(value, Section) and key not in _ORDERED:
            both[key] = _merged(value, parent.part(key))
    return both
