"""Writing a new study's folder. Nothing is written unless all of it can be, and nothing is replaced."""

import os
import re
from pathlib import Path

from sap.pipelines.commands.init.adam import survey_adam
from sap.pipelines.commands.init.control import control_blocks
from sap.pipelines.commands.init.entries import toml
from sap.pipelines.commands.init.expects_file import expects_toml
from sap.pipelines.commands.init.figures import figures_toml
from sap.pipelines.commands.init.listings import listings_toml
from sap.pipelines.commands.init.sdtm import survey_sdtm
from sap.pipelines.commands.init.study_file import derive_py, study_toml
from sap.pipelines.commands.init.survey import Survey
from sap.pipelines.commands.init.tables import tables_toml
from sap.pipelines.errors import InputError, UsageError
from sap.pipelines.formats.folder import passed_over, scan, without_datasets
from sap.pipelines.study.expects import EXPECTS_FILE
from sap.pipelines.study.folder import DERIVE_FILE, load_study
from sap.pipelines.study.keys import OTHER_FILES
from sap.pipelines.study.locate import STUDY_FILE, built_in, samples
from sap.shells.messages import did_you_mean


def start(folder: Path, data: Path | None, source: str | None) -> tuple[list[str], list[str]]:
    """The names of the files that were written, and what was assumed."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file. Name a folder for the study.")
    if data and folder.resolve().is_relative_to(data.resolve()):
        raise UsageError(f"{folder} would put the study in the data folder, {data}. Name another folder.")
    _refuse_to_replace(folder, [STUDY_FILE, *OTHER_FILES, EXPECTS_FILE, DERIVE_FILE])
    if source is not None:
        files, assumed = _copied(source, folder, data)
    elif data:
        found = _surveyed(data)
        blocks = control_blocks(found)
        # The displays add to what was assumed, which study.toml opens with.
        displays = {
            "tables.toml": tables_toml(found),
            "figures.toml": figures_toml(found),
            "listings.toml": listings_toml(found),
        }
        texts = {
            STUDY_FILE: study_toml(found, _data_line(folder, data), blocks),
            **displays,
            DERIVE_FILE: derive_py(found),
        }
        files, assumed = {name: text for name, text in texts.items() if text}, found.assumed
        files[EXPECTS_FILE] = expects_toml(found, "".join(files.values()))
    else:
        raise UsageError("Give --data with a folder of datasets, or --from with a built-in study.")
    _refuse_to_replace(folder, list(files))
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        with (folder / name).open("x", encoding="utf-8", newline="\n") as file:
            file.write(text)
    return list(files), assumed


def _surveyed(data: Path) -> Survey:
    if not (files := scan(data)):
        raise without_datasets(data)
    unread = passed_over(data, files)
    if "dm" not in files and "adsl" not in files:
        raise InputError(f"{data} has no DM, nor ADSL to start from ADaM. Add dm.xpt to the folder.", *unread)
    found = survey_sdtm(files) if "dm" in files else survey_adam(files)
    found.assumed += unread
    return found


def _refuse_to_replace(folder: Path, names: list[str]) -> None:
    if present := [name for name in names if os.path.lexists(folder / name)]:
        raise UsageError(f"{folder} already has {', '.join(present)}. Name a new folder.")


def _data_line(folder: Path, data: Path) -> str:
    data = data.resolve()
    for name, sample in samples().items():
        if sample.resolve() == data:
            return f"sample = {toml(name)}"
    # Data near the study probably move with it, and data far away do not.
    near = any(data.is_relative_to(parent) for parent in folder.resolve().parents[:2] if parent.name)
    return f"data = {toml(Path(os.path.relpath(data, folder.resolve()) if near else data).as_posix())}"


def _copied(source: str, folder: Path, data: Path | None) -> tuple[dict[str, str], list[str]]:
    known = {name.casefold(): path for name, path in built_in().items()}
    if source.casefold() not in known:
        raise UsageError(
            f"There is no built-in study {source}.{did_you_mean(source, built_in())} See `sap list`."
        )
    if data and not data.is_dir():
        raise InputError(f"The data folder {data} does not exist.")
    study = load_study(known[source.casefold()])
    paths = sorted(path for path in study.folder.iterdir() if path.suffix in (".toml", ".py"))
    files = {path.name: path.read_text(encoding="utf-8") for path in paths}
    text, assumed = files[STUDY_FILE], []
    if origin := data or study.sample:
        added = [_data_line(folder, origin)]
    else:
        added, assumed = [], [f"There are no data yet. {study.data_note}".strip()]
    if study.sample and not data:
        assumed.append("It runs on the synthetic sample until study.toml has `data`, or you give --data.")
    if not re.search(r"^id *=", re.split(r"^\[", text, flags=re.MULTILINE)[0], re.MULTILINE):
        added.insert(0, f"id = {toml(study.id)}")
    if parent := re.search(r"""^extends *= *["'](?:\.\./)?(.*?)["']""", text, re.MULTILINE):
        text = text.replace(parent[0], f"extends = {toml(parent[1])}")
        assumed.append(f"It still extends the built-in {parent[1]}.")
    assumed.append(f"Its id is still {study.id}, which must be the data's STUDYID unless you add `studyid`.")
    comments = re.match(r"(#.*\n)*", text)
    end = comments.end() if comments else 0
    return files | {STUDY_FILE: "".join([text[:end], *(f"{line}\n" for line in added), text[end:]])}, assumed
