"""A snapshot's Oxigraph store, which is handed out only while its files are intact."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.model.errors import StoreError
from cdc_ld.store import verification
from cdc_ld.store.checksums import Checksums, under
from cdc_ld.store.graph_scan import read_every_index, require_whole_manifest
from cdc_ld.store.verification import Effort, is_intact

GRAPH = "graph"
_WITHOUT_DATA = ("LOG", "LOCK", "IDENTITY", "OPTIONS", ".")
_RECHECK_SECONDS = 1
_SLOW_SECONDS, _REST_FACTOR = 0.005, 20
_SCANNED_AT_ONCE_BYTES = 1 << 20


def data_files(snapshot_path: Path) -> list[str]:
    """Return the names of the store's files, except those that cannot change what it holds."""
    files = sorted(filter(Path.is_file, (snapshot_path / GRAPH).glob("*")))
    return [f"{GRAPH}/{path.name}" for path in files if not path.name.startswith(_WITHOUT_DATA)]


class VerifiedGraph:
    """Opens a store read-only, and verifies its files then and while it is in use."""

    def __init__(
        self,
        snapshot_path: Path,
        checksums: Callable[[], Checksums | None],
        is_described: Callable[[ox.Store], bool],
    ) -> None:
        """Set up the graph. `is_described` tests a manifest that has no checksum against it."""
        self._path = snapshot_path
        self._checksums = checksums
        self._is_described = is_described
        self._lock = threading.Lock()
        self._store: ox.Store | None = None
        self._opened_with: Checksums = {}
        self._due = self._rested = 0.0

    def store(self) -> ox.Store:
        """Return the store, after verifying it if that is due."""
        store = self._store
        return store if store is not None and time.monotonic() < self._due else self.verify()

    def verify_soon(self) -> None:
        """Have the next use verify the files, unless that would take much of a busy server."""
        self._due = min(self._due, self._rested)

    def verify(self, is_thorough: bool = False) -> ox.Store:
        """Return the store, or raise StoreError if it is damaged.

        Unless `is_thorough`, the data of a large store is read only where its files have changed.
        """
        with self._lock:
            started, expected = time.monotonic(), under(GRAPH, self._checksums() or {})
            try:
                self._compare(expected, is_thorough)
                if self._store is None or expected != self._opened_with:  # it has been replaced
                    self._store, self._opened_with = self._open(bool(expected)), expected
            except StoreError:
                self._store = None
                raise
            now, store = time.monotonic(), self._store
            is_slow = now - started > _SLOW_SECONDS
            self._rested = now + (now - started) * _REST_FACTOR if is_slow else now
            self._due = now + _RECHECK_SECONDS
        if is_thorough and not expected:  # this is slow, so other threads may read meanwhile
            with self._errors_as_store_error("is damaged"):
                require_whole_manifest(self._path / GRAPH)
                read_every_index(store)
        return store

    def _compare(self, expected: Checksums, is_thorough: bool) -> None:
        is_large = sum(each.size for each in expected.values()) > verification.SMALL_BYTES
        for name, checksum in expected.items():
            # RocksDB verifies the blocks of an .sst file itself, but may misread its other files.
            usual = Effort.QUICK if is_large and name.endswith(".sst") else Effort.NORMAL
            if not is_intact(self._path / name, checksum, Effort.FULL if is_thorough else usual):
                raise StoreError(
                    f"The store in {self._path} cannot be opened: {name} is missing, damaged or "
                    "unreadable. Restore a backup."
                )

    def _open(self, has_checksums: bool) -> ox.Store:
        with self._errors_as_store_error("cannot be opened"):
            store = ox.Store.read_only(str(self._path / GRAPH))
            if not has_checksums:
                require_whole_manifest(self._path / GRAPH)
                if not self._is_described(store):
                    raise OSError("its last submission is not the one in manifest.json")
                size = sum((self._path / name).stat().st_size for name in data_files(self._path))
                if size < _SCANNED_AT_ONCE_BYTES:
                    read_every_index(store)
            return store

    @contextmanager
    def _errors_as_store_error(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError, ValueError) as error:
            # The frames may hold Oxigraph's iterators, which only this thread may drop.
            traceback.clear_frames(error.__traceback__)
            raise StoreError(f"The store in {self._path} {what}: {error}") from None
