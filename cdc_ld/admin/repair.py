"""Repairs what can be made again from a graph: tables, checksums and a release's downloads.

Tables never get a checksum as they are found, even if they have the graph's rows. A damaged
statistic in a Parquet file changes only the answers of queries that filter by it.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from cdc_ld.export.downloads import DOWNLOADS, write_download
from cdc_ld.files import make_folder, patiently, remove_leftover, replacing
from cdc_ld.store.checksums import Checksum, checksum_of, checksums_in, under, write_checksums
from cdc_ld.store.graph import data_files
from cdc_ld.store.manifest import MANIFEST
from cdc_ld.store.releases import DESCRIPTION, FILES, ReleaseFile
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.table_update import rebuild_tables
from cdc_ld.store.tables import FOLDER, table_files


@contextmanager
def rebuilt_tables(snapshot: Snapshot) -> Iterator[Path]:
    """Yield a temporary folder with the tables that a snapshot should have."""
    with tempfile.TemporaryDirectory(prefix="cdc-ld-") as scratch:
        if snapshot.number:
            rebuild_tables(snapshot.store, snapshot.iris, Path(scratch), Path(scratch))
        yield Path(scratch)


def install_tables(snapshot: Snapshot, rebuilt: Path) -> None:
    """Replace a snapshot's tables with rebuilt ones, and write its checksums.

    The caller has verified the snapshot, and keeps other repairs out. Until the checksums are
    replaced, readers find that the tables do not match, and use the graph. So a kill does no harm.
    """
    known = snapshot.checksums.read() or _first_checksums(snapshot.path)
    checksums = {name: each for name, each in known.items() if name not in under(FOLDER, known)}
    for name in table_files(rebuilt):
        checksums[name] = _install(rebuilt / name, snapshot.path / name)
    write_checksums(snapshot.path, checksums)
    for path in (*(snapshot.path / FOLDER).glob("*"), *snapshot.path.glob(".*.partial")):
        if f"{FOLDER}/{path.name}" not in checksums:
            patiently(partial(remove_leftover, path))


def _first_checksums(path: Path) -> dict[str, Checksum]:
    names = [MANIFEST, *data_files(path)]
    if (path / DESCRIPTION).exists():
        released = (name for name in DOWNLOADS if (path / FILES / name).is_file())
        names += [DESCRIPTION, *(f"{FILES}/{name}" for name in released)]
    return checksums_in(path, names, {})


def restore_download(snapshot: Snapshot, file: ReleaseFile) -> bool:
    """Write a release's download again, if that gives the very bytes that were released."""
    if file.name not in DOWNLOADS:
        return False
    with tempfile.TemporaryDirectory(prefix="cdc-ld-") as scratch:
        path = Path(scratch, file.name)
        written = write_download(DOWNLOADS[file.name], snapshot, path)
        if (written.sha256, written.size) != (file.sha256, file.size):
            return False
        _install(path, snapshot.path / FILES / file.name)
    return True


def _install(source: Path, target: Path) -> Checksum:
    """Copy a file into a snapshot as a new file, because the old one may be shared with others."""
    make_folder(target.parent)
    with source.open("rb") as content, replacing(target) as stream:
        shutil.copyfileobj(content, stream)
    return replace(checksum_of(source), modified=target.stat().st_mtime_ns)
