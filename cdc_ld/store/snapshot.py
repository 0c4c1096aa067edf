"""One immutable state of the data, held open for reading."""

import json
import os
import threading
import weakref
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.files import link_or_copy
from cdc_ld.model.errors import StoreError
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.store.locks import lock_shared
from cdc_ld.store.source import Solution, Source
from cdc_ld.store.tables import FOLDER

MANIFEST, LEASE, GRAPH = "manifest.json", "lease", "graph"


@dataclass(frozen=True, slots=True)
class Manifest:
    """The contents of a snapshot's manifest.json."""

    number: int
    version: str
    base_url: str
    created: datetime

    def as_text(self) -> str:
        """Return the manifest as JSON."""
        members = {name: getattr(self, name) for name in ("number", "version", "base_url")}
        return json.dumps({**members, "created": self.created.isoformat()}, indent=2) + "\n"


class Snapshot(Source):
    """A read-only state of the data, in a folder on disk.

    The object holds a shared lock on the folder's lease file, so no writer removes the folder while
    the object exists.
    """

    def __init__(self, path: Path) -> None:
        """Open the snapshot in `path`. Raises FileNotFoundError if it has been removed."""
        self.path = path
        lease = os.open(path / LEASE, os.O_RDONLY)
        weakref.finalize(self, os.close, lease)
        lock_shared(lease)
        # Read after taking the lease: a writer may have removed the folder while we waited.
        text = (path / MANIFEST).read_bytes()
        try:
            manifest = json.loads(text)
            self.number: int = manifest["number"]
            self.version: str = manifest["version"]
            self.iris = SiteIris(manifest["base_url"])
            self.modified = datetime.fromisoformat(manifest["created"])
        except (ValueError, KeyError, TypeError):
            raise StoreError(f"{path / MANIFEST} is damaged. Restore a backup.") from None
        self._store: ox.Store | None = None
        self._opening = threading.Lock()

    @property
    def store(self) -> ox.Store:
        """Return the read-only Oxigraph store, which is opened on first use."""
        with self._opening:
            if self._store is None:
                try:
                    self._store = ox.Store.read_only(str(self.path / GRAPH))
                except (OSError, RuntimeError) as error:
                    raise StoreError(
                        f"The store in {self.path} cannot be opened: {error}"
                    ) from None
            return self._store

    def files(self) -> list[Path]:
        """Return the snapshot's files, except its downloads, which are only a cache."""
        inside = (path for name in (GRAPH, FOLDER) for path in sorted((self.path / name).glob("*")))
        return [self.path / MANIFEST, self.path / LEASE, *inside]

    def copy_to(self, folder: Path) -> None:
        """Copy the snapshot's files into `folder`, as hard links where possible."""
        for path in self.files():
            if path.name != LEASE:  # a hard link would share the original's lock
                link_or_copy(path, folder / path.relative_to(self.path))
        (folder / LEASE).touch()

    def select(self, query: str) -> list[Solution]:
        """Return every row of a SELECT query, which may use the predeclared prefixes."""
        try:
            solutions = self.store.query(query, prefixes=PREFIXES)
            assert isinstance(solutions, ox.QuerySolutions)
            names = [variable.value for variable in solutions.variables]
            return [
                {name: term for name, term in zip(names, row, strict=True) if term is not None}
                for row in solutions
            ]
        except (OSError, RuntimeError) as error:
            raise StoreError(f"The store in {self.path} cannot be read: {error}") from None
