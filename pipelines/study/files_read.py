"""Noting every file that a study's own Python reads or looks for, since its results depend on them."""

import os
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from inspect import currentframe
from os.path import normcase
from threading import current_thread, main_thread
from typing import Any

import polars as pl

from sap.pipelines import digests

# Polars opens files without Python, so no audit event tells of them.
_READERS = [(pl, f"{how}_{kind}") for how in ("read", "scan") for kind in ("csv", "ipc", "ndjson", "parquet")]
_READERS += [(pl, "read_excel"), (pl, "read_json")]
# No audit event tells of these either. pathlib and glob go through them.
_LOOKERS = [(os, "stat"), (os, "access"), *((os.path, n) for n in ("exists", "lexists", "isfile", "isdir"))]
_INSTALLED = tuple(normcase(sysconfig.get_path(n)) for n in ("stdlib", "platstdlib", "purelib", "platlib"))
_BUILT_IN = normcase(digests.ENGINE / "studies")
# /dev/shm holds ordinary files.
_DEVICE = re.compile("/(dev(?!/shm/)|proc|sys)/")
# The digests of the files that each piece of running code has used, the innermost last.
running: list[dict[str, str]] = []
_hashing = ContextVar("hashing", default=False)


def is_installed(path: str) -> bool:
    path = normcase(path)
    return (path.startswith(_INSTALLED) or "site-packages" in path) and not path.startswith(_BUILT_IN)


def note(file: object, look: str = "") -> None:
    """Count a file, such as a sheet of protocol deviations, among the inputs of the code that reads it."""
    if not running or _hashing.get() or not isinstance(file, str | os.PathLike):
        return
    path, used = os.path.expanduser(os.fsdecode(file)), running[-1]
    engine = path.startswith(str(digests.ENGINE)) and path.endswith(".py")
    system = is_installed(path) or path.endswith(".pyc") or _DEVICE.match(path)
    if look + path not in used and not (engine or system):
        # Hashing opens and lists files, which would come back here.
        token = _hashing.set(True)
        used[look + path] = digests.of_input(look + path)
        _hashing.reset(token)


def _noting(function: Callable[..., Any], look: str) -> Callable[..., Any]:
    @wraps(function)
    def noted(*arguments: object, **options: object) -> object:
        source = arguments[0] if arguments else options.get("source", options.get("path"))
        for file in source if isinstance(source, list | tuple) else [source]:
            if not look or _in_main_thread():
                note(file, look)
        return function(*arguments, **options)

    return noted


@contextmanager
def noting_into(used: dict[str, str]) -> Iterator[None]:
    _listen()
    functions = {(owner, name): getattr(owner, name) for owner, name in (*_READERS, *_LOOKERS)}
    for (owner, name), function in functions.items():
        setattr(owner, name, _noting(function, "" if owner is pl else digests.PRESENCE))
    running.append(used)
    try:
        yield
    finally:
        running.pop()
        for (owner, name), function in functions.items():
            setattr(owner, name, function)


@cache
def _listen() -> None:
    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR) and _in_main_thread():
            note(arguments[0])
        elif event in ("os.listdir", "os.scandir") and _in_main_thread():
            # Every import lists the study's folder, which may hold OUT and whatever else.
            caller = getattr(currentframe(), "f_back", None)
            if not (caller and "importlib" in caller.f_code.co_filename):
                note(arguments[0] or ".", digests.LISTING)

    sys.addaudithook(on_event)


def _in_main_thread() -> bool:
    """The run's other threads use files too, while they feed its workers."""
    return current_thread() is main_thread()
