"""Restores a backup, in steps that can be started again after a kill.

The files are unpacked and verified in a folder inside the target, which may be a mount point. Then
they are moved out of it. The file CURRENT is the last, and makes the target a site.
"""

import json
import os
import shutil
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

from cdc_ld.admin.backup import PRIVATE_MODE, ZIP_ERRORS, is_backup, sha256_in
from cdc_ld.admin.verify import verify_site
from cdc_ld.files import patiently, remove_leftover, sha256_of, sync, sync_tree, write_atomically
from cdc_ld.model.advice import option
from cdc_ld.model.entry import Progress
from cdc_ld.model.errors import BusyError, CdcLdError, StoreError
from cdc_ld.ownership import hand_over
from cdc_ld.store import tokens
from cdc_ld.store.folder import RESTORING, DataFolder
from cdc_ld.store.locks import exclusively

_MOVING = "moving.json"
"""The list of what is being moved into the target. A later attempt removes nothing else."""


def restore(source: Path, folder: DataFolder, progress: Progress) -> int:
    """Restore a backup into a new or empty folder, and return its last submission's number.

    The folder may also hold what an interrupted restore has left.
    """
    target = folder.path.resolve()
    target.mkdir(parents=True, exist_ok=True)
    try:
        with zipfile.ZipFile(source) as archive:
            if not is_backup(archive):
                raise CdcLdError(f"{source} is not a backup of a cdc-ld site.")
            if _is_restored(archive, target):
                remove_leftover(target / RESTORING)
            else:
                _restore(archive, target, progress)
    except BusyError:
        raise CdcLdError(f"Another restore into {target} is running.") from None
    except (*ZIP_ERRORS, StoreError) as error:
        reason = str(error).replace(f"{target / RESTORING / 'site'}{os.sep}", "").rstrip(".")
        raise CdcLdError(f"{source} is damaged, or cannot be used: {reason}.") from None
    return DataFolder(target).current().number


def _contents(target: Path) -> list[Path]:
    """Return what is in a folder, apart from a restore's own work and the file system's."""
    own = (RESTORING, "lost+found")
    return [path for path in target.glob("*") if not path.name.startswith(own)]


def _is_restored(archive: zipfile.ZipFile, target: Path) -> bool:
    """Return whether a folder has exactly the backup's files, as after a kill at the very end."""
    if not (target / "CURRENT").exists():
        return False
    paths = (path for top in _contents(target) for path in (top, *top.rglob("*")))
    files = {path.relative_to(target).as_posix(): path for path in paths if path.is_file()}
    return files.keys() == {name for name in archive.namelist() if not name.endswith("/")} and all(
        sha256_of(path) == sha256_in(archive, name) for name, path in files.items()
    )


def _require_empty(target: Path) -> list[Path]:
    """Return what an interrupted restore has moved into a folder. Nothing else may be in it."""
    moved, contents = [], _contents(target)
    with suppress(OSError, ValueError):
        moved = json.loads((target / RESTORING / _MOVING).read_bytes())
    if any(path.name not in moved or path.name == "CURRENT" for path in contents):
        raise CdcLdError(
            f"{target} is not empty. Restore into a new folder, named with {option('data')}."
        )
    return contents


def _restore(archive: zipfile.ZipFile, target: Path, progress: Progress) -> None:
    _require_empty(target)
    work = target / RESTORING
    work.mkdir(exist_ok=True)
    hand_over(work, target)
    is_moving = True
    try:
        with exclusively(work / "lock", wait=0):
            for path in (*_require_empty(target), *target.glob(f"{RESTORING}-*"), work / "site"):
                remove_leftover(path)
            is_moving = False
            _unpack(archive, work / "site", progress)
            hand_over(work, target)
            sync_tree(work / "site")
            paths = sorted((work / "site").iterdir(), key=lambda path: path.name == "CURRENT")
            write_atomically(work / _MOVING, json.dumps([path.name for path in paths]))
            is_moving = True
            for path in paths:
                sync(target)
                patiently(partial(path.rename, target / path.name))
            sync(target)
            is_moving = False
    finally:
        if not is_moving:
            shutil.rmtree(work, ignore_errors=True)


def _unpack(archive: zipfile.ZipFile, site: Path, progress: Progress) -> None:
    names = archive.namelist()
    for done, name in enumerate(names):
        progress("Restoring", done, len(names))
        archive.extract(name, site)  # checks its CRC, and keeps it inside the folder
    if (site / tokens.FILE_NAME).exists():
        (site / tokens.FILE_NAME).chmod(PRIVATE_MODE)
    folder = DataFolder(site)
    # Tables that have no checksums are not used until they are rebuilt, so they can do no harm.
    checksums = verify_site(folder, folder.current(), progress, compares_tables=False)
    for path, checksum in checksums.items():
        if checksum.modified:  # a file with another time would be read again by every process
            os.utime(path, ns=(checksum.modified, checksum.modified))
