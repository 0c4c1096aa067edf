"""A site's data folder: its format version, its snapshots, and the lock that its writer holds."""

import errno
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.files import make_folder, patiently, remove_leftover, sync, write_atomically
from cdc_ld.model.advice import option
from cdc_ld.model.dates import utc_now
from cdc_ld.model.errors import CdcLdError, StoreError
from cdc_ld.ownership import hand_over
from cdc_ld.store import tokens
from cdc_ld.store.draft import Draft, write_errors_as_store_error
from cdc_ld.store.locks import exclusively, rename_if_unlocked
from cdc_ld.store.snapshot import LEASE, Snapshot

FORMAT_VERSION = 2
"""Format 2 only adds triples, so a folder of format 1 is read as it is."""
RESTORING = ".restoring"
"""The folder in which `restore` works. It is there until the restore is complete."""
_SNAPSHOT_NAME = re.compile(r"[0-9]+-[0-9a-f]{16}")


class DataFolder:
    """The folder that holds one site, with the methods that read and replace its snapshot."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.shapes = path / "shapes"
        self.mappings = path / "mappings"
        self.value_sets = path / "value-sets"
        self.site_folders = (self.shapes, self.mappings, self.value_sets)
        """The folders for files that the site's operator supplies."""
        self.releases = path / "releases"
        self.pending_uploads = path / "drafts"
        self.snapshots = path / "snapshots"
        self.scratch = path / "tmp"
        """The writer's temporary folder. It is emptied when the lock is taken and released."""
        self._current: Snapshot | None = None

    def exists(self) -> bool:
        """Return whether the folder holds a site.

        Raises StoreError if the site is damaged, or if a newer cdc-ld wrote it.
        """
        if (self.path / RESTORING).exists() and not (self.path / "CURRENT").exists():
            raise StoreError(f"A restore into {self.path} has not finished. Run it again.")
        try:
            text = (self.path / "FORMAT").read_text(encoding="ascii", errors="replace").strip()
        except (FileNotFoundError, NotADirectoryError):
            if (self.path / "CURRENT").exists():
                raise StoreError(f"{self.path / 'FORMAT'} is missing. Restore a backup.") from None
            return False
        if not text.isdigit():
            raise StoreError(f"{self.path / 'FORMAT'} is damaged: it should hold a number.")
        if int(text) > FORMAT_VERSION:
            raise StoreError(
                f"{self.path} has format version {text}, and this cdc-ld reads up to version "
                f"{FORMAT_VERSION}. Upgrade cdc-ld. Nothing was changed."
            )
        if (self.path / "CURRENT").exists():
            return True
        if any(not path.name.startswith("0-") for path in self.snapshot_folders()):
            raise StoreError(f"{self.path / 'CURRENT'} is missing. Restore a backup.")
        return False

    def snapshot_folders(self) -> list[Path]:
        """Return the folder of each snapshot, the current one and any older ones."""
        found = (path for path in self.snapshots.glob("*") if _SNAPSHOT_NAME.fullmatch(path.name))
        return [path for path in found if path.is_dir()]

    def require(self) -> None:
        """Raise CdcLdError unless the folder holds a site."""
        if not self.exists():
            raise CdcLdError(
                f"There is no cdc-ld site in {self.path}. Make one with `cdc-ld init` or "
                f"`cdc-ld import`, or name its folder with {option('data')}."
            )

    def create(self, base_url: str) -> None:
        """Make this an empty site, unless it is a site already."""
        if self.exists():
            return
        self.path.mkdir(parents=True, exist_ok=True)
        # cdc-ld deletes files in these folders, so they must not hold anyone else's.
        for name in ("tmp", "snapshots", "drafts"):
            if not (self.path / "FORMAT").exists() and any((self.path / name).glob("*")):
                raise CdcLdError(
                    f"{self.path} has a folder {name} of its own. Choose an empty one."
                )
        with exclusively(self.path / "write.lock"):
            if not self.exists():
                self.snapshots.mkdir(exist_ok=True)
                write_atomically(self.path / "FORMAT", f"{FORMAT_VERSION}\n")
                self.hand_over()
                self._clean_up(keep=None)
                self.advance(0, base_url, utc_now())

    def hand_over(self) -> None:
        """If this process is root's, give the files that cdc-ld manages to the folder's user."""
        files = (self.path / name for name in ("FORMAT", "CURRENT", tokens.FILE_NAME))
        folders = (self.snapshots, self.releases, self.pending_uploads, self.scratch)
        for path in (*files, *self.path.glob("*.lock"), *folders):
            hand_over(path, self.path)

    def current(self) -> Snapshot:
        """Return the current snapshot. A caller that keeps it continues to see the same data."""
        missing = None
        while (pointer := self._pointer()) != missing:
            snapshot = self._current
            if snapshot and pointer == snapshot.path.name:
                snapshot.graph.verify_soon()
                return snapshot
            self.require()
            if not _SNAPSHOT_NAME.fullmatch(pointer):
                raise StoreError(f"{self.path / 'CURRENT'} is damaged. Restore a backup.")
            try:
                self._current = snapshot = Snapshot(self.snapshots / pointer)
                return snapshot
            except (FileNotFoundError, NotADirectoryError):  # a writer has just replaced it
                missing = pointer
        raise StoreError(f"The current snapshot of {self.path} is missing. Restore a backup.")

    def _pointer(self) -> str:
        try:
            return patiently((self.path / "CURRENT").read_bytes).decode(errors="replace").strip()
        except (FileNotFoundError, NotADirectoryError):
            if self._current:
                raise StoreError(f"{self.path / 'CURRENT'} has gone.") from None
            self.require()
            raise

    @contextmanager
    def writing(
        self, wait: float | None = None, on_wait: Callable[[], None] | None = None
    ) -> Iterator[None]:
        """Hold the write lock. Raises BusyError if it is not free within `wait` seconds."""
        self.require()
        with exclusively(self.path / "write.lock", wait, on_wait):
            self.hand_over()
            self._clean_up(keep=self.current().path.name)
            try:
                yield
            except OSError as error:
                if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                    raise
                raise StoreError(f"Nothing was changed in {self.path}: {error.strerror}.") from None
            finally:
                with suppress(OSError, StoreError):  # the next writer will try again
                    self._clean_up(keep=self.current().path.name)

    @contextmanager
    def without_repairs(self) -> Iterator[None]:
        """Keep other processes from replacing the tables and checksums of snapshots and releases.

        In a folder that this process cannot write, it may do nothing.
        """
        with ExitStack() as stack:
            with suppress(OSError):
                stack.enter_context(exclusively(self.path / "repair.lock"))
            yield

    def advance(
        self,
        number: int,
        base_url: str,
        created: datetime,
        previous: Snapshot | None = None,
        change: Callable[[ox.Store, Path], None] = lambda store, draft: None,
    ) -> None:
        """Make a new current snapshot by applying `change` to `previous`, or to an empty store.

        The caller must hold the write lock.
        """
        with write_errors_as_store_error(self.path), closing(self.draft(previous)) as draft:
            change(draft.store, draft.path)
            self.make_current(draft, number, base_url, created)

    def draft(self, previous: Snapshot | None) -> Draft:
        """Return a new draft that starts as a copy of `previous`, or empty."""
        remove_leftover(self.scratch / "draft")  # left by an abandoned attempt
        return Draft(self.scratch / "draft", previous)

    def make_current(self, draft: Draft, number: int, base_url: str, created: datetime) -> None:
        """Turn a draft into the current snapshot.

        Readers see no change until the last step, which replaces the file CURRENT atomically.
        """
        name = draft.finalize(number, base_url, created)
        patiently(lambda: draft.path.rename(self.snapshots / name))
        sync(self.snapshots)
        self.mark_format()
        write_atomically(self.path / "CURRENT", f"{name}\n")

    def mark_format(self) -> None:
        """Give the folder this format version, so that an older cdc-ld never opens newer data."""
        if (self.path / "FORMAT").read_text(encoding="ascii").strip() != str(FORMAT_VERSION):
            write_atomically(self.path / "FORMAT", f"{FORMAT_VERSION}\n")

    def _clean_up(self, keep: str | None) -> None:
        """Remove the snapshots that no one reads, and whatever a crash has left behind."""
        make_folder(self.scratch)
        for path in self.snapshot_folders():
            if path.name != keep and not path.is_symlink():
                with suppress(PermissionError):  # it is another user's
                    rename_if_unlocked(path, LEASE, self.scratch / f"old-{secrets.token_hex(8)}")
        partial = (
            p for name in ("CURRENT", "FORMAT") for p in self.path.glob(f".{name}.*.partial")
        )
        for path in (*self.scratch.iterdir(), *partial):
            remove_leftover(path)
