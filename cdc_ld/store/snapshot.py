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
from cdc_ld.store.locks import hold_shared
from cdc_ld.store.source import Solution, Source
from cdc_ld.store.tables import FOLDER

MANIFEST, LEASE, GRAPH = "manifest.json", "lease", "graph"


@dataclass(frozen=True, slots=True)
class Manifest:
    number: int
    version: str
    base_url: str
    created: datetime

    def as_text(self) -> str:
        members = {name: getattr(self, name) for name in ("number", "version", "base_url")}
        return json.dumps({**members, "created": self.created.isoformat()}, indent=2) + "\n"


class Snapshot(Source):
    """While this object lives, the snapshot's folder is not cleared away."""

    def __init__(self, path: Path) -> None:
        """Raises FileNotFoundError if the snapshot has gone."""
        self.path = path
        lease = os.open(path / LEASE, os.O_RDONLY)
        weakref.finalize(self, os.close, lease)
        hold_shared(lease)
        # Read only now: the folder may have been moved away while we waited for the lease.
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
        """All that it consists of. The downloads in its folder are only a cache."""
        inside = (path for name in (GRAPH, FOLDER) for path in sorted((self.path / name).glob("*")))
        return [self.path / MANIFEST, self.path / LEASE, *inside]

    def copy_to(self, folder: Path) -> None:
        for path in self.files():
            if path.name != LEASE:  # a lock belongs to the file, under whichever name
                link_or_copy(path, folder / path.relative_to(self.path))
        (folder / LEASE).touch()

    def select(self, query: str) -> list[Solution]:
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
