"""What the jobs of all stages share. A job reads files, writes into the work folder, and returns warnings.

Jobs run in any process, so each imports only what it needs, when it needs it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

from sap.pipelines import digests

Paths = Mapping[str, Path]


@dataclass(frozen=True)
class Work:
    """The folder in which a run's new files wait to be published."""

    folder: Path
    _hashed: dict[str, tuple[str, str]] = field(default_factory=dict)

    def __truediv__(self, path: str) -> Path:
        target = self.folder / path
        target.parent.mkdir(parents=True, exist_ok=True)
        return target

    def write(self, path: str, pieces: Iterable[bytes]) -> None:
        """The pieces are hashed on their way, which spares reading gigabytes back."""
        from xxhash import xxh3_128

        digest, checksum = sha256(), xxh3_128()
        with (self / path).open("wb", buffering=2**20) as file:
            for piece in pieces:
                file.write(piece)
                digest.update(piece)
                checksum.update(piece)
        self._hashed[path] = digest.hexdigest(), checksum.hexdigest()

    def digest(self, path: str) -> str:
        return self._hashed[path][0] if path in self._hashed else digests.of_file(self.folder / path)

    def checksum(self, path: str) -> str:
        return self._hashed[path][1] if path in self._hashed else digests.checksum(self.folder / path)


@dataclass(frozen=True)
class Said:
    """What a job returns that has more to tell than its warnings."""

    warnings: list[str]
    # The records that each of the study's adaptations met, or how often each setting was asked for.
    counts: dict[str, int] = field(default_factory=dict)
    # The task's files that it has not written, for a reason that a warning gives.
    withheld: list[str] = field(default_factory=list)
    # What is worth knowing and is no fault: each remark, with the things of which it is true.
    notes: dict[str, list[str]] = field(default_factory=dict)
