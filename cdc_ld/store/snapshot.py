"""One immutable state of the data, held open for reading."""

import os
import weakref
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.files import link_or_copy
from cdc_ld.model.errors import StoreError
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.store.checksums import CHECKSUMS, Checksum, Checksums, ChecksumsFile, under
from cdc_ld.store.graph import GRAPH, VerifiedGraph
from cdc_ld.store.locks import lock_shared
from cdc_ld.store.manifest import MANIFEST, Manifest
from cdc_ld.store.source import Solution, Source
from cdc_ld.store.tables import FOLDER, INDEX, Index, is_complete, parse_index
from cdc_ld.store.verification import Effort, damaged_files

LEASE = "lease"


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
        self.checksums = ChecksumsFile(path)
        # Read after taking the lease: a writer may have removed the folder while we waited.
        manifest = _read_manifest(path, self.checksums.read())
        self.number, self.version = manifest.number, manifest.version
        self.iris, self.modified = SiteIris(manifest.base_url), manifest.created
        self.graph = VerifiedGraph(path, self.checksums.read, manifest.describes)
        self._index: tuple[Checksum, Index] | None = None

    @property
    def store(self) -> ox.Store:
        """Return the read-only Oxigraph store. Raises StoreError if it is damaged."""
        return self.graph.store()

    def verify(self) -> None:
        """Read the manifest and the whole graph, and raise StoreError if either is damaged."""
        _read_manifest(self.path, self.checksums.read())
        self.graph.verify(is_thorough=True)

    def tables(self, effort: Effort = Effort.NORMAL) -> Index | None:
        """Return the index of the Parquet tables, or None unless they all match their checksums.

        The result is the same object for as long as the tables stay as they are. Do not change it.
        """
        expected, known = under(FOLDER, self.checksums.read() or {}), self._index
        checksum = expected.get(f"{FOLDER}/{INDEX}")
        if checksum is None or damaged_files(self.path, expected, effort):
            known = None
        elif known is None or known[0] != checksum:
            known = self._read_index(checksum)
        self._index = known
        return known[1] if known else None

    def _read_index(self, checksum: Checksum) -> tuple[Checksum, Index] | None:
        try:
            content = (self.path / FOLDER / INDEX).read_bytes()
        except OSError:
            return None
        index = parse_index(content) if checksum.matches(content) else None
        return (checksum, index) if index and is_complete(index) else None

    def files(self) -> list[Path]:
        """Return the snapshot's files, except its downloads, which are only a cache."""
        inside = (
            path for name in (GRAPH, FOLDER) for path in sorted((self.path / name).glob("[!.]*"))
        )
        found = filter(Path.is_file, (self.path / CHECKSUMS, *inside))
        return [self.path / MANIFEST, self.path / LEASE, *found]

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


def _read_manifest(path: Path, checksums: Checksums | None) -> Manifest:
    content = (path / MANIFEST).read_bytes()
    try:
        if checksums is None or checksums[MANIFEST].matches(content):
            return Manifest.parse(content)
    except (ValueError, KeyError, TypeError):
        pass
    raise StoreError(f"{path / MANIFEST} is damaged. Restore a backup.")
