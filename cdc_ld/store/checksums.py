"""The file checksums.json of a snapshot or release, which has a checksum for each other file."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from cdc_ld.files import sha256_of, write_atomically

CHECKSUMS = "checksums.json"
_OWN = "checksum"


@dataclass(frozen=True, slots=True)
class Checksum:
    """What a file was like when it was written."""

    sha256: str
    size: int
    modified: int = 0
    """Its modification time, in nanoseconds; 0 if that is not known."""

    def matches(self, content: bytes) -> bool:
        """Return whether this is the checksum of `content`."""
        return hashlib.sha256(content).hexdigest() == self.sha256


Checksums = Mapping[str, Checksum]
"""By each file's path in the snapshot, with forward slashes."""


def checksum_of(path: Path) -> Checksum:
    """Read a file, and return its checksum."""
    found = path.stat()
    return Checksum(sha256_of(path), found.st_size, found.st_mtime_ns)


def checksums_in(
    snapshot_path: Path, names: Iterable[str], known: Checksums
) -> dict[str, Checksum]:
    """Return the checksums of these files of a snapshot. Only those not `known` are read."""
    return {name: known.get(name) or checksum_of(snapshot_path / name) for name in names}


def under(folder: str, checksums: Checksums) -> dict[str, Checksum]:
    """Return the checksums of the files in one folder of a snapshot."""
    return {name: each for name, each in checksums.items() if name.startswith(f"{folder}/")}


def write_checksums(snapshot_path: Path, checksums: Checksums) -> None:
    """Replace a snapshot's checksums atomically."""
    files = {name: astuple(checksums[name]) for name in sorted(checksums)}
    write_atomically(snapshot_path / CHECKSUMS, checked_json({"files": files}))


class ChecksumsFile:
    """Reads a snapshot's checksums, which a repair may replace at any time."""

    def __init__(self, snapshot_path: Path) -> None:
        self.path = snapshot_path / CHECKSUMS
        self._parsed: tuple[bytes, Checksums | None] = (b"", None)

    def read(self) -> Checksums | None:
        """Return the checksums, or None if the snapshot has none or their file is damaged."""
        try:
            content, parsed = self.path.read_bytes(), self._parsed
        except OSError:
            return None
        if content != parsed[0]:
            self._parsed = parsed = (content, _parse(content))
        return parsed[1]

    def is_damaged(self) -> bool:
        """Return whether the file is there, but cannot be used."""
        return self.path.exists() and self.read() is None


def _parse(content: bytes) -> Checksums | None:
    try:
        files = parse_checked_json(content)["files"]
        return {name: Checksum(*fields) for name, fields in files.items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def checked_json(members: Mapping[str, Any]) -> str:
    """Return an object as JSON, with one more member that has the checksum of the others."""
    return json.dumps({**members, _OWN: _digest(members)}) + "\n"


def parse_checked_json(content: bytes) -> dict[str, Any]:
    """Return the object that `checked_json` was given. Raises ValueError if it has changed."""
    members = json.loads(content)
    if not isinstance(members, dict) or members.pop(_OWN, None) != _digest(members):
        raise ValueError("it does not match its checksum")
    return members


def _digest(members: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(members).encode()).hexdigest()
