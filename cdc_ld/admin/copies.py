"""The list of a site's backups and static builds, so that `erase` can name them."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Literal

from cdc_ld.files import write_atomically
from cdc_ld.model.dates import instant_text, utc_now
from cdc_ld.model.errors import StoreError
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.history import last_erasure
from cdc_ld.store.locks import exclusively

FILE_NAME, _LOCK = "copies.json", "copies.lock"
CopyKind = Literal["backup", "static build"]


@dataclass(frozen=True, slots=True)
class Copy:
    """One backup or static build, as it was last written."""

    kind: CopyKind
    path: str
    submission: int
    """The number of the last submission in it."""
    written: str
    holds_erased: bool = False


def copies(folder: DataFolder) -> list[Copy]:
    """Return the site's copies, the oldest first."""
    path = folder.path / FILE_NAME
    try:
        return [Copy(**each) for each in json.loads(path.read_bytes())]
    except FileNotFoundError:
        return []
    except (ValueError, TypeError):
        raise StoreError(f"{path} is damaged. Mend it or delete it.") from None


def record_copy(folder: DataFolder, kind: CopyKind, path: Path, submission: int) -> str | None:
    """Add a copy to the list, in the place of whatever was at its path. Return any warning."""
    new = Copy(kind, str(path.resolve()), submission, instant_text(utc_now()))
    try:
        with exclusively(folder.path / _LOCK):
            # An erasure may have happened while the copy was being written.
            new = replace(new, holds_erased=submission < last_erasure(folder.current()))
            _write(folder, [*(each for each in copies(folder) if each.path != new.path), new])
    except (OSError, StoreError) as error:  # a copy can be made from a folder that is read-only
        return f"The {kind} is not in {FILE_NAME}, so `cdc-ld erase` will not name it: {error}"
    return None


def mark_copies(folder: DataFolder, since: int) -> None:
    """Record that each copy which has the submission `since` holds something that was erased."""
    with exclusively(folder.path / _LOCK):
        if known := copies(folder):
            _write(
                folder,
                [replace(c, holds_erased=True) if c.submission >= since else c for c in known],
            )


def _write(folder: DataFolder, known: list[Copy]) -> None:
    text = json.dumps([asdict(each) for each in known], indent=2)
    write_atomically(folder.path / FILE_NAME, text + "\n")
