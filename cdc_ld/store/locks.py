"""File locks. The system lets go of them when their process ends, however it ends."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cdc_ld.model.errors import BusyError

if sys.platform == "win32":
    import msvcrt

    def try_exclusive(descriptor: int) -> bool:
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError:
            return False
        return True

    def hold_shared(descriptor: int) -> None:
        """Windows will not rename a folder with an open file in it, so being open is the lock."""

else:
    import fcntl

    def try_exclusive(descriptor: int) -> bool:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def hold_shared(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_SH)


@contextmanager
def exclusively(
    path: Path, wait: float | None = None, on_wait: Callable[[], None] | None = None
) -> Iterator[None]:
    """Hold the lock file `path`. Raises BusyError after `wait` seconds."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    started = time.monotonic()
    try:
        while not try_exclusive(descriptor):
            if wait is not None and time.monotonic() - started > wait:
                raise BusyError("Another submission is being published. Try again shortly.")
            if on_wait:
                on_wait()
            time.sleep(0.01)
        yield
    finally:
        os.close(descriptor)


def rename_if_unheld(folder: Path, lease: str, target: Path) -> None:
    """Move a folder away, unless a reader holds the lease file in it."""
    if sys.platform == "win32":
        try:
            folder.rename(target)
        except PermissionError:
            return
    else:
        descriptor = os.open(folder / lease, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            if try_exclusive(descriptor):
                folder.rename(target)
        finally:
            os.close(descriptor)
