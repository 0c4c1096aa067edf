"""The next snapshot, while it is being written. No reader can see it."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.files import sync_tree
from cdc_ld.model.errors import StoreError
from cdc_ld.ownership import hand_over
from cdc_ld.store.checksums import Checksum, checksums_in, under, write_checksums
from cdc_ld.store.graph import GRAPH, data_files
from cdc_ld.store.manifest import MANIFEST, Manifest
from cdc_ld.store.snapshot import LEASE, Snapshot
from cdc_ld.store.tables import FOLDER, INDEX, table_files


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
        self._inherited = self._check_out(previous) if previous else {}
        self.store = ox.Store(path / GRAPH)

    def _check_out(self, previous: Snapshot) -> dict[str, Checksum]:
        """Make the checkpoint, and return the checksums of the files that may stay as they are.

        Such a file keeps its checksum. So it need not be read, and damage to it is never hidden.
        """
        previous.store.backup(self.path / GRAPH)
        known = previous.checksums.read() or {}
        inherited = under(FOLDER, known)  # a part's name is never used again
        inherited.pop(f"{FOLDER}/{INDEX}", None)
        for name in data_files(self.path):
            if name.endswith(".sst") and name in known:
                modified = (self.path / name).stat().st_mtime_ns
                inherited[name] = replace(known[name], modified=modified)
        # This covers the files that were copied, and any whose time has just been updated.
        previous.graph.verify(is_thorough=not known)
        return inherited

    def close(self) -> None:
        """Close the store by dropping the reference to it, because Oxigraph has no close()."""
        self.__dict__.pop("store", None)

    def finalize(self, number: int, base_url: str, created: datetime) -> str:
        """Write the manifest and the checksums, sync all to disk, and return the folder's name."""
        self.store.flush()
        self.close()
        for log in (self.path / GRAPH).glob("LOG*"):  # RocksDB's diagnostics, some 100 kB each time
            log.unlink()
        manifest = Manifest(number, f"{number}-{secrets.token_hex(8)}", base_url, created)
        (self.path / LEASE).touch()
        (self.path / MANIFEST).write_text(manifest.as_text(), encoding="utf-8")
        names = (MANIFEST, *data_files(self.path), *table_files(self.path))
        write_checksums(self.path, checksums_in(self.path, names, self._inherited))
        hand_over(self.path)
        sync_tree(self.path)
        return manifest.version
