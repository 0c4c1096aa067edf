"""File locks. The system lets go of them when their process ends, however it ends."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from weakref import WeakValueDictionary

from cdc_ld.model.errors import BusyError

_BUSY = "Another submission is being published. Try again shortly."
_finding_line = threading.Lock()
_lines: "WeakValueDictionary[Path, threading.Lock]" = WeakValueDictionary()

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
    started = time.monotonic()
    # Threads stand in line. If all of them polled the file, an unlucky one could lose every time.
    with _finding_line:
        line = _lines.setdefault(path, threading.Lock())
    if on_wait and line.locked():
        on_wait()
    with ExitStack() as stack:
        if not line.acquire(timeout=-1 if wait is None else wait):
            raise BusyError(_BUSY)
        stack.callback(line.release)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        stack.callback(os.close, descriptor)
        while not try_exclusive(descriptor):
            if wait is not None and time.monotonic() - started > wait:
                raise BusyError(_BUSY)
            if on_wait:
                on_wait()
            time.sleep(0.01)
        yield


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
