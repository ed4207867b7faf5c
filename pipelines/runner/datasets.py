"""Where each dataset of a run comes from: the database, or a derivation and what that reads."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from sap.pipelines import out_paths
from sap.pipelines.cache.definitions import Definitions
from sap.pipelines.cache.tasks import Task
from sap.pipelines.errors import InputError, UsageError
from sap.pipelines.formats.folder import FIRST_ENDINGS, ending
from sap.pipelines.ingest.database import Database
from sap.shells.messages import did_you_mean, some

# Studies read these from beside their SDTM before there were standard ones.
_UNLESS_DELIVERED = ("adex", "admh")


def _is_domain(name: str) -> bool:
    """Whether SDTM would allow a dataset of this name."""
    return name.startswith("supp") or name == "relrec" or (2 <= len(name) <= 4 and not name.startswith("ad"))


class DatasetTasks:
    """The tasks that ingest or derive datasets, added as they are asked for."""

    def __init__(self, definitions: Definitions, database: Database) -> None:
        self.definitions = definitions
        self.database = database
        self.from_adam = "dm" not in database.files and self._in_folder("adsl")
        self.roster = "adsl" if self.from_adam else "dm"
        self.derivations = {
            name: item
            for name, item in definitions.derivations.items()
            if not self.from_adam or (name not in definitions.standard and not self._lacks(name))
            if not (name in _UNLESS_DELIVERED and name in definitions.standard and self._in_folder(name))
        }
        # By id, since a delivered dataset that a function adds to has two.
        self.tasks: dict[str, Task] = {}
        self._open: list[str] = []
        # The datasets that the study would read if they were there.
        self._wanted: dict[str, None] = {}

    def of_a_full_run(self) -> list[str]:
        own, events = self.definitions.own, self._unasked("adae" if self.from_adam else "ae")
        names = ["adsl", *(["adae"] if events else []), *own]
        if not self.from_adam:
            return names
        delivered = filter(self._in_folder, [*names, *self.definitions.renamed])
        return [*delivered, *(name for name in own if name in self.derivations)]

    def _unasked(self, name: str) -> bool:
        """Whether to read a dataset that nothing may ask for. A stray sheet must not stop a run."""
        events, roster = (
            any(ending(path) in FIRST_ENDINGS for path in self.database.files.get(stored, ()))
            for stored in map(self._stored, (name, self.roster))
        )
        return self._in_folder(name) and (events or not roster)

    def planned(self) -> list[Task]:
        """The roster's task, which every run has, carries the warnings about functions and files."""
        warnings = tuple(self._choices()) if self.from_adam else ()
        warnings += tuple(text for name in self._wanted for text in self.database.passed_over(name))
        return [
            replace(task, warnings=warnings) if out_paths.SUBJECTS in task.writes else task
            for task in self.tasks.values()
        ]

    def analysis(self) -> list[Task]:
        public = (task for task in self.tasks.values() if not out_paths.is_private(task.writes[0]))
        return sorted(public, key=lambda task: task.name)

    def delivered_in(self, task: Task) -> Iterator[str]:
        """The files of the delivered ADaM that a dataset is, or is made from."""
        if task.stage == "ingest" and self._is_analysis(task.name):
            yield task.writes[0]
        for earlier in self.tasks.values():
            if earlier.writes[0] in task.reads.values():
                yield from self.delivered_in(earlier)

    def unknown(self, names: Iterable[str]) -> list[str]:
        """A message for each name that can only be a mistake in the definition."""
        return [
            f"there is no dataset {name.upper()}: the data lack it and no derivation makes it."
            + did_you_mean(name, map(str.upper, [*self.derivations, *self.database.files]))
            for name in names
            if not (_is_domain(name) or self._in_folder(name) or name in self.definitions.derivations)
            and name not in self.definitions.renamed
        ]

    def add(self, name: str, reader: str) -> str:
        """The dataset's file in OUT."""
        if name not in self.derivations:
            return self._delivered(name, reader)
        if name in self._open:
            circle = " needs ".join(map(str.upper, [*self._open[self._open.index(name) :], name]))
            raise UsageError(
                f"derive.py: {circle}. A dataset cannot be derived from itself, unless the data have it."
            )
        if f"derive {name}" not in self.tasks:
            self._open.append(name)
            self.tasks[f"derive {name}"] = self._derive(name)
            self._open.pop()
        return out_paths.adam(name)

    def _delivered(self, name: str, reader: str) -> str:
        if f"ingest {name}" not in self.tasks:
            self.tasks[f"ingest {name}"] = self._ingest(name, reader)
        return self.tasks[f"ingest {name}"].writes[0]

    def _derive(self, name: str) -> Task:
        item = self.derivations[name]
        names = [read for read in item.reads if read not in item.optional or self._available(read, name)]
        if problems := self.unknown(names):
            raise UsageError(*(f"derive.py, {name}: {problem}" for problem in problems))
        delivered = {name} if self.from_adam or self._in_folder(name) else set()
        reads = {
            read: (self._delivered if read in delivered else self.add)(read, name.upper()) for read in names
        }
        return Task(
            "derive",
            name,
            item.numbers,
            reads,
            (out_paths.adam(name),),
            if_usable=tuple(read for read in item.if_usable if read in reads),
        )

    def _ingest(self, name: str, reader: str) -> Task:
        stored, roster = self._stored(name), self.roster
        published = self._is_analysis(name) and name not in self.derivations
        path = out_paths.adam(name) if published else out_paths.domain(name)
        if stored in self.database.files:
            self._wanted[stored] = None
        sources = {
            "the settings for reading data": self.definitions.codings.get(name, self.definitions.reading)
        }
        if stored not in self.database.files and self.definitions.is_absent(name):
            return Task("ingest", name, sources, {}, (path,))
        if stored not in self.database.files:
            near = did_you_mean(stored, map(str.upper, self.database.files)) if len(stored) > 2 else ""
            empty = "" if name == roster else ", with no records if there are none"
            if name in self.definitions.codings and name != roster:
                empty += f', or say why it is absent in study.toml, under [absent], as {name.upper()} = "why"'
            error = InputError(
                f"{self.database.folder} has no {stored.upper()}, which {reader} needs. Add {stored}.xpt "
                f"to the folder{empty}.{near}",
                *self.database.passed_over(stored),
            )
            writes = (path, out_paths.SUBJECTS) if name == roster else (path,)
            return Task("ingest", name, {}, {}, writes, error=error)
        sources |= self.database.digests_of(stored)
        if name == roster:
            return Task("ingest", name, sources, {}, (path, out_paths.SUBJECTS))
        self._delivered(roster, reader)
        return Task("ingest", name, sources, {"subjects": out_paths.SUBJECTS}, (path,))

    def _stored(self, name: str) -> str:
        return self.database.name_for(name, self.definitions.renamed)

    def _in_folder(self, name: str) -> bool:
        return self._stored(name) in self.database.files

    def _is_analysis(self, name: str) -> bool:
        return name.startswith("ad") or name in self.definitions.derivations

    def _available(self, name: str, *readers: str) -> bool:
        if name not in self.derivations or name == readers[-1]:
            self._wanted[self._stored(name)] = None
            return self._in_folder(name)
        item = self.derivations[name]
        required = (read for read in item.reads if read not in item.optional)
        return name in readers or all(self._available(read, *readers, name) for read in required)

    def _lacks(self, name: str, seen: tuple[str, ...] = ()) -> list[str]:
        """The absent datasets for want of which a function does not run on delivered ADaM.

        One that would replace a delivered dataset needs all that it is made from, however indirectly: an
        ADTTE from an ADAE from AE is written for SDTM. One that takes the delivered dataset always runs.
        """
        definitions, replacing = self.definitions, self._in_folder(name)
        item = definitions.derivations[name]
        if name in item.reads or name in seen:
            return []
        lacking = []
        for read in item.reads:
            if not replacing and (read in item.optional or self._in_folder(read)):
                continue
            if read in definitions.derivations and read not in definitions.standard:
                lacking += self._lacks(read, (*seen, name))
            # An ADaM dataset that nothing delivers or derives is a mistake, which `add` reports.
            elif replacing or read in definitions.standard or not read.startswith("ad"):
                lacking += [] if self._in_folder(read) else [read]
        return list(dict.fromkeys(lacking))

    def _choices(self) -> Iterator[str]:
        """Where a user's function or a delivered dataset is passed over, since the numbers may differ."""
        needed = {*self.definitions.own, *(task.name for task in self.tasks.values())}
        for name in filter(needed.__contains__, self.definitions.users):
            advice = f"To add to it, give the function the parameter {name}."
            if lacking := self._lacks(name):
                why = f"derive.py: {name} is not run, as the data have no {some(map(str.upper, lacking))}."
                yield (
                    f"{why} The delivered {name.upper()} is used. {advice}" if self._in_folder(name) else why
                )
            elif self._in_folder(name) and name not in self.derivations[name].reads:
                yield f"derive.py: {name} replaces the delivered {name.upper()}, which is not read. {advice}"
