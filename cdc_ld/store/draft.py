"""The next snapshot, while it is being written. No reader can see it."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.files import sync_tree
from cdc_ld.model.errors import StoreError
from cdc_ld.store.snapshot import GRAPH, LEASE, MANIFEST, Manifest, Snapshot


@contextmanager
def storing(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise StoreError(f"{folder} could not be written: {error}") from None


class Draft:
    def __init__(self, path: Path, previous: Snapshot | None) -> None:
        """A checkpoint of `previous`, which shares its files; or an empty store."""
        self.path = path
        path.mkdir()
        if previous:
            previous.store.backup(path / GRAPH)
        self.store = ox.Store(path / GRAPH)

    def close(self) -> None:
        """Oxigraph has no close(): a store closes with its last reference."""
        self.__dict__.pop("store", None)

    def seal(self, number: int, base_url: str, created: datetime) -> str:
        """Make it a whole snapshot, all on disk. Returns the name that its folder must have."""
        self.store.flush()
        self.close()
        for log in (self.path / GRAPH).glob("LOG*"):  # RocksDB's diagnostics, some 100 kB each time
            log.unlink()
        manifest = Manifest(number, f"{number}-{secrets.token_hex(8)}", base_url, created)
        (self.path / LEASE).touch()
        (self.path / MANIFEST).write_text(manifest.as_text(), encoding="utf-8")
        sync_tree(self.path)
        return manifest.version
