"""Loading a study's own Python, and the modules that it imports, afresh from their source."""

import os
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source, module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from sap.pipelines import digests
from sap.pipelines.study.files_read import is_installed, note, noting_into, running
from sap.pipelines.study.tracebacks import explained

_KEYED_ALREADY = {"sap", "__main__", *digests.LIBRARIES, *sys.stdlib_module_names}
# An installed module is imported once in a process, whichever studies use it afterwards.
_installed_modules: dict[str, str] = {}


class UserCode:
    """Some scripts of a study's lineage. Their modules are in `sys.modules` only while it is `running`."""

    def __init__(self, scripts: Sequence[Path], settings: Collection[str]) -> None:
        self.scripts, self.settings = scripts, settings
        # The digest of each file that the code has imported or read so far.
        self.used: dict[str, str] = {}
        self.modules: dict[str, ModuleType] = {}
        self._path: list[str] = []

    def load(self, script: Path) -> ModuleType:
        """Each after its parent's."""
        self._path.insert(0, str(script.parent))
        name = f"{script.stem}_{len(self._path)}"
        spec = spec_from_file_location(name, script, loader=_FromSource(name, str(script)))
        assert spec and spec.loader
        module = module_from_spec(spec)
        # A study's own helpers.py goes before its parent's.
        self.modules = {
            key: loaded
            for key, loaded in self.modules.items()
            if key == "parent" or not _lies_beside(key.partition(".")[0], script)
        } | {name: module}
        try:
            with self.running():
                spec.loader.exec_module(module)
        except (Exception, SystemExit) as error:
            raise explained(error, self.scripts, self.settings, self.used) from error
        self.modules["parent"] = self.modules[script.stem] = module
        return module

    @contextmanager
    def running(self) -> Iterator[None]:
        if not self.scripts:
            yield
            return
        path, before = sys.path.copy(), sys.modules.copy()
        sys.path[:0] = self._path
        sys.modules.update(self.modules)
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder)
        try:
            # Standard output is for --json.
            with redirect_stdout(sys.stderr), noting_into(self.used):
                yield
        finally:
            sys.meta_path.remove(_Finder)
            self._path = [folder for folder in sys.path if folder not in path]
            sys.path[:] = path
            self._collect(before)

    def _collect(self, before: dict[str, ModuleType]) -> None:
        for name, module in sys.modules.copy().items():
            if module is before.get(name):
                continue
            spec, file = getattr(module, "__spec__", None), getattr(module, "__file__", None)
            if name in self.modules or (spec and _is_users(spec)):
                self.modules[name] = sys.modules.pop(name)
                if name in before:
                    sys.modules[name] = before[name]
            elif file and (name.partition(".")[0] not in _KEYED_ALREADY or name.startswith("sap.studies.")):
                _installed_modules[file] = digests.of_file(file)
        self.used |= _installed_modules


def _lies_beside(module: str, script: Path) -> bool:
    return script.with_name(f"{module}.py").exists() or script.with_name(module).is_dir()


def _is_users(spec: ModuleSpec) -> bool:
    if spec.name.partition(".")[0] in ("sap", *digests.LIBRARIES):
        return False
    if spec.origin is None:
        return any(not is_installed(folder) for folder in spec.submodule_search_locations or ())
    return spec.origin.endswith(".py") and not is_installed(spec.origin)


class _FromSource(SourceFileLoader):
    """Neither writes bytecode nor reads it, since Python judges bytecode by size and time alone."""

    def get_code(self, fullname: str) -> CodeType:
        source = self.get_data(self.path)
        for used in running:
            used[self.path] = digests.of_bytes(source)
        return compile(as_notepad_saved(source), self.path, "exec", dont_inherit=True)


def as_notepad_saved(source: bytes) -> str:
    if source.startswith((b"\xff\xfe", b"\xfe\xff")):
        return source.decode("utf-16")
    try:
        return decode_source(source)
    except (SyntaxError, UnicodeDecodeError):
        return source.decode("cp1252")


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if path is None:
            # A folder's cached listing may be older than a module that was just saved.
            for folder in sys.path:
                if not is_installed(folder):
                    sys.path_importer_cache.pop(folder, None)
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin and _is_users(spec):
            spec.loader = _FromSource(name, spec.origin)
            # Another copy may yet be put in a folder that comes earlier.
            stem = name.rpartition(".")[2]
            for folder in path or sys.path:
                for file in (f"{stem}.py", os.path.join(stem, "__init__.py")):
                    note(os.path.join(folder, file), digests.PRESENCE)
        return spec
