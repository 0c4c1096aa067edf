"""Backs up a whole site to one zip file."""

import hashlib
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from cdc_ld import settings
from cdc_ld.admin.verify import verify_site
from cdc_ld.files import replacing
from cdc_ld.model.entry import Progress
from cdc_ld.model.errors import CdcLdError, StoreError
from cdc_ld.store import tokens
from cdc_ld.store.checksums import Checksum
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.manifest import MANIFEST
from cdc_ld.store.releases import is_release

PRIVATE_MODE = 0o600
_CHUNK_BYTES = 1 << 20
ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
)
"""What reading a damaged zip file can raise."""


def backup(folder: DataFolder, target: Path, progress: Progress) -> int:
    """Write the site to the zip file `target`, and return the number of its last submission.

    An earlier backup there is replaced only when the site and the new file have been verified.
    This needs no write lock: a snapshot never changes, and only an erasure removes an open one.
    """
    if target.exists() and not _is_backup_file(target):
        raise CdcLdError(f"{target} is there already, and is no backup. Choose another name.")
    folder.require()
    with folder.without_repairs():
        # Releases are listed first, so that none is newer than the snapshot.
        files = [path for path in _site_files(folder) if path.resolve() != target.resolve()]
        try:
            snapshot = folder.current()
            expected = verify_site(folder, snapshot, progress, compares_tables=True)
            settings.load_settings(folder.path)
        except CdcLdError as error:
            raise StoreError(
                f"No backup was written, because the site is damaged. {error} `cdc-ld check` "
                "repairs what it can."
            ) from None
        files += snapshot.files()
        written: dict[str, str] = {}
        verify = partial(_read_back, written, target, progress)
        with (
            replacing(target, PRIVATE_MODE, verify) as stream,
            zipfile.ZipFile(stream, "w") as zipped,
        ):
            for done, path in enumerate(files):
                progress("Backing up", done, len(files))
                name = path.relative_to(folder.path).as_posix()
                written[name] = _add(zipped, path, name, expected.get(path))
            zipped.writestr("CURRENT", pointer := f"{snapshot.path.name}\n".encode())
            written["CURRENT"] = hashlib.sha256(pointer).hexdigest()
    return snapshot.number


def is_backup(archive: zipfile.ZipFile) -> bool:
    """Return whether a zip file has the members that every backup has."""
    names = archive.namelist()
    has_snapshot = any(n.startswith("snapshots/") and n.endswith(f"/{MANIFEST}") for n in names)
    return has_snapshot and {"FORMAT", "CURRENT"} <= set(names)


def _is_backup_file(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return is_backup(archive)
    except ZIP_ERRORS:
        return False


def _site_files(folder: DataFolder) -> Iterator[Path]:
    named = (folder.path / name for name in ("FORMAT", settings.FILE_NAME, tokens.FILE_NAME))
    yield from filter(Path.is_file, named)
    for top in (*folder.site_folders, folder.releases):
        for member in sorted(top.glob("[!.]*")):
            is_stray = top == folder.releases and not is_release(member)
            for path in (member, *sorted(member.rglob("*"))):
                if (not is_stray or os.access(path, os.R_OK)) and path.is_file():
                    yield path


def _add(archive: zipfile.ZipFile, path: Path, name: str, expected: Checksum | None) -> str:
    """Add a file to the backup, and return the SHA-256 that it must have there."""
    digest = hashlib.sha256()
    about = zipfile.ZipInfo.from_file(path, name, strict_timestamps=False)
    with path.open("rb") as source, archive.open(about, "w") as member:
        while chunk := source.read(_CHUNK_BYTES):
            digest.update(chunk)
            member.write(chunk)
    return expected.sha256 if expected else digest.hexdigest()


def _read_back(written: Mapping[str, str], target: Path, progress: Progress, path: Path) -> None:
    """Raise StoreError unless the zip file `path` has these members, with these checksums."""
    with path.open("rb") as stream:
        if hasattr(os, "posix_fadvise"):  # read from the disk, and not from the system's cache
            os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        try:
            with zipfile.ZipFile(stream) as archive:
                for done, (name, sha256) in enumerate(written.items()):
                    progress("Verifying the backup", done, len(written))
                    if sha256_in(archive, name) != sha256:
                        raise ValueError(f"{name} differs")
        except (*ZIP_ERRORS, KeyError) as error:
            raise StoreError(
                f"The new backup did not read back as it should: {error}. {target} was not "
                "changed. Check both disks, and run `cdc-ld check`."
            ) from None


def sha256_in(archive: zipfile.ZipFile, name: str) -> str:
    """Return the SHA-256 of a member of a zip file."""
    digest = hashlib.sha256()
    with archive.open(name) as member:
        while chunk := member.read(_CHUNK_BYTES):
            digest.update(chunk)
    return digest.hexdigest()
