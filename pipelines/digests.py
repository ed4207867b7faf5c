"""SHA-256 of files and of the engine itself. Sizes and modification times are never trusted."""

import hashlib
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

ENGINE = Path(__file__).resolve().parents[1]
LIBRARIES = (
    "matplotlib",
    "msgspec",
    "numpy",
    "openpyxl",
    "pillow",
    "polars",
    "pypdf",
    "pyreadstat",
    "reportlab",
    "scipy",
    "sqlglot",
    "statsmodels",
)
ABSENT = ""
LARGE = 8 * 2**20
# Put before a path that a study's code only looked at, so that its content does not count.
LOOKS = LISTING, PRESENCE = "the listing of ", "the presence of "
_PACKAGES = ("derivations", "methods", "pipelines", "registry", "shells")


def of_file(path: str | Path) -> str:
    """The digest of a file's content, or ABSENT if it cannot be read."""
    return _hashed(path, hashlib.sha256())


def is_large(path: str | Path) -> bool:
    try:
        return os.stat(path).st_size >= LARGE
    except OSError:
        return False


def checksum(path: str | Path) -> str:
    """XXH3's 128 bits: enough to know a large file of our own again, but not to vouch for it to others."""
    from xxhash import xxh3_128

    return _hashed(path, xxh3_128())


def threads() -> "ThreadPoolExecutor":
    """For large files: reading and hashing leave Python's lock to other threads."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(min(4, os.cpu_count() or 1))


def _hashed(path: str | Path, hash: Any) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            # A thread waits for Python's lock after each block, so a large file's blocks are large.
            block = memoryview(bytearray(min(os.fstat(file.fileno()).st_size, LARGE) or 4096))
            while size := file.readinto(block):
                hash.update(block[:size])
    except OSError:
        return ABSENT
    return str(hash.hexdigest())


def of_input(path: str) -> str:
    """The digest of what a study's code reads by this name: a file, a folder, a pattern or a look."""
    if path.startswith(LISTING):
        folder = path.removeprefix(LISTING)
        try:
            return of_value(sorted(os.listdir(folder)))
        except OSError:
            return ABSENT
    if path.startswith(PRESENCE):
        sought = path.removeprefix(PRESENCE)
        return of_value(os.path.exists(sought), os.path.isdir(sought))
    if os.path.isfile(path):
        return of_file(path)
    from glob import glob

    files = glob(os.path.join(path, "**") if os.path.isdir(path) else path, recursive=True)
    return of_value([(file, of_file(file)) for file in sorted(filter(os.path.isfile, files))])


def of_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def of_value(*values: object) -> str:
    """The digest of plain values, dataclasses or structs, whose `repr` says all about them."""
    return of_bytes(ascii(values).encode())


@cache
def versions() -> dict[str, str]:
    """Of sap, Python and the libraries. Importing importlib.metadata would take a fifth of a rerun."""
    installed: dict[str, str] = {}
    for folder in filter(os.path.isdir, reversed(sys.path)):
        for entry in sorted(os.listdir(folder)):
            if entry.endswith(".dist-info"):
                name, _, number = entry.removesuffix(".dist-info").partition("-")
                installed[name.lower()] = number
    return {
        "sap": installed.get("sap_tlf") or _version("sap-tlf"),
        "python": sys.version.split()[0],
        **{name: installed.get(name) or _version(name) for name in LIBRARIES},
    }


def _version(distribution: str) -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version(distribution)
    except PackageNotFoundError:
        return "unknown"


@cache
def of_engine() -> str:
    """Covers every file of the engine, and the versions of what it runs on."""
    files = (path for package in _PACKAGES for path in _files_under(str(ENGINE / package)))
    return of_value(versions(), [of_file(path) for path in files])


def _files_under(folder: str) -> Iterator[str]:
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.startswith((".", "__pycache__")):
            continue
        if entry.is_dir():
            yield from _files_under(entry.path)
        else:
            yield entry.path
