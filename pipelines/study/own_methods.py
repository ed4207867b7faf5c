"""The statistics, comparisons, models and plots that a study registers in its methods.py."""

import re
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TypeVar

from sap.registry.entries import ComparisonEntry, Entry, StatisticEntry
from sap.registry.known import adding, entries_in
from sap.registry.outputs import PARTS

METHODS_FILE = "methods.py"
T = TypeVar("T")


class OwnMethods:
    def __init__(self, folders: Iterable[Path]) -> None:
        """`folders` are those of the study's lineage, its own last."""
        paths = (folder / METHODS_FILE for folder in folders)
        # A file of this name that registers nothing is only a helper of derive.py.
        self.scripts = [p for p in paths if p.is_file() and b"registry" in p.read_bytes().replace(b"\0", b"")]
        self.entries: list[Entry] = []
        # The digest of each file that the code has imported or read so far.
        self.used: dict[str, str] = {}
        self._running: Callable[[], AbstractContextManager[None]] = nullcontext
        if self.scripts:
            from sap.pipelines.study.usercode import UserCode

            code = UserCode(self.scripts, ())
            self.entries = [entry for script in self.scripts for entry in entries_in(code.load(script))]
            self.used, self._running = code.used, code.running

    def added(self) -> AbstractContextManager[None]:
        return adding(self.entries, self._running)

    def run(self, job: Callable[[], T]) -> T:
        with self.added():
            return job()

    def serve(self, *definitions: object) -> bool:
        """Whether any may be named in these. It errs towards yes, which costs only a task done again."""
        unnamed = (each for each in self.entries if isinstance(each, ComparisonEntry) and each.usual)
        fields = [name for each in unnamed for name in each.fields]
        fields += (each.name for each in self.entries if isinstance(each, StatisticEntry))
        # A bare {lower} may be of any of them, and `having` allows space after a brace.
        fields += PARTS if fields else ()
        signs = [re.escape(repr(each.name)) for each in self.entries]
        signs += (rf"\{{(\s|\\[nt])*{re.escape(name)}" for name in fields)
        return bool(signs) and bool(re.search("|".join(signs), repr(definitions)))
