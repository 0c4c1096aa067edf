"""Gives what root writes in a data folder to the folder's user, who could not change it otherwise.

Root does not switch to that user, because it may be reading or writing its own files too. For
any other user, and outside a data folder, these functions do nothing.
"""

import os
import stat
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True)
class _Owner:
    """Who uses a data folder: a user, or the folder's group if the user is root."""

    user: int
    group: int

    def take(self, path: Path | str, parent: int | None = None) -> None:
        """Take over a file or folder, if it is root's. `parent` is a folder's descriptor."""
        with suppress(FileNotFoundError):  # another process has just removed it
            found = os.lstat(path, dir_fd=parent)
            if found.st_uid != 0 or stat.S_ISLNK(found.st_mode):
                return
            os.chown(path, self.user, self.group, dir_fd=parent, follow_symlinks=False)
            if self.user == 0:
                mode = stat.S_IMODE(found.st_mode)
                os.chmod(path, mode | (mode & stat.S_IRWXU) >> 3, dir_fd=parent)


def is_root() -> bool:
    """Return whether this process runs as root."""
    return hasattr(os, "geteuid") and os.geteuid() == 0


def hand_over(path: Path, data_folder: Path | None = None) -> None:
    """Give `path`, with what is in it and the folders above it, to its data folder's user.

    Name `data_folder` if it does not hold a site yet.
    """
    if not is_root():
        return
    path = path.resolve()  # so that a symbolic link cannot give away a file that is elsewhere
    folder = data_folder.resolve() if data_folder else next(filter(_is_site, path.parents), None)
    if folder is None or folder not in path.parents or (owner := _owner_of(folder)) is None:
        return
    for each in (path, *path.parents[: path.parents.index(folder)]):
        owner.take(each)
    if path.is_dir():
        with suppress(FileNotFoundError):
            for _, folders, files, parent in os.fwalk(path):
                for name in (*folders, *files):
                    owner.take(name, parent)


def _is_site(folder: Path) -> bool:
    return (folder / "FORMAT").is_file() and (folder / "snapshots").is_dir()


def _owner_of(folder: Path) -> _Owner | None:
    """Return the user of a data folder, or None if that is root."""
    found = folder.stat()
    if found.st_uid != 0:
        return _Owner(found.st_uid, found.st_gid)
    if found.st_mode & stat.S_ISVTX:  # in a folder such as /tmp, anyone could pose as a site
        return None
    # A mounted volume is often root's, and lets the service write in it.
    with suppress(FileNotFoundError):
        if (inside := (folder / "snapshots").lstat()).st_uid != 0:
            return _Owner(inside.st_uid, inside.st_gid)
    is_shared = found.st_gid != 0 and found.st_mode & stat.S_IWGRP
    return _Owner(0, found.st_gid) if is_shared else None
