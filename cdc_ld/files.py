"""Helpers for files: atomic writes, syncing to disk, hard links and checksums."""

import errno
import hashlib
import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from cdc_ld.ownership import hand_over

T = TypeVar("T")

PACKAGE = Path(__file__).parent
_RETRY_SECONDS = (0.001, 0.005, 0.02, 0.05, *[0.1] * 10, *[0.5] * 8)
_SET_ASIDE = ".left-"


@contextmanager
def replacing(
    path: Path, mode: int = 0o666, verify: Callable[[Path], None] = lambda written: None
) -> Iterator[BinaryIO]:
    """Yield a stream whose content replaces `path` atomically, once it is complete and on disk.

    `verify` is given the new file first, and can raise an error to keep the old one. A pipe or a
    device is written directly.
    """
    if path.exists() and not path.is_file():  # a pipe or a device, such as /dev/stdout
        with path.open("wb") as stream:
            yield stream
        return
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        try:
            flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
            descriptor = os.open(partial, flags, mode)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        with os.fdopen(descriptor, "wb") as stream:
            hand_over(partial)
            yield stream
            stream.flush()
            _flush(stream.fileno(), is_full=True)
        verify(partial)
        patiently(lambda: partial.replace(path))
        sync(path.parent)
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(path: Path, text: str, mode: int = 0o666) -> None:
    """Replace a file atomically with this text, in UTF-8."""
    with replacing(path, mode) as stream:
        stream.write(text.encode())


def patiently(action: Callable[[], T]) -> T:
    """Return the result of an action on a file, which on Windows is retried for five seconds.

    Windows refuses to replace a file that a reader or a virus scanner has open, and to open a file
    that is being replaced.
    """
    for pause in _RETRY_SECONDS if sys.platform == "win32" else ():
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()


def sync(path: Path, is_full: bool = True) -> None:
    """Flush a file or a folder's entries to disk. On Windows, this does nothing."""
    if os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        _flush(descriptor, is_full)
    finally:
        os.close(descriptor)


def _flush(descriptor: int, is_full: bool) -> None:
    """Flush a file. On macOS, only a full flush goes beyond the drive's own cache."""
    if is_full and sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):  # a network share
                raise
    os.fsync(descriptor)


def sync_tree(folder: Path) -> None:
    """Flush a folder and everything in it to disk."""
    for path in folder.rglob("*"):
        if path.is_dir() or path.stat().st_nlink == 1:  # a linked file is on disk already
            sync(path, is_full=False)
    sync(folder)  # one full flush empties the drive's cache for all


def remove_leftover(path: Path) -> None:
    """Remove a file or folder, if it is there.

    A killed command may have left a folder that only root can remove. That one is renamed instead.
    """
    try:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
    except PermissionError:
        if not path.name.startswith(_SET_ASIDE):
            path.rename(path.with_name(f"{_SET_ASIDE}{secrets.token_hex(8)}"))


def remove_set_aside(folder: Path) -> None:
    """Remove what `remove_leftover` has renamed in a folder, if this user may."""
    for path in folder.glob(f"{_SET_ASIDE}*"):
        with suppress(OSError):
            shutil.rmtree(path)


def make_folder(path: Path) -> None:
    """Make a folder and its parents, unless it is there."""
    if not path.is_dir():
        path.mkdir(parents=True, exist_ok=True)
        hand_over(path)


def link_or_copy(source: Path, target: Path) -> None:
    """Hard-link a file that never changes, or copy it if the file system cannot link it."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


def sha256_of(path: Path) -> str:
    """Return the SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
