"""Compares files with their checksums, and remembers the results so that it seldom reads them."""

import os
import threading
import time
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from cdc_ld.files import sha256_of
from cdc_ld.store.checksums import Checksum, Checksums

SMALL_BYTES = 64 << 20
"""How much may be read while a request waits. That takes about a twentieth of a second."""
TRUSTED_SECONDS = 60
_MAX_RESULTS = 20_000
_CLOCK_TICK_NS = 20_000_000


class Effort(Enum):
    """When a file is read to verify it. Its size is always compared."""

    QUICK = auto()
    """Only if its modification time has changed."""
    NORMAL = auto()
    """Unless this process has read it lately, and the file system shows no change since."""
    FULL = auto()
    """Always."""


@dataclass(frozen=True, slots=True)
class _Result:
    """What reading a file showed, and the file's times before it was read."""

    is_intact: bool
    modified: int
    changed: int
    """No program can set this time back. But a new hard link changes it too."""
    expires: float


# By inode, so that a result serves every snapshot that shares the file.
_results: OrderedDict[tuple[int, int, str], _Result] = OrderedDict()
_lock = threading.Lock()


def damaged_files(folder: Path, checksums: Checksums, effort: Effort) -> list[str]:
    """Return the names of the files that are missing or do not match their checksums."""
    return [name for name, each in checksums.items() if not is_intact(folder / name, each, effort)]


def is_intact(path: Path, expected: Checksum, effort: Effort = Effort.NORMAL) -> bool:
    """Return whether a file matches its checksum. A file that cannot be read does not."""
    try:
        found = path.stat()
        if found.st_size != expected.size:
            return False
        key = (found.st_dev, found.st_ino, expected.sha256)
        known = _recall(_results.get(key), found, expected, effort)
        return _read(path, key, found, expected) if known is None else known
    except OSError:
        return False


def _recall(
    last: _Result | None, found: os.stat_result, expected: Checksum, effort: Effort
) -> bool | None:
    """Return whether a file is intact, or None if it has to be read."""
    if effort is Effort.FULL:
        return None
    if last is None or last.modified != found.st_mtime_ns:
        is_untouched = found.st_mtime_ns == expected.modified and (not last or last.is_intact)
        return True if effort is Effort.QUICK and is_untouched else None
    if effort is Effort.QUICK and last.is_intact:
        return True
    is_fresh = last.changed == found.st_ctime_ns and time.monotonic() < last.expires
    return last.is_intact if is_fresh else None


def _read(path: Path, key: tuple[int, int, str], found: os.stat_result, expected: Checksum) -> bool:
    # A second write within one tick of the file system's clock would leave the same times.
    is_settled = abs(time.time_ns() - found.st_ctime_ns) > _CLOCK_TICK_NS
    expires = time.monotonic() + TRUSTED_SECONDS * is_settled
    matches = sha256_of(path) == expected.sha256
    with _lock:
        _results[key] = _Result(matches, found.st_mtime_ns, found.st_ctime_ns, expires)
        _results.move_to_end(key)
        if len(_results) > _MAX_RESULTS:
            _results.popitem(last=False)
    if not matches and found.st_mtime_ns == expected.modified:
        with suppress(OSError):
            os.utime(path)  # now every process reads the file, however little effort it makes
    return matches
