"""Reads releases: named snapshots that are kept permanently, with their files and checksums."""

import json
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from cdc_ld.model.errors import NotFoundError, StoreError
from cdc_ld.store.snapshot import Snapshot

DESCRIPTION, FILES = "release.json", "downloads"
# A name is a folder's name and the end of a URL, where a suffix such as .ttl selects a format.
NAME = re.compile(r"(?!.*\.(jsonld|ttl|nt)?$)[A-Za-z0-9][A-Za-z0-9._-]{0,63}")


@dataclass(frozen=True, slots=True)
class ReleaseFile:
    """One download of a release, with its size in bytes and its checksum."""

    name: str
    size: int
    sha256: str


@dataclass(frozen=True, slots=True)
class Release:
    """The description of one release, as its release.json gives it."""

    path: Path
    name: str
    created: datetime
    submission: int
    # Copied from the settings when the release was made, so that a citation never changes.
    title: str
    description: str
    publisher: str
    license: str
    files: tuple[ReleaseFile, ...]

    def snapshot(self) -> Snapshot:
        """Open and return the release's snapshot."""
        try:
            return Snapshot(self.path)
        except FileNotFoundError as error:
            raise StoreError(f"The release {self.name} lacks {error.filename}.") from None


def releases(folder: Path) -> list[Release]:
    """Return the releases in a folder, the newest first."""
    found = [_read(path) for path in folder.glob("*") if NAME.fullmatch(path.name)]
    return sorted(found, key=lambda each: (each.created, each.submission, each.name), reverse=True)


def release(folder: Path, name: str) -> Release:
    """Return the release that has this name, or raise NotFoundError."""
    if not NAME.fullmatch(name) or not (folder / name).is_dir():
        raise NotFoundError(f"There is no release {name!r}.")
    return _read(folder / name)


def _read(path: Path) -> Release:
    try:
        stored: dict[str, Any] = json.loads((path / DESCRIPTION).read_bytes())
        stored["created"] = datetime.fromisoformat(stored["created"])
        stored["files"] = tuple(ReleaseFile(**file) for file in stored["files"])
        return Release(path=path, **stored)
    except (OSError, ValueError, KeyError, TypeError):
        raise StoreError(f"{path / DESCRIPTION} is damaged. Restore it from a backup.") from None
