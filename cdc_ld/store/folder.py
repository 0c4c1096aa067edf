"""A site's data folder: its format version, its snapshots, and the lock that its writer holds."""

import errno
import re
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.files import sync, write_whole
from cdc_ld.model.advice import option
from cdc_ld.model.dates import utc_now
from cdc_ld.model.errors import CdcLdError, StoreError
from cdc_ld.store.draft import Draft, storing
from cdc_ld.store.locks import exclusively, rename_if_unheld
from cdc_ld.store.snapshot import LEASE, Snapshot

FORMAT_VERSION = 1
_SNAPSHOT_NAME = re.compile(r"[0-9]+-[0-9a-f]{16}")


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.shapes = path / "shapes"
        self.mappings = path / "mappings"
        self.value_sets = path / "value-sets"
        self.site_folders = (self.shapes, self.mappings, self.value_sets)
        """Those that the site's owner fills."""
        self.releases = path / "releases"
        self.drafts = path / "drafts"
        self.snapshots = path / "snapshots"
        self.scratch = path / "tmp"
        """The writer's alone. It is emptied whenever the lock changes hands."""
        self._current: Snapshot | None = None

    def exists(self) -> bool:
        """Whether this is a site. A site that a newer cdc-ld wrote is refused."""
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
        if any(not path.name.startswith("0-") for path in self.snapshots.glob("*")):
            raise StoreError(f"{self.path / 'CURRENT'} is missing. Restore a backup.")
        return False

    def require(self) -> None:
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
        for name in (
            "tmp",
            "snapshots",
            "drafts",
        ):  # ours to clear, so they must not be someone else's
            if not (self.path / "FORMAT").exists() and any((self.path / name).glob("*")):
                raise CdcLdError(
                    f"{self.path} has a folder {name} of its own. Choose an empty one."
                )
        with exclusively(self.path / "write.lock"):
            if not self.exists():
                write_whole(self.path / "FORMAT", f"{FORMAT_VERSION}\n")
                self.snapshots.mkdir(exist_ok=True)
                self._clear(keep=None)
                self.advance(0, base_url, utc_now())

    def current(self) -> Snapshot:
        """The newest snapshot. A caller that keeps it goes on seeing the same data."""
        gone = None
        while (pointer := self._pointer()) != gone:
            snapshot = self._current
            if snapshot and pointer == snapshot.path.name:
                return snapshot
            self.require()
            try:
                self._current = snapshot = Snapshot(self.snapshots / pointer)
                return snapshot
            except (FileNotFoundError, NotADirectoryError):  # a writer has just moved on
                gone = pointer
        raise StoreError(f"The current snapshot of {self.path} is missing. Restore a backup.")

    def _pointer(self) -> str:
        try:
            return (self.path / "CURRENT").read_text(encoding="ascii", errors="replace").strip()
        except (FileNotFoundError, NotADirectoryError):
            if self._current:
                raise StoreError(f"{self.path / 'CURRENT'} has gone.") from None
            self.require()
            raise

    @contextmanager
    def writing(
        self, wait: float | None = None, on_wait: Callable[[], None] | None = None
    ) -> Iterator[None]:
        """Be the one writer. Raises BusyError after `wait` seconds."""
        self.require()
        with exclusively(self.path / "write.lock", wait, on_wait):
            self._clear(keep=self.current().path.name)
            try:
                yield
            except OSError as error:
                if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                    raise
                raise StoreError(f"Nothing was changed in {self.path}: {error.strerror}.") from None
            finally:
                with suppress(OSError, StoreError):  # the next writer will try again
                    self._clear(keep=self.current().path.name)

    def advance(
        self,
        number: int,
        base_url: str,
        created: datetime,
        previous: Snapshot | None = None,
        change: Callable[[ox.Store, Path], None] = lambda store, draft: None,
    ) -> None:
        """Publish a snapshot: `previous` or an empty one, after `change`. Needs the lock."""
        with storing(self.path), closing(self.draft(previous)) as draft:
            change(draft.store, draft.path)
            self.make_current(draft, number, base_url, created)

    def draft(self, previous: Snapshot | None) -> Draft:
        shutil.rmtree(self.scratch / "draft", ignore_errors=True)  # of an attempt that was given up
        return Draft(self.scratch / "draft", previous)

    def make_current(self, draft: Draft, number: int, base_url: str, created: datetime) -> None:
        """Nothing that a reader can see changes before the last line."""
        name = draft.seal(number, base_url, created)
        draft.path.rename(self.snapshots / name)
        sync(self.snapshots)
        write_whole(self.path / "CURRENT", f"{name}\n")

    def _clear(self, keep: str | None) -> None:
        """Remove the snapshots that no one reads, and whatever a crash has left behind."""
        self.scratch.mkdir(exist_ok=True)
        for path in self.snapshots.iterdir():
            if _SNAPSHOT_NAME.fullmatch(path.name) and path.name != keep:
                rename_if_unheld(path, LEASE, self.scratch / f"old-{secrets.token_hex(8)}")
        for path in (*self.scratch.iterdir(), *self.path.glob(".CURRENT.*.partial")):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()
