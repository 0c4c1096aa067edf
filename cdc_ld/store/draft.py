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
def write_errors_as_store_error(folder: Path) -> Iterator[None]:
    """Turn an OSError or Oxigraph's RuntimeError into a StoreError that names the folder."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise StoreError(f"{folder} could not be written: {error}") from None


class Draft:
    """A folder with a writable store, which becomes a snapshot when it is finalized."""

    def __init__(self, path: Path, previous: Snapshot | None) -> None:
        """Start from a checkpoint of `previous`, which shares its files, or an empty store."""
        self.path = path
        path.mkdir()
        if previous:
            previous.store.backup(path / GRAPH)
        self.store = ox.Store(path / GRAPH)

    def close(self) -> None:
        """Close the store by dropping the reference to it, because Oxigraph has no close()."""
        self.__dict__.pop("store", None)

    def finalize(self, number: int, base_url: str, created: datetime) -> str:
        """Write the manifest, sync the files to disk, and return the snapshot's folder name."""
        self.store.flush()
        self.close()
        for log in (self.path / GRAPH).glob("LOG*"):  # RocksDB's diagnostics, some 100 kB each time
            log.unlink()
        manifest = Manifest(number, f"{number}-{secrets.token_hex(8)}", base_url, created)
        (self.path / LEASE).touch()
        (self.path / MANIFEST).write_text(manifest.as_text(), encoding="utf-8")
        sync_tree(self.path)
        return manifest.version
