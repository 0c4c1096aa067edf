"""File locks. The operating system releases them when their process ends, even by a crash."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from weakref import WeakValueDictionary

from cdc_ld.model.errors import BusyError
from cdc_ld.ownership import hand_over

_BUSY = "Another submission is being published. Try again shortly."
_thread_locks_guard = threading.Lock()
_thread_locks: "WeakValueDictionary[Path, threading.Lock]" = WeakValueDictionary()

if sys.platform == "win32":
    import msvcrt

    def try_lock_exclusive(descriptor: int) -> bool:
        """Try to lock an open file exclusively, without waiting. Return whether it worked."""
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError:
            return False
        return True

    def lock_shared(descriptor: int) -> None:
        """Do nothing: on Windows, an open file already stops its folder from being renamed."""

else:
    import fcntl

    def try_lock_exclusive(descriptor: int) -> bool:
        """Try to lock an open file exclusively, without waiting. Return whether it worked."""
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def lock_shared(descriptor: int) -> None:
        """Take a shared lock on an open file, until the file is closed."""
        fcntl.flock(descriptor, fcntl.LOCK_SH)


@contextmanager
def exclusively(
    path: Path, wait: float | None = None, on_wait: Callable[[], None] | None = None
) -> Iterator[None]:
    """Hold the lock file `path`. Raises BusyError after `wait` seconds."""
    started = time.monotonic()
    # Threads first queue on a lock in memory. If they all polled the file, one could starve.
    with _thread_locks_guard:
        thread_lock = _thread_locks.setdefault(path, threading.Lock())
    if on_wait and thread_lock.locked():
        on_wait()
    with ExitStack() as stack:
        if not thread_lock.acquire(timeout=-1 if wait is None else wait):
            raise BusyError(_BUSY)
        stack.callback(thread_lock.release)
        descriptor = _open_lock(path)
        stack.callback(os.close, descriptor)
        while not try_lock_exclusive(descriptor):
            if wait is not None and time.monotonic() - started > wait:
                raise BusyError(_BUSY)
            if on_wait:
                on_wait()
            time.sleep(0.01)
        yield


def _open_lock(path: Path) -> int:
    """Open a lock file, and make it if it is not there."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        return os.open(path, os.O_RDONLY)  # another user made it, and reading is enough to lock it
    hand_over(path)
    return descriptor


def rename_if_unlocked(folder: Path, lease: str, target: Path) -> None:
    """Rename a folder to `target`, unless a reader has locked the lease file in it."""
    if sys.platform == "win32":
        try:
            folder.rename(target)
        except PermissionError:
            return
    else:
        descriptor = _open_lock(folder / lease)
        try:
            if try_lock_exclusive(descriptor):
                folder.rename(target)
        finally:
            os.close(descriptor)
