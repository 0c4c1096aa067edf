"""Backs up a whole site to one zip file, and restores it."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from cdc_ld import settings
from cdc_ld.files import replacing, sync, sync_tree
from cdc_ld.model.advice import option
from cdc_ld.model.entry import Progress
from cdc_ld.model.errors import CdcLdError
from cdc_ld.store import tokens
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.snapshot import Snapshot

_PRIVATE_MODE = 0o600


def backup(folder: DataFolder, target: Path, progress: Progress) -> int:
    """Write the site to the zip file `target`, and return the number of its last submission.

    This needs no write lock: a snapshot never changes, and is not removed while it is open.
    """
    if target.exists() and not zipfile.is_zipfile(target):
        raise CdcLdError(f"{target} is there already, and is no backup. Choose another name.")
    # Releases are listed first, so that none is newer than the snapshot.
    files = list(_site_files(folder))
    snapshot = folder.current()
    files += snapshot.files()
    with replacing(target, _PRIVATE_MODE) as stream, zipfile.ZipFile(stream, "w") as archive:
        for done, path in enumerate(files):
            progress("Backing up", done, len(files))
            archive.write(path, path.relative_to(folder.path))
        archive.writestr("CURRENT", f"{snapshot.path.name}\n")
    return snapshot.number


def _site_files(folder: DataFolder) -> Iterator[Path]:
    named = (folder.path / name for name in ("FORMAT", settings.FILE_NAME, tokens.FILE_NAME))
    yield from filter(Path.is_file, named)
    for top in (*folder.site_folders, folder.releases):
        for member in sorted(top.glob("[!.]*")):
            yield from filter(Path.is_file, (member, *sorted(member.rglob("*"))))


def restore(source: Path, folder: DataFolder, progress: Progress) -> int:
    """Restore a backup into a new or empty folder, and return its last submission's number."""
    target = folder.path.resolve()
    if any(target.glob("*")):
        raise CdcLdError(
            f"{target} is not empty. Restore into a new folder, named with {option('data')}."
        )
    # An empty folder may be a mount point, so the files are unpacked inside it, not beside it.
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".restoring-", dir=target) as scratch:
        number = _unpack(source, Path(scratch), progress)
        sync_tree(Path(scratch))
        for path in sorted(Path(scratch).iterdir(), key=lambda path: path.name == "CURRENT"):
            shutil.move(path, target)
    sync(target)
    return number


def _unpack(source: Path, scratch: Path, progress: Progress) -> int:
    try:
        with zipfile.ZipFile(source) as archive:
            names = archive.namelist()
            if not {"FORMAT", "CURRENT"} <= set(names):
                raise CdcLdError(f"{source} is not a backup of a cdc-ld site.")
            for done, name in enumerate(names):
                progress("Restoring", done, len(names))
                archive.extract(name, scratch)  # checks its CRC, and keeps it inside the folder
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise CdcLdError(f"{source} is damaged, or is no backup: {error}.") from None
    if (scratch / tokens.FILE_NAME).exists():
        (scratch / tokens.FILE_NAME).chmod(_PRIVATE_MODE)
    snapshot: Snapshot = DataFolder(scratch).current()
    snapshot.select("SELECT * { ?s ?p ?o } LIMIT 1")
    return snapshot.number
