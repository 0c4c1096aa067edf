"""Reads releases: named snapshots that are kept permanently, with their files and checksums."""

import json
import os
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from cdc_ld.model.errors import NotFoundError, StoreError
from cdc_ld.store.checksums import Checksum, Checksums, ChecksumsFile
from cdc_ld.store.graph import GRAPH
from cdc_ld.store.manifest import MANIFEST, Manifest
from cdc_ld.store.snapshot import LEASE, Snapshot
from cdc_ld.store.verification import Effort, damaged_files

DESCRIPTION, FILES = "release.json", "downloads"
LOCK = ".lock"
"""The lock file, in the folder of releases, of whoever adds or changes one."""
# A name is a folder's name and the end of a URL, where a suffix such as .ttl selects a format.
NAME = re.compile(r"(?!.*\.(jsonld|ttl|nt)?$)[A-Za-z0-9][A-Za-z0-9._-]{0,63}")


@dataclass(frozen=True, slots=True)
class ReleaseFile:
    """One download of a release, with its size in bytes and its checksum."""

    name: str
    size: int
    sha256: str

    @property
    def checksum(self) -> Checksum:
        """Return the checksum that the file was released with."""
        return Checksum(self.sha256, self.size)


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
    erased: tuple[datetime, ...] = ()
    """The times at which an erasure changed it."""

    def snapshot(self) -> Snapshot:
        """Open and return the release's snapshot."""
        try:
            return Snapshot(self.path)
        except FileNotFoundError as error:
            raise StoreError(f"The release {self.name} lacks {error.filename}.") from None

    def downloads(self) -> dict[str, Checksum]:
        """Return the checksum that each download was released with, by its path in the release."""
        return {f"{FILES}/{each.name}": each.checksum for each in self.files}


@dataclass(frozen=True, slots=True)
class Listing:
    """The releases in a folder."""

    releases: list[Release]
    """Those whose description can be read, the newest first."""
    damaged: dict[str, str]
    """What is wrong with each of the others, by its name."""


def list_releases(folder: Path) -> Listing:
    """Return the releases in a folder. A file or folder that is no release is left out."""
    found, damaged = [], {}
    for path in sorted(folder.glob("*")):
        try:
            found.append(release(folder, path.name))
        except NotFoundError:
            continue
        except StoreError as error:
            damaged[path.name] = str(error)
    found.sort(key=lambda each: (each.created, each.submission, each.name), reverse=True)
    return Listing(found, damaged)


def releases(folder: Path) -> list[Release]:
    """Return every release in a folder, the newest first. Raises StoreError if one is damaged."""
    listing = list_releases(folder)
    if listing.damaged:
        raise StoreError(" ".join(listing.damaged.values()))
    return listing.releases


def unpublishable(listing: Listing) -> list[str]:
    """Return the names of the releases whose description or downloads are damaged."""
    altered = (r for r in listing.releases if damaged_files(r.path, r.downloads(), Effort.NORMAL))
    return sorted([*listing.damaged, *(each.name for each in altered)])


def release(folder: Path, name: str) -> Release:
    """Return the release that has this name. Raises NotFoundError, or StoreError if damaged."""
    path = folder / name
    if NAME.fullmatch(name) and is_release(path):
        checksums = ChecksumsFile(path).read()
        found = _read(path, checksums)
        if found.name == name:
            return found
        # It is a copy under another name, unless damage has changed the name.
        if checksums is None and not is_release(folder / found.name):
            raise _damaged(path)
    raise NotFoundError(f"There is no release {name!r}.")


def is_release(path: Path) -> bool:
    """Return whether a folder has most of what only a release has, even if it has lost a file."""
    return sum(os.path.lexists(path / name) for name in (DESCRIPTION, MANIFEST, LEASE, GRAPH)) > 2


def _read(path: Path, checksums: Checksums | None) -> Release:
    try:
        content = (path / DESCRIPTION).read_bytes()
        stored: dict[str, Any] = json.loads(content)
        stored["created"] = datetime.fromisoformat(stored["created"])
        stored["files"] = tuple(ReleaseFile(**file) for file in stored["files"])
        stored["erased"] = tuple(map(datetime.fromisoformat, stored.get("erased", ())))
        found = Release(path=path, **stored)
        if checksums is not None:
            is_sound = checksums[DESCRIPTION].matches(content)
        else:
            is_sound = found.submission == Manifest.parse((path / MANIFEST).read_bytes()).number
            is_sound &= found.created.tzinfo is not None and bool(NAME.fullmatch(found.name))
    except (OSError, ValueError, KeyError, TypeError):
        is_sound = False
    if not is_sound:
        raise _damaged(path)
    return found


def _damaged(path: Path) -> StoreError:
    return StoreError(f"{path / DESCRIPTION} is missing or damaged. Restore it from a backup.")
